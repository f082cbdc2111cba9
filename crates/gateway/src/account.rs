//! Gives a backend what it needs from the platform, since the two crates do not know each other.

use std::sync::Arc;

use botgate_backends::{AccountServices, Environment, Observer, Pipeline, TokenVersion};
use botgate_config::Secret;
use botgate_core::Failure;
use botgate_net::{FunctionCredentials, Functions, Http, TokenSource};
use botgate_platform::{Account, Platform, SentinelVersion};

use crate::{BotSettings, Limits};

#[derive(Debug)]
struct PlatformAccount(Account, Option<Arc<dyn Functions>>);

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

    fn functions(&self, own: Option<&FunctionCredentials>) -> Option<Arc<dyn Functions>> {
        let own = own.map(|credentials| self.0.functions(credentials));
        own.or_else(|| self.1.clone())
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
    let functions = bot.functions.as_ref().map(|app| account.functions(app));
    let environment = Environment {
        http: http.clone(),
        account: Arc::new(PlatformAccount(account, functions)),
        limits: limits.backend,
        observer,
    };
    let pipeline = Pipeline::new(&bot.backend, environment.clone())?;
    match &bot.hooks {
        Some(hooks) => pipeline.with_hooks(hooks, &environment),
        None => Ok(pipeline),
    }
}

/// What a backend needs if it belongs to no bot of the gateway, as in the proxy.
pub fn environment(
    account: Account,
    http: &Http,
    limits: &Limits,
    observer: Arc<dyn Observer>,
) -> Environment {
    Environment {
        http: http.clone(),
        account: Arc::new(PlatformAccount(account, None)),
        limits: limits.backend,
        observer,
    }
}
