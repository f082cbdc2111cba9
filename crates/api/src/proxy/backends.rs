//! Builds the proxy's backends, and tests its connections.

use std::sync::Arc;

use botgate_backends::{BackendSettings, Observer, Pipeline};
use botgate_core::Failure;
use botgate_gateway::{Finding, Limits};
use botgate_net::Http;
use botgate_platform::{Platform, SigningKeys};
use futures_util::future::join_all;

use super::ProxySettings;

impl ProxySettings {
    /// One of the backends, ready to be called. Any App JWT that it needs is the first account's.
    pub(super) fn pipeline(
        &self,
        backend: &BackendSettings,
        http: &Http,
        platform: &Platform,
        limits: &Limits,
        observer: Arc<dyn Observer>,
    ) -> Result<Pipeline, Failure> {
        let account = self.accounts.first().map_or("", String::as_str);
        let account = platform.account(&account.into());
        Pipeline::new(
            backend,
            botgate_gateway::environment(account, http, limits, observer),
        )
    }

    /// Tests each account's JWKS, if that is used, and each backend. No conversation is touched.
    pub async fn try_out(&self, http: &Http, platform: &Platform, limits: &Limits) -> Vec<Finding> {
        let accounts = self
            .accounts
            .iter()
            .filter(|_| self.public_key_file.is_none());
        let keys = accounts.map(async |id| {
            let keys = SigningKeys::new(platform.account(&id.as_str().into()));
            let found = keys
                .fetch()
                .await
                .map(|keys| format!("{} listed", keys.len()));
            Finding::new(&format!("account {id}: signing keys"), found)
        });
        let backends = self.bots.iter().flat_map(|bot| {
            let environments = bot.environments.iter();
            environments.map(|(name, backend)| (format!("{}/{name}", bot.id), backend))
        });
        let backends = backends.map(async |(name, backend)| {
            match self.pipeline(backend, http, platform, limits, Arc::new(())) {
                Ok(pipeline) => (pipeline.diagnose().await.into_iter())
                    .map(|check| Finding::new(&format!("{name}: {}", check.name), check.result))
                    .collect(),
                Err(failure) => vec![Finding::new(&name, Err::<&str, _>(failure))],
            }
        });
        let (keys, backends) = tokio::join!(join_all(keys), join_all(backends));
        keys.into_iter()
            .chain(backends.into_iter().flatten())
            .collect()
    }
}
