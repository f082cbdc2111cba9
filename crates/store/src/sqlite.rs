//! The SQLite engine: one file, for one process.

use std::{
    fs::{self, File, OpenOptions, TryLockError},
    io::Read,
    path::{Path, PathBuf},
    sync::Arc,
    thread::{self, JoinHandle},
    time::Duration,
};

use botgate_core::DialogId;
use rusqlite::{
    Connection, ErrorCode, OpenFlags, config::DbConfig, params, params_from_iter, types::Value,
};
use tokio::sync::{mpsc, oneshot};

use crate::{
    BotUser, StoreError,
    engine::{Changes, Engine, Pending},
    sql::{Cell, Row},
};

/// "bgat": tells our file from another program's database.
const APPLICATION_ID: i64 = 0x6267_6174;

/// Entry N takes a store from version N to N + 1. Released entries never change.
const MIGRATIONS: &[&str] = &[
    "CREATE TABLE dialogs (
        account  TEXT NOT NULL,
        username TEXT NOT NULL,
        dialog   TEXT NOT NULL,
        record   TEXT NOT NULL,
        PRIMARY KEY (account, username, dialog)
    ) STRICT, WITHOUT ROWID",
    crate::ledger::TABLES,
    "
    CREATE TABLE botgate_held (
        account      TEXT NOT NULL,
        conversation TEXT NOT NULL,
        bot_user     TEXT NOT NULL,
        bot          TEXT NOT NULL,
        state        TEXT NOT NULL,
        since        INTEGER NOT NULL,
        PRIMARY KEY (account, conversation, bot_user)
    ) STRICT;
    CREATE TABLE botgate_commands (
        id           INTEGER PRIMARY KEY AUTOINCREMENT,
        account      TEXT NOT NULL,
        conversation TEXT NOT NULL,
        bot          TEXT NOT NULL,
        bot_user     TEXT NOT NULL,
        kind         TEXT NOT NULL,
        task         TEXT,
        payload      TEXT,
        once_key     TEXT,
        digest       TEXT,
        expires_at   INTEGER NOT NULL,
        started_at   INTEGER,
        ended_at     INTEGER,
        error        TEXT,
        detail       TEXT,
        UNIQUE (account, conversation, once_key)
    ) STRICT;
    CREATE INDEX botgate_commands_waiting ON botgate_commands (bot_user, id) WHERE ended_at IS NULL;
    CREATE INDEX botgate_commands_ended ON botgate_commands (bot, id) WHERE ended_at IS NOT NULL;
    CREATE TABLE botgate_bearers (
        digest     TEXT PRIMARY KEY,
        account    TEXT NOT NULL,
        username   TEXT NOT NULL,
        expires_at INTEGER NOT NULL
    ) STRICT;
    CREATE INDEX botgate_bearers_of_user ON botgate_bearers (account, username, expires_at);
    CREATE TABLE botgate_logins (
        account  TEXT NOT NULL,
        username TEXT NOT NULL,
        attempts INTEGER NOT NULL,
        next_at  INTEGER NOT NULL,
        PRIMARY KEY (account, username)
    ) STRICT",
    crate::proxy::TABLES,
];

const MAX_QUEUED_JOBS: usize = 64;

type Job = Box<dyn FnOnce(&mut Connection) + Send>;

#[derive(Debug)]
pub(crate) struct Sqlite {
    path: PathBuf,
    jobs: mpsc::Sender<Job>,
    /// Dropped after `jobs`, whose end stops the thread.
    _thread: Joined,
    /// The system releases this when the process dies, so a restart has nothing to wait out.
    _lock: File,
}

/// Waits for the connection to close, so that the lock is held until it has.
#[derive(Debug)]
struct Joined(Option<JoinHandle<()>>);

impl Drop for Joined {
    fn drop(&mut self) {
        let _ = self.0.take().map(JoinHandle::join);
    }
}

impl Sqlite {
    pub async fn open(path: PathBuf) -> Result<Self, StoreError> {
        let place = path.clone();
        let opened = tokio::task::spawn_blocking(move || Self::open_blocking(path)).await;
        opened.map_err(|error| unavailable(&place, error))?
    }

