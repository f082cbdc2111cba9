//! The two routes that describe a bot: its environments, and its state in one of them.

use botgate_core::{Cause, Failure, content::loggable_name};
use botgate_net::{Method, StatusCode};
use serde_json::Value;

use super::CustomEndpoint;
use crate::shared::{exchange::require_success, reader::Node};

/// Bounds on what a service can put into a line of output.
const MAX_NAMES_SHOWN: usize = 20;
const MAX_CHARACTERS_SHOWN: usize = 64;

impl CustomEndpoint {
    pub(super) async fn check_token(&self) -> Result<String, Failure> {
        self.bearer.token().await?;
        Ok("Sentinel issued an App JWT".into())
    }

    pub(super) async fn check_environments(&self) -> Result<String, Failure> {
        let body = self.get(&[], "GET environments", "url and bot_id").await?;
        let root = Node::root(&body);
        let names: Vec<_> = root
            .items()?
            .map(|name| name.text())
            .collect::<Result<_, _>>()?;
        let shown: Vec<_> = names
            .iter()
            .take(MAX_NAMES_SHOWN)
            .map(|name| printable(name))
            .collect();
        let shown = if shown.is_empty() {
            "none".into()
        } else {
            shown.join(", ")
        };
        let wanted = &self.settings.environment;
        if names.iter().any(|name| name == wanted) {
            return Ok(shown);
        }
        let detail = format!("the bot has no environment `{wanted}`; it has: {shown}");
        Err(Failure::new(Cause::BackendRejected, detail))
    }

    pub(super) async fn check_state(&self) -> Result<String, Failure> {
        let route = [self.settings.environment.as_str(), "state"];
        let keys = "url, bot_id and environment";
        let body = self.get(&route, "GET state", keys).await?;
        let root = Node::root(&body).object()?;
        let state = root.field("state").keyword()?.to_ascii_lowercase();
        if state != "online" {
            let detail = format!("the bot reports the state `{}`", loggable_name(&state));
            return Err(Failure::new(Cause::BackendOffline, detail));
        }
        Ok(match root.field("version").text() {
            Ok(version) => format!("online, version {}", printable(&version)),
            Err(_) => state,
        })
    }

    /// `keys` are the settings to suspect if the service has no such route.
    async fn get(&self, route: &[&str], name: &str, keys: &str) -> Result<Value, Failure> {
        let request = || self.request(Method::GET, route);
        let response = self.bearer.send(None, request).await?;
        require_success(&response, name).map_err(|error| {
            let mut failure = error.failure;
            let suspects = match response.status {
                StatusCode::NOT_FOUND => keys,
                // LivePerson's reference service refuses a token with any of the three.
                StatusCode::BAD_REQUEST | StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => {
                    "token_version, and the app installation's scope"
                }
                _ => return failure,
            };
            failure.detail.push_str(&format!("; check {suspects}"));
            failure
        })?;
        self.client.parse(&response)
    }
}

fn printable(text: &str) -> String {
    let visible = text.chars().filter(|character| !character.is_control());
    visible.take(MAX_CHARACTERS_SHOWN).collect()
}
