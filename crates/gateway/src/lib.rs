//! Drives the conversation state machines: one task per bot user joins its socket, its journal
//! and its bot's backend.

mod account;
mod bot;
mod health;
mod metrics;
mod recent;
mod session;
mod settings;
mod status;

use std::sync::Arc;

use botgate_core::{BotId, Failure};
use botgate_net::Http;
use botgate_platform::Platform;
use botgate_store::Store;
use tokio::time::{Duration, Instant};
use tokio_util::{sync::CancellationToken, task::TaskTracker};

pub use account::pipeline;
pub use settings::{BotSettings, FallbackSettings, Limits, validate_bots};
pub use status::{BotState, BotStatus, UserState, UserStatus};

use bot::Bot;
use metrics::Metrics;

/// What all bots of a process share.
#[derive(Clone, Debug)]
pub struct Services {
    pub http: Http,
    pub platform: Platform,
    pub store: Store,
    pub limits: Limits,
    /// How long turns in flight get to finish when the gateway stops.
    pub drain_timeout: Duration,
}

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("bot {bot}: {}", failure.detail)]
    Backend { bot: BotId, failure: Failure },
    #[error("cannot set up metrics: {0}")]
    Metrics(#[from] prometheus::Error),
}

/// The running gateway. Clones are handles to the same one.
#[derive(Clone, Debug)]
pub struct Gateway(Arc<Inner>);

#[derive(Debug)]
struct Inner {
    services: Services,
    bots: Vec<Arc<Bot>>,
    metrics: Metrics,
    stop: CancellationToken,
    tasks: TaskTracker,
}

impl Gateway {
    /// Starts every bot and returns at once: one that cannot connect shows that in its status.
    pub fn start(services: Services, bots: &[BotSettings]) -> Result<Self, StartError> {
        let metrics = Metrics::new()?;
        let bots = bots
            .iter()
            .map(|settings| Bot::new(settings, &services, &metrics).map(Arc::new))
            .collect::<Result<Vec<_>, _>>()?;
        let (stop, tasks) = (CancellationToken::new(), TaskTracker::new());
        for bot in &bots {
            tasks.spawn(health::watch(bot.clone(), stop.clone()));
            for user in &bot.users {
                let (bot, user) = (bot.clone(), user.clone());
                tasks.spawn(session::run(bot, user, services.clone(), stop.clone()));
            }
        }
        Ok(Self(Arc::new(Inner {
            services,
            bots,
            metrics,
            stop,
            tasks,
        })))
    }

    /// Whether the process can do its work. A single bot's trouble does not count.
    pub fn readiness(&self) -> Result<(), String> {
        if self.0.stop.is_cancelled() {
            return Err("the gateway is draining".into());
        }
        let outage = self.0.services.store.outage().borrow().clone();
        outage.map_or(Ok(()), Err)
    }

    pub fn bots(&self) -> Vec<BotStatus> {
        self.0.bots.iter().map(|bot| bot.status()).collect()
    }

    /// All metrics, in Prometheus's text format.
    pub fn metrics(&self) -> String {
        let store_up = self.0.services.store.outage().borrow().is_none();
        self.0.metrics.render(&self.bots(), store_up)
    }

    /// Takes no new work, lets turns in flight finish or reach the journal, and logs out.
    pub async fn drain(&self) {
        let began = Instant::now();
        self.0.stop.cancel();
        self.0.tasks.close();
        self.0.tasks.wait().await;
        tracing::info!(seconds = began.elapsed().as_secs_f32(), "drained");
    }
}