    fn open_blocking(path: PathBuf) -> Result<Self, StoreError> {
        let lock = lock(&path)?;
        check_header(&path)?;
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let explain = |error| explain(&path, error);
        let mut connection = Connection::open_with_flags(&path, flags).map_err(explain)?;
        let version = inspect(&connection, &path)?;
        prepare(&mut connection, version).map_err(explain)?;
        // One thread for good: a pool's threads would take turns, each with cold caches and a heap.
        let (jobs, mut queue) = mpsc::channel::<Job>(MAX_QUEUED_JOBS);
        let thread = thread::Builder::new().name("sqlite".into()).spawn(move || {
            while let Some(job) = queue.blocking_recv() {
                job(&mut connection);
            }
        });
        Ok(Self {
            _thread: Joined(Some(thread.map_err(|error| unavailable(&path, error))?)),
            path,
            jobs,
            _lock: lock,
        })
    }

    fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Connection) -> rusqlite::Result<T> + Send + 'static,
    ) -> Pending<'_, T> {
        Box::pin(async move {
            let (done, result) = oneshot::channel();
            let job: Job = Box::new(move |connection| drop(done.send(work(connection))));
            // If the thread has gone, so has `done`.
            let _ = self.jobs.send(job).await;
            let result = result
                .await
                .map_err(|error| unavailable(&self.path, error))?;
            result.map_err(|error| explain(&self.path, error))
        })
    }
}

impl Engine for Sqlite {
    fn load(&self, user: Arc<BotUser>) -> Pending<'_, Vec<(DialogId, String)>> {
        self.run(move |connection| {
            connection
                .prepare_cached(
                    "SELECT dialog, record FROM dialogs WHERE account = ?1 AND username = ?2",
                )?
                .query_map([user.account.as_str(), &user.username], |row| {
                    // Bytes that are not text make one unreadable record, and fail no other.
                    let record = row.get(1).unwrap_or_default();
                    Ok((row.get::<_, String>(0)?.into(), record))
                })?
                .collect()
        })
    }

    /// The file lock is the only lease, so no part is ever fenced off.
    fn apply(&self, batch: Arc<[Changes]>) -> Pending<'_, Vec<bool>> {
        self.run(move |connection| {
            let transaction = connection.transaction()?;
            let mut put = transaction.prepare_cached(
                "INSERT INTO dialogs VALUES (?1, ?2, ?3, ?4)
                 ON CONFLICT DO UPDATE SET record = excluded.record",
            )?;
            let mut delete = transaction.prepare_cached(
                "DELETE FROM dialogs WHERE account = ?1 AND username = ?2 AND dialog = ?3",
            )?;
            for Changes { owner, records, .. } in batch.iter() {
                let (account, username) = (owner.user.account.as_str(), &owner.user.username);
                for (dialog, record) in records {
                    let dialog = dialog.as_str();
                    match record {
                        Some(record) => put.execute(params![account, username, dialog, record])?,
                        None => delete.execute(params![account, username, dialog])?,
                    };
                }
            }
            drop((put, delete));
            transaction.commit()?;
            Ok(vec![true; batch.len()])
        })
    }

    fn query(&self, sql: &str, parameters: Vec<Cell>) -> Pending<'_, Vec<Row>> {
        let now = "CAST(unixepoch('subsec') * 1000 AS INTEGER)";
        let sql = sql.replace('$', "?").replace("NOW_MS", now);
        let parameters = parameters.into_iter().map(|cell| match cell {
            Cell::Int(number) => Value::from(number),
            Cell::Text(text) => Value::from(text),
        });
        self.run(move |connection| {
            let mut statement = connection.prepare_cached(&sql)?;
            let width = statement.column_count();
            let rows = statement.query_map(params_from_iter(parameters), |row| {
                let cells = (0..width).map(|column| {
                    Ok(match row.get(column)? {
                        Value::Integer(number) => Cell::from(number),
                        Value::Text(text) => Cell::Text(Some(text)),
                        _ => Cell::Text(None),
                    })
                });
                cells.collect::<Result<_, _>>().map(Row::new)
            })?;
            rows.collect()
        })
    }

    /// Empties the write-ahead log, which would otherwise keep the text of finished plans.
    fn tidy(&self) -> Pending<'_, ()> {
        self.run(|connection| {
            connection.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |_| Ok(()))
        })
    }
}

