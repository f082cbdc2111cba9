//! A configuration that points at a simulator, and ways to change it.

use botgate_simulator::{ACCOUNT, Simulator};
use serde_json::{Value, json};

pub(super) const CA_FILE: &str = "ca.pem";

/// The outline of a chat whose turn failed, with the settings of [`bot_settings`].
pub const FALLBACK: [&str; 3] = [
    "Let me find a colleague.",
    "[private] The bot failed.",
    "[transfer] Humans",
];
/// What the consumer is told when the fallback transfer fails.
pub const APOLOGY: &str = "Nobody is free yet.";

#[derive(Clone)]
pub struct Config {
    pub(super) settings: Value,
    pub(super) ca_pem: String,
    pub(super) environment: Vec<(String, String)>,
}

impl Config {
    /// One bot, `support`, that logs in as `bot1`.
    pub fn new(sim: &Simulator, backend: Value) -> Self {
        Self {
            settings: json!({
                "listen": "127.0.0.1:0",
                "tls": {"extra_ca_file": CA_FILE},
                "platform": {"csds_domain": sim.csds_domain()},
                "bots": [bot_settings("support", "bot1", backend)],
            }),
            ca_pem: sim.ca_pem().to_owned(),
            environment: Vec::new(),
        }
    }

    /// Sets the value at a dotted path, such as `limits.delay` or `bots.0.typing`.
    pub fn set(mut self, path: &str, value: impl Into<Value>) -> Self {
        let place = path.split('.').fold(&mut self.settings, |parent, key| {
            match key.parse::<usize>() {
                Ok(index) => &mut parent[index],
                Err(_) => &mut parent[key],
            }
        });
        *place = value.into();
        self
    }

    pub fn get(&self, path: &str) -> Value {
        let pointer = format!("/{}", path.replace('.', "/"));
        self.settings.pointer(&pointer).unwrap().clone()
    }

    pub fn add_bot(mut self, bot: Value) -> Self {
        self.settings["bots"].as_array_mut().unwrap().push(bot);
        self
    }

    /// Gives the process an environment variable.
    pub fn env(mut self, name: &str, value: &str) -> Self {
        self.environment.push((name.into(), value.into()));
        self
    }
}

/// An entry of `bots`, in the default account.
pub fn bot_settings(id: &str, username: &str, backend: Value) -> Value {
    json!({
        "id": id,
        "account": ACCOUNT,
        "agents": [agent(username)],
        "fallback": {
            "skill": "Humans",
            "message": "Let me find a colleague.",
            "agent_message": "The bot failed.",
            "failure_message": APOLOGY,
        },
        "backend": backend,
    })
}

/// An entry of `agents` for a simulator's user.
fn agent(username: &str) -> Value {
    json!({"username": username, "password": format!("{username}-password")})
}
