//! The `hooks` key of a bot.

use botgate_config::{HttpUrl, Interval, Problems, Validate};
use botgate_net::SigningSecret;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The brand's own code, run around each call to the backend.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct HookSettings {
    /// Gets the vendor's native request, and may replace it.
    pub pre: Option<Transformer>,
    /// Gets the vendor's native response, and may replace it.
    pub post: Option<Transformer>,
    /// Is told of each failure. Its answer is ignored.
    pub error: Option<Hook>,
    /// Signs the calls of every hook that has a `url`.
    pub signing_secret: Option<SigningSecret>,
    /// Allows plain `http://` to a host other than loopback.
    pub allow_http: bool,
}

/// A hook whose answer the turn waits for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Transformer {
    #[serde(flatten)]
    pub hook: Hook,
    /// What becomes of the turn if the hook fails.
    #[serde(default)]
    pub on_failure: OnFailure,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Hook {
    /// The UUID of a LivePerson Function. It needs the bot's `functions` credentials.
    #[schemars(regex(pattern = r"^[A-Za-z0-9][A-Za-z0-9_-]*$"))]
    pub lambda: Option<String>,
    /// An address to post to, in place of `lambda`.
    pub url: Option<HttpUrl>,
    /// How long the hook may take. It does not come out of the backend's `timeout`.
    #[serde(default = "default_timeout")]
    pub timeout: Interval,
}

fn default_timeout() -> Interval {
    Interval::from_secs(5)
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum OnFailure {
    /// The turn goes on with what the hook was given.
    Continue,
    /// The turn fails, and the fallback takes over.
    #[default]
    Escalate,
}

impl HookSettings {
    fn hooks(&self) -> impl Iterator<Item = (&'static str, &Hook)> {
        let hooks = [
            ("pre", self.pre.as_ref().map(|pre| &pre.hook)),
            ("post", self.post.as_ref().map(|post| &post.hook)),
            ("error", self.error.as_ref()),
        ];
        hooks
            .into_iter()
            .filter_map(|(key, hook)| Some((key, hook?)))
    }

    /// For a bot without `functions`: refuses each hook that would need them.
    pub fn refuse_lambdas(&self, problems: &mut Problems) {
        for (key, _) in self.hooks().filter(|(_, hook)| hook.lambda.is_some()) {
            let message = "a function needs the bot's `functions: {client_id, client_secret}`";
            problems.add(format!("{key}.lambda"), message);
        }
    }
}

impl Validate for HookSettings {
    fn validate(&self, problems: &mut Problems) {
        if let Some(secret) = &self.signing_secret {
            problems.within("signing_secret", |problems| secret.validate(problems));
        }
        for (key, hook) in self.hooks() {
            if hook.lambda.is_some() == hook.url.is_some() {
                problems.add(key, "needs either `lambda` or `url`, and not both");
            }
            let Some(url) = &hook.url else { continue };
            if self.signing_secret.is_none() {
                let message = "calls to a URL are signed, so `hooks.signing_secret` is needed";
                problems.add(format!("{key}.url"), message);
            }
            if url.is_cleartext_remote() && !self.allow_http {
                let message = "plain http would send messages unencrypted; \
                    use https, or set `hooks.allow_http: true`";
                problems.add(format!("{key}.url"), message);
            }
        }
    }
}