/// Creates the file if need be, readable by its owner alone: it holds bots' replies.
fn open_private(path: &Path) -> std::io::Result<File> {
    let mut options = OpenOptions::new();
    options.read(true).write(true).create(true).truncate(false);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.open(path)
}

fn lock(path: &Path) -> Result<File, StoreError> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder).map_err(|error| unavailable(path, error))?;
    }
    // Resolves links, so that two names for one file share a lock.
    let real = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let file = open_private(&real.with_added_extension("lock"));
    let file = file.map_err(|error| unavailable(path, error))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(StoreError::InUse(path.display().to_string())),
        Err(TryLockError::Error(error)) => Err(unavailable(path, error)),
    }
}

/// SQLite takes some very short files for empty ones, and would write over them.
fn check_header(path: &Path) -> Result<(), StoreError> {
    let mut header = Vec::new();
    open_private(path)
        .and_then(|file| file.take(100).read_to_end(&mut header))
        .map_err(|error| unavailable(path, error))?;
    if header.is_empty() || (header.len() == 100 && header.starts_with(b"SQLite format 3\0")) {
        return Ok(());
    }
    Err(damaged(path, "it has no SQLite header"))
}

/// Returns the schema version, having written nothing.
fn inspect(connection: &Connection, path: &Path) -> Result<usize, StoreError> {
    let read = || -> rusqlite::Result<(String, i64, i64, i64)> {
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        // Short, since a backup's read lock must not hold up a tidy, and so the next commit.
        connection.busy_timeout(Duration::from_millis(200))?;
        let number = |sql| connection.query_row(sql, [], |row| row.get(0));
        Ok((
            connection.query_row("PRAGMA quick_check(1)", [], |row| row.get(0))?,
            number("PRAGMA application_id")?,
            number("PRAGMA user_version")?,
            number("SELECT count(*) FROM sqlite_schema")?,
        ))
    };
    let (verdict, application, found, tables) = read().map_err(|error| explain(path, error))?;
    if verdict != "ok" {
        return Err(damaged(path, verdict.replace('\n', " ")));
    }
    if application != APPLICATION_ID && (application, found, tables) != (0, 0, 0) {
        return Err(damaged(path, "it is another program's database"));
    }
    match usize::try_from(found) {
        Ok(version) if version <= MIGRATIONS.len() => Ok(version),
        _ => Err(StoreError::Newer {
            place: path.display().to_string(),
            found,
            known: MIGRATIONS.len() as i64,
        }),
    }
}

fn prepare(connection: &mut Connection, version: usize) -> rusqlite::Result<()> {
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, false)?;
    connection.execute_batch(
        "PRAGMA journal_mode = WAL;
         PRAGMA synchronous = FULL;
         PRAGMA secure_delete = ON;
         PRAGMA temp_store = MEMORY;",
    )?;
    if version == MIGRATIONS.len() {
        return Ok(());
    }
    let transaction = connection.transaction()?;
    for migration in MIGRATIONS.iter().skip(version) {
        transaction.execute_batch(migration)?;
    }
    transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
    transaction.pragma_update(None, "user_version", MIGRATIONS.len() as i64)?;
    transaction.commit()
}

fn explain(path: &Path, error: rusqlite::Error) -> StoreError {
    match error.sqlite_error_code() {
        Some(ErrorCode::NotADatabase | ErrorCode::DatabaseCorrupt) => damaged(path, error),
        _ => unavailable(path, error),
    }
}

fn damaged(path: &Path, detail: impl ToString) -> StoreError {
    StoreError::Damaged {
        place: path.display().to_string(),
        detail: detail.to_string(),
    }
}

fn unavailable(path: &Path, detail: impl ToString) -> StoreError {
    StoreError::Unavailable {
        place: path.display().to_string(),
        detail: detail.to_string(),
    }
}
