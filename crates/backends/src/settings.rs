//! The `backend` key of a bot, and the list of vendors.

use std::sync::Arc;

use botgate_config::{HttpUrl, Interval, Problems, Validate};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Backend, CustomEndpointSettings, Environment, custom_endpoint::CustomEndpoint};

const MAX_ATTEMPTS: u32 = 10;

/// The bot that answers, and how patiently it is asked.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct BackendSettings {
    #[serde(flatten)]
    pub vendor: Vendor,
    /// The time allowed for each attempt.
    #[serde(default = "default_timeout")]
    pub timeout: Interval,
    /// How often a turn is tried, counting the first time.
    #[serde(default = "default_attempts")]
    pub attempts: u32,
    /// Allows plain `http://` to a host other than loopback.
    #[serde(default)]
    pub allow_http: bool,
    /// The time between health checks.
    #[serde(default = "default_health_interval")]
    pub health_interval: Interval,
}

fn default_timeout() -> Interval {
    Interval::from_secs(60)
}

fn default_attempts() -> u32 {
    3
}

fn default_health_interval() -> Interval {
    Interval::from_secs(30)
}

/// A kind of backend, with the settings that only it has.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "type", rename_all = "kebab-case")]
pub enum Vendor {
    /// A service that implements LivePerson's Custom Endpoint API.
    CustomEndpoint(CustomEndpointSettings),
}

impl Vendor {
    pub(crate) fn backend(&self, environment: &Environment) -> Arc<dyn Backend> {
        match self {
            Self::CustomEndpoint(settings) => Arc::new(CustomEndpoint::new(settings, environment)),
        }
    }

    fn settings(&self) -> &dyn VendorSettings {
        match self {
            Self::CustomEndpoint(settings) => settings,
        }
    }
}

pub(crate) trait VendorSettings: Validate {
    /// Every configured address, with its key.
    fn urls(&self) -> Vec<(&'static str, &HttpUrl)>;
}

impl Validate for BackendSettings {
    fn validate(&self, problems: &mut Problems) {
        let vendor = self.vendor.settings();
        vendor.validate(problems);
        for (key, url) in vendor.urls() {
            if url.is_cleartext_remote() && !self.allow_http {
                let message = "plain http would send tokens and messages unencrypted; \
                    use https, or set `allow_http: true`";
                problems.add(key, message);
            }
        }
        if !(1..=MAX_ATTEMPTS).contains(&self.attempts) {
            problems.add("attempts", format!("must be from 1 to {MAX_ATTEMPTS}"));
        }
    }
}
