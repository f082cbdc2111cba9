//! Gives a backend what it needs from the platform, since the two crates do not know each other.

use std::sync::Arc;

use botgate_backends::{AccountServices, Environment, Observer, Pipeline, TokenVersion};
use botgate_config::Secret;
use botgate_core::Failure;
use botgate_net::{Http, TokenSource};
use botgate_platform::{Account, Platform, SentinelVersion};

use crate::{BotSettings, Limits};

#[derive(Debug)]
struct PlatformAccount(Account);

impl AccountServices for PlatformAccount {
    fn app_token_source(
        &self,
        client_id: String,
        secret: Secret,
        version: TokenVersion,
    ) -> Arc<dyn TokenSource> {
        let version = match version {
            TokenVersion::V1 => SentinelVersion::V1,
            TokenVersion::V2 => SentinelVersion::V2,
        };
        self.0.app_token_source(client_id, secret, version)
    }
}

/// A bot's backend, ready to be called. Nothing is contacted yet.
pub fn pipeline(
    bot: &BotSettings,
    http: &Http,
    platform: &Platform,
    limits: &Limits,
    observer: Arc<dyn Observer>,
) -> Result<Pipeline, Failure> {
    let account = platform.account(&bot.account.as_str().into());
    let environment = Environment {
        http: http.clone(),
        account: Arc::new(PlatformAccount(account)),
        limits: limits.backend,
        observer,
    };
    Pipeline::new(&bot.backend, environment)
}
