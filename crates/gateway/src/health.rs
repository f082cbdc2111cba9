//! Asks a bot's backend for its state, at start and at intervals.

use std::{sync::Arc, time::Duration};

use botgate_core::{Cause, Failure};
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use crate::bot::Bot;

/// While the backend is unwell, so that its recovery is noticed soon.
const RECHECK: Duration = Duration::from_secs(3);

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Health {
    #[default]
    Unknown,
    Well,
    Unwell(Failure),
}

impl Health {
    /// The failure of every turn while the bot itself says that it is not running. If the check
    /// merely failed, turns are still tried: they have retries of their own.
    pub fn refusal(&self) -> Option<Failure> {
        match self {
            Self::Unwell(failure) if failure.cause == Cause::BackendOffline => {
                Some(failure.clone())
            }
            _ => None,
        }
    }
}

pub(crate) async fn watch(bot: Arc<Bot>, stop: CancellationToken) {
    let checks = async {
        loop {
            let health = bot
                .pipeline
                .health()
                .await
                .map_or_else(Health::Unwell, |()| Health::Well);
            let interval = bot.pipeline.health_interval();
            let pause = if health == Health::Well {
                interval
            } else {
                interval.min(RECHECK)
            };
            if bot.health.send_replace(health.clone()) != health {
                log(&bot, &health);
            }
            sleep(pause).await;
        }
    };
    stop.run_until_cancelled(checks).await;
}

fn log(bot: &Bot, health: &Health) {
    match health {
        Health::Unwell(failure) => tracing::warn!(
            bot = %bot.id,
            cause = %failure.cause,
            detail = failure.detail,
            path = failure.path,
            "the backend fails its state check"
        ),
        Health::Well | Health::Unknown => tracing::info!(bot = %bot.id, "the backend is online"),
    }
}
