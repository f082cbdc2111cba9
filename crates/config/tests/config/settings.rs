//! Settings that use every kind of declaration, and ways to load them.

use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::path::Path;

use botgate_config::{
    FilePath, HttpUrl, Interval, LoadError, Pause, Problems, Secret, Validate, load_text,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    pub listen: Option<SocketAddr>,
    pub metrics: Option<SocketAddr>,
    pub token: Option<Secret>,
    pub ca_file: Option<FilePath>,
    #[serde(default)]
    pub limits: Limits,
    #[serde(default)]
    pub bots: Vec<Bot>,
    #[serde(default)]
    pub names: BTreeMap<String, String>,
    #[serde(default)]
    pub accounts: BTreeSet<String>,
    pub extra: Option<serde_json::Value>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Limits {
    #[schemars(range(min = 1, max = 100))]
    pub items: usize,
    #[schemars(range(min = 0, max = 1))]
    pub jitter: f64,
    pub typing: bool,
    pub delay: Pause,
    pub mode: Mode,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            items: 10,
            jitter: 0.5,
            typing: true,
            delay: Pause::from_secs(1),
            mode: Mode::Draft,
        }
    }
}

#[derive(Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Mode {
    /// A documented variant has a schema of its own.
    Draft,
    Live,
}

#[derive(Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Bot {
    #[schemars(length(min = 1), regex(pattern = r"^[\w-]+$"))]
    pub id: String,
    pub backend: Backend,
}

#[derive(Debug, PartialEq, Deserialize, JsonSchema)]
pub struct Backend {
    #[serde(flatten)]
    pub vendor: Vendor,
    pub timeout: Option<Interval>,
    pub attempts: Option<NonZeroU32>,
}

#[derive(Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(tag = "type", rename_all = "kebab-case")]
pub enum Vendor {
    CustomEndpoint(CustomEndpoint),
    Echo,
}

#[derive(Debug, PartialEq, Deserialize, JsonSchema)]
pub struct CustomEndpoint {
    pub url: HttpUrl,
    pub client_secret: Secret,
    #[serde(flatten)]
    pub transport: Transport,
}

#[derive(Debug, PartialEq, Deserialize, JsonSchema)]
pub struct Transport {
    #[serde(default)]
    pub allow_http: bool,
}

impl Validate for Settings {
    fn validate(&self, problems: &mut Problems) {
        for (index, bot) in self.bots.iter().enumerate() {
            problems.within(format!("bots[{index}]"), |problems| {
                if self.bots[..index].iter().any(|other| other.id == bot.id) {
                    problems.add("id", "is used twice");
                }
                if let Vendor::CustomEndpoint(vendor) = &bot.backend.vendor
                    && vendor.url.is_cleartext_remote()
                    && !vendor.transport.allow_http
                {
                    problems.within("backend", |p| p.add("url", "needs allow_http"));
                }
            });
        }
    }
}

/// The value of the variable `SECRET`.
pub const SECRET: &str = "hunter2";

pub const FULL: &str = r#"listen: 127.0.0.1:9480
token: "${SECRET}"
ca_file: certs/ca.pem
limits: {items: 5, jitter: 0.25, typing: false, delay: 0s, mode: live}
names: {greeting: "שלום 👋"}
extra: {a: [1, true, null]}
bots:
  - id: support
    backend: &common
      type: custom-endpoint
      url: https://bots.example.com/
      client_secret: hunter2
      timeout: 60s
      attempts: 3
  - id: sales
    backend:
      <<: *common
      attempts: 1
"#;

pub fn load(text: &str) -> Result<Settings, LoadError> {
    load_text(text, Path::new("/etc/gate/a.yaml"), |name| {
        let value = match name {
            "SECRET" => SECRET,
            "SEVEN" => "7\n",
            "OFF" => "false",
            "NESTED" => "${SECRET}: [",
            "EMPTY" => "",
            _ => return None,
        };
        Some(value.into())
    })
}

/// Each mistake in `text`, as `line: path: message`.
pub fn mistakes(text: &str) -> Vec<String> {
    let Err(LoadError::Invalid(report)) = load(text) else {
        panic!("accepted: {text}");
    };
    let findings = report.findings.iter();
    findings
        .map(|f| format!("{}: {}", f.line, f.problem))
        .collect()
}
