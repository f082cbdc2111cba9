//! Async commands: accepted on any replica, and run by the session that holds the conversation.

mod access;
mod clerk;

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError, Weak},
    time::Duration,
};

use botgate_core::{AccountId, ConversationId, content::ReplyLimits, conversation::CommandId};
use botgate_store::{
    Store, StoreError,
    commands::{Acceptance, CommandStatus, CommandTable, Holding, NewCommand},
};
use tokio::{
    sync::Notify,
    time::{Instant, sleep},
};

pub use access::{CommandAccess, LoginRefusal, fingerprint};
pub(crate) use clerk::{Clerk, Job, News, Stay};

/// Commands that may wait in one conversation.
const MAX_WAITING_COMMANDS: u32 = 50;
/// How often a process asks a shared store for commands that other replicas accepted.
const POLL: Duration = Duration::from_millis(200);
const SWEEP: Duration = Duration::from_secs(60);
/// A bot may call back before the store has heard that the conversation arrived.
const ARRIVAL_PAUSES: [u64; 3] = [20, 60, 170];

#[derive(Debug, thiserror::Error)]
pub enum CommandRefusal {
    #[error("no bot of this account holds that conversation")]
    NotHeld,
    #[error("{MAX_WAITING_COMMANDS} commands are waiting in this conversation already")]
    Full,
    #[error("this idempotency key was used for a different command")]
    KeyInUse,
    #[error(transparent)]
    Store(#[from] StoreError),
}

/// The process's way to the command queue. It does nothing until a session uses it.
#[derive(Clone, Debug)]
pub struct Commands(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    table: CommandTable,
    /// Whether the API is served, which lets every bot be given commands.
    for_all_bots: bool,
    /// The bell of each local mailbox. `None` until the first, which starts the watcher.
    bells: Mutex<Option<HashMap<String, Weak<Notify>>>>,
}

impl crate::Gateway {
    pub fn commands(&self) -> Commands {
        self.fleet().services.commands.clone()
    }

    /// A command may hold as much as a bot's reply.
    pub fn reply_limits(&self) -> ReplyLimits {
        self.fleet().services.limits.backend.reply()
    }
}

impl Commands {
    pub fn new(store: &Store, for_all_bots: bool) -> Self {
        Self(Arc::new(Shared {
            table: store.commands(),
            for_all_bots,
            bells: Mutex::default(),
        }))
    }

    pub(crate) fn is_for_all_bots(&self) -> bool {
        self.0.for_all_bots
    }

    pub(crate) fn table(&self) -> &CommandTable {
        &self.0.table
    }

    /// Stores a command. From then on it runs once, or its status says why not.
    pub async fn submit(
        &self,
        account: &AccountId,
        conversation: &ConversationId,
        command: &NewCommand,
    ) -> Result<CommandId, CommandRefusal> {
        let mut pauses = ARRIVAL_PAUSES.into_iter();
        loop {
            let table = self.table();
            let accepted = table.accept(account, conversation, command, MAX_WAITING_COMMANDS);
            match accepted.await? {
                Acceptance::Stored { id, bot_user } => {
                    self.ring(&bot_user);
                    return Ok(id);
                }
                Acceptance::Repeated(id) => return Ok(id),
                Acceptance::KeyInUse => return Err(CommandRefusal::KeyInUse),
                Acceptance::Full => return Err(CommandRefusal::Full),
                Acceptance::NotHeld => {
                    let pause = pauses.next().ok_or(CommandRefusal::NotHeld)?;
                    sleep(Duration::from_millis(pause)).await;
                }
            }
        }
    }

    /// The conversation's commands, newest first, or the one with this id.
    pub async fn statuses(
        &self,
        account: &AccountId,
        conversation: &ConversationId,
        id: Option<CommandId>,
    ) -> Result<Vec<CommandStatus>, CommandRefusal> {
        let mut pauses = ARRIVAL_PAUSES.into_iter();
        while self.table().holding(account, conversation).await? == Holding::Gone {
            let pause = pauses.next().ok_or(CommandRefusal::NotHeld)?;
            sleep(Duration::from_millis(pause)).await;
        }
        Ok(self.table().statuses(account, conversation, id).await?)
    }

    fn bells(&self) -> MutexGuard<'_, Option<HashMap<String, Weak<Notify>>>> {
        self.0.bells.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Rings whenever the bot user may have new commands.
    fn bell(&self, bot_user: &str) -> Arc<Notify> {
        let bell = Arc::new(Notify::new());
        let mut bells = self.bells();
        let bells = bells.get_or_insert_with(|| {
            tokio::spawn(watch(Arc::downgrade(&self.0)));
            HashMap::new()
        });
        bells.retain(|_, bell| bell.strong_count() > 0);
        bells.insert(bot_user.into(), Arc::downgrade(&bell));
        bell
    }

    fn ring(&self, bot_user: &str) {
        let bells = self.bells();
        if let Some(bell) = bells.iter().find_map(|all| all.get(bot_user)?.upgrade()) {
            bell.notify_one();
        }
    }
}

/// Polls for all of the process's bot users at once, and sweeps the tables.
async fn watch(shared: Weak<Shared>) {
    let (mut seen, mut swept) = (HashMap::new(), Instant::now());
    while let Some(commands) = shared.upgrade().map(Commands) {
        let table = commands.table();
        if swept.elapsed() >= SWEEP {
            swept = Instant::now();
            if let Err(error) = table.sweep().await {
                tracing::debug!(%error, "could not sweep the commands");
            }
        }
        // The journal reports an outage, and the next poll makes up for this one.
        if table.is_shared()
            && let Ok(backlog) = table.backlog().await
        {
            for (bot_user, mark) in &backlog {
                if seen.get(bot_user) != Some(mark) {
                    commands.ring(bot_user);
                }
            }
            seen = backlog.into_iter().collect();
        }
        let pause = if table.is_shared() { POLL } else { SWEEP };
        drop(commands);
        sleep(pause).await;
    }
}
