//! The journal: per dialog, the one [`Record`](botgate_core::conversation::Record) that the
//! platform's history cannot replace.
//!
//! Writes from all conversations are queued, and committed together by one task.

mod engine;
mod error;
mod journal;
mod location;
mod sqlite;
mod writer;

use std::sync::Arc;

use botgate_core::AccountId;
use tokio::sync::watch;

pub use error::StoreError;
pub use journal::{Journal, WriteId};
pub use location::{Location, StoreUrl};

use engine::Engine;
use writer::Writer;

/// The platform allows one session per bot user, so records are kept, and owned, per user.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct BotUser {
    pub account: AccountId,
    pub username: String,
}

#[derive(Clone, Debug)]
pub struct Store {
    engine: Arc<dyn Engine>,
    writer: Writer,
}

impl Store {
    /// Opens the store, creating or migrating it as needed.
    pub async fn open(location: &Location) -> Result<Self, StoreError> {
        let engine: Arc<dyn Engine> = match location {
            Location::Sqlite(path) => Arc::new(sqlite::Sqlite::open(path.clone()).await?),
        };
        Ok(Self::over(engine))
    }

    fn over(engine: Arc<dyn Engine>) -> Self {
        let writer = Writer::spawn(engine.clone());
        Self { engine, writer }
    }

    pub fn journal(&self, user: BotUser) -> Journal {
        Journal::new(user, self.engine.clone(), self.writer.clone())
    }

    /// Holds the reason while writes are failing. They are retried until they succeed.
    pub fn outage(&self) -> watch::Receiver<Option<String>> {
        self.writer.outage()
    }

    /// Writes what is queued, if the store will take it, and closes.
    pub async fn close(self) {
        self.writer.stop().await;
    }
}
