//! One connection, made again after any failure.

use std::{error::Error as _, fmt, io, time::Duration};

use tokio::{sync::Mutex, time::timeout};
use tokio_postgres::{
    Client, Config, Error, Row,
    error::SqlState,
    types::{FromSqlOwned, ToSql, Type},
};
use tokio_postgres_rustls::MakeRustlsConnect;
use tokio_util::task::AbortOnDropHandle;

use super::{PostgresUrl, schema};
use crate::StoreError;

pub(super) const JOURNAL_LIMIT: Duration = Duration::from_secs(10);
/// Short, so that a dead connection is replaced while the leases still hold.
pub(super) const LEASE_LIMIT: Duration = Duration::from_secs(3);

/// Undoes two defaults that a server may have been given: under a stricter isolation, replicas would
/// fail each other's statements, and an asynchronous commit could lose a plan that is being played.
const USUAL_SETTINGS: &str = "
    SELECT set_config('default_transaction_isolation', 'read committed', false)
    WHERE current_setting('default_transaction_isolation') <> 'read committed';
    SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off'";

type Parameters<'a> = &'a [(&'a (dyn ToSql + Sync), Type)];

pub(super) struct Link {
    place: String,
    config: Config,
    tls: MakeRustlsConnect,
    limit: Duration,
    open: Mutex<Option<Open>>,
}

struct Open {
    client: Client,
    _socket: AbortOnDropHandle<()>,
}

impl Link {
    pub fn new(url: &PostgresUrl, tls: MakeRustlsConnect, limit: Duration) -> Self {
        Self {
            place: url.to_string(),
            config: url.config.clone(),
            tls,
            limit,
            open: Mutex::default(),
        }
    }

    pub async fn query(&self, sql: &str, values: Parameters<'_>) -> Result<Vec<Row>, StoreError> {
        let mut slot = self.open.lock().await;
        // It goes back only on success, so a failure or a cancelled call closes it.
        let open = match slot.take().filter(|open| !open.client.is_closed()) {
            Some(open) => open,
            None => self.connect().await?,
        };
        let rows = self
            .within(self.limit, open.client.query_typed(sql, values))
            .await?;
        *slot = Some(open);
        Ok(rows)
    }

    /// Runs a statement that returns two columns.
    pub async fn pairs<A: FromSqlOwned, B: FromSqlOwned>(
        &self,
        sql: &str,
        values: Parameters<'_>,
    ) -> Result<Vec<(A, B)>, StoreError> {
        let rows = self.query(sql, values).await?;
        let pairs = rows
            .iter()
            .map(|row| Ok((row.try_get(0)?, row.try_get(1)?)));
        pairs
            .collect::<Result<_, _>>()
            .map_err(|error| self.explain(&error))
    }

    async fn connect(&self) -> Result<Open, StoreError> {
        let connecting = self.config.connect(self.tls.clone());
        let (mut client, socket) = self.within(self.limit, connecting).await?;
        // Its error also reaches whoever uses the client next.
        let _socket = AbortOnDropHandle::new(tokio::spawn(async { drop(socket.await) }));
        self.check_encoding(&client).await?;
        self.within(self.limit, client.batch_execute(USUAL_SETTINGS))
            .await?;
        let found = self
            .within(JOURNAL_LIMIT, schema::migrate(&mut client))
            .await?;
        if found > schema::VERSION {
            return Err(StoreError::Newer {
                place: self.place.clone(),
                found,
                known: schema::VERSION,
            });
        }
        Ok(Open { client, _socket })
    }

    /// In another encoding, the first emoji would block its batch, and so every write, for good.
    async fn check_encoding(&self, client: &Client) -> Result<(), StoreError> {
        let sql = "SELECT 1 WHERE current_setting('server_encoding') IN ('UTF8', 'SQL_ASCII')";
        if self
            .within(self.limit, client.query_typed(sql, &[]))
            .await?
            .is_empty()
        {
            return Err(StoreError::Refused {
                place: self.place.clone(),
                detail: "the database's encoding is not UTF8".into(),
            });
        }
        Ok(())
    }

    async fn within<T>(
        &self,
        limit: Duration,
        work: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, StoreError> {
        match timeout(limit, work).await {
            Ok(result) => result.map_err(|error| self.explain(&error)),
            Err(_) => Err(StoreError::Unavailable {
                place: self.place.clone(),
                detail: format!("no answer within {limit:?}"),
            }),
        }
    }

    fn explain(&self, error: &Error) -> StoreError {
        let place = self.place.clone();
        // Only the server's main message: its detail line can quote a row.
        let detail = match (error.as_db_error(), error.source()) {
            (Some(error), _) => error.message().to_owned(),
            (None, Some(source)) => format!("{error}: {source}"),
            (None, None) => error.to_string(),
        };
        if is_lasting(error) {
            StoreError::Refused { place, detail }
        } else {
            StoreError::Unavailable { place, detail }
        }
    }
}

/// Whether it takes an operator to mend this.
fn is_lasting(error: &Error) -> bool {
    const STATES: [SqlState; 5] = [
        SqlState::INVALID_PASSWORD,
        SqlState::INVALID_AUTHORIZATION_SPECIFICATION,
        SqlState::INVALID_CATALOG_NAME,
        SqlState::INVALID_SCHEMA_NAME,
        SqlState::INSUFFICIENT_PRIVILEGE,
    ];
    // The driver gives these no type.
    const CAUSES: [&str; 2] = ["password missing", "server does not support TLS"];
    let Some(cause) = error.source() else {
        return false;
    };
    let tls = cause
        .downcast_ref::<io::Error>()
        .and_then(|cause| cause.get_ref()?.downcast_ref());
    error.code().is_some_and(|code| STATES.contains(code))
        || matches!(tls, Some(rustls::Error::InvalidCertificate(_)))
        || CAUSES.contains(&cause.to_string().as_str())
}

impl fmt::Debug for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Link({})", self.place)
    }
}
