//! What the rest of the process lends to a backend.

use std::{fmt, sync::Arc};

use botgate_config::Secret;
use botgate_core::Cause;
use botgate_net::{FunctionCredentials, Functions, Http, TokenSource};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Limits;

#[derive(Clone)]
pub struct Environment {
    pub http: Http,
    pub account: Arc<dyn AccountServices>,
    pub limits: Limits,
    pub observer: Arc<dyn Observer>,
}

impl fmt::Debug for Environment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Environment")
            .field("limits", &self.limits)
            .finish_non_exhaustive()
    }
}

/// The services of the LivePerson account to which a bot belongs.
pub trait AccountServices: Send + Sync + 'static {
    /// A source of App JWTs for an app installation.
    fn app_token_source(
        &self,
        client_id: String,
        secret: Secret,
        version: TokenVersion,
    ) -> Arc<dyn TokenSource>;

    /// The account's LivePerson Functions, called with `own` credentials or else with the bot's
    /// `functions`. `None` if there are neither.
    fn functions(&self, _own: Option<&FunctionCredentials>) -> Option<Arc<dyn Functions>> {
        None
    }
}

/// Which Sentinel API issues the App JWT: `v1` signs with a static key, `v2` with the
/// account's JWKS.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum TokenVersion {
    #[default]
    V1,
    V2,
}

/// Hears of what happens inside a turn. Its methods must not block.
pub trait Observer: Send + Sync + 'static {
    /// An attempt failed for this cause, and another will be made.
    fn retried(&self, _cause: Cause) {}

    /// An issuer gave us a new token.
    fn token_fetched(&self) {}

    /// A `pre`, `post` or `error` hook was `ok`, `failed`, or was `dropped` without a call.
    fn hook_ran(&self, _hook: &'static str, _outcome: &'static str) {}
}

/// Hears nothing.
impl Observer for () {}
