//! The journal, and who may write to it.
//!
//! Per dialog the store keeps the one [`Record`](botgate_core::conversation::Record) that the
//! platform's history cannot replace. A bot user's records are open only to the holder of its
//! [`Lease`]. Writes from all conversations are queued, and committed together by one task.

pub mod commands;
mod engine;
mod error;
mod journal;
pub mod ledger;
mod location;
mod outage;
mod ownership;
mod postgres;
pub mod proxy;
mod sql;
mod sqlite;
mod writer;

use std::{fmt, sync::Arc, time::Duration};

use botgate_core::AccountId;
use rustls::ClientConfig;
use tokio::sync::watch;

pub use error::StoreError;
pub use journal::{Journal, WriteId};
pub use location::{Location, StoreUrl};
pub use ownership::{Claim, Lease};
pub use postgres::PostgresUrl;

use engine::Engine;
use outage::Outage;
use ownership::{Coordinator, Seats};
use writer::Writer;

/// The platform allows one session per bot user, so records are kept, and owned, per user.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct BotUser {
    pub account: AccountId,
    pub username: String,
}

/// `account/username`. An account has no slash, so this is also a key.
impl fmt::Display for BotUser {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.account, self.username)
    }
}

/// What only PostgreSQL needs.
#[derive(Clone, Debug)]
pub struct Options {
    /// How long a silent replica keeps its bot users.
    pub lease_time: Duration,
    /// The trust for `sslmode=verify-full`.
    pub tls: ClientConfig,
}

#[derive(Clone, Debug)]
pub struct Store {
    engine: Arc<dyn Engine>,
    writer: Writer,
    outage: Outage,
    /// `None` where one process owns every user.
    coordinator: Option<Coordinator>,
    seats: Seats,
}

impl Store {
    /// Opens the store, creating or migrating it as needed. A database that cannot be reached
    /// is no error: that is an [`outage`](Self::outage), which ends by itself.
    pub async fn open(location: &Location, options: &Options) -> Result<Self, StoreError> {
        let outage = Outage::default();
        let (engine, coordinator): (Arc<dyn Engine>, _) = match location {
            Location::Sqlite(path) => (Arc::new(sqlite::Sqlite::open(path.clone()).await?), None),
            Location::Postgres(url) => {
                let postgres = Arc::new(postgres::Postgres::new(url, &options.tls)?);
                let table = postgres.clone();
                let coordinator = Coordinator::start(table, options.lease_time, &outage).await?;
                (postgres, Some(coordinator))
            }
        };
        Ok(Self {
            writer: Writer::spawn(engine.clone(), outage.clone()),
            engine,
            outage,
            coordinator,
            seats: Seats::default(),
        })
    }

    /// Offers this process as the owner of `user`, until the claim is dropped.
    pub fn claim(&self, user: BotUser) -> Claim {
        Claim::new(user, &self.seats, self.coordinator.clone())
    }

    /// The records that `lease` opens. Once the lease has ended, no write becomes durable.
    pub fn journal(&self, lease: &Lease) -> Journal {
        Journal::new(lease.owner(), self.engine.clone(), self.writer.clone())
    }

    /// The ledger, as a replica with a name of its own: a process should ask for it once.
    pub fn ledger(&self) -> ledger::Ledger {
        ledger::Ledger::new(self.engine.clone(), self.coordinator.is_some())
    }

    /// Holds the reason while the store cannot be used. Writes are retried until they succeed.
    pub fn outage(&self) -> watch::Receiver<Option<String>> {
        self.outage.subscribe()
    }

    /// Writes what is queued and gives up every lease, as far as the store allows.
    pub async fn close(self) {
        self.writer.stop().await;
        if let Some(coordinator) = &self.coordinator {
            coordinator.stop().await;
        }
    }
}
