//! A bot user's secrets as they are at one moment.

use botgate_config::Secret;
use secrecy::{ExposeSecret, SecretString};
use serde::{Serialize, Serializer};

use crate::{AgentSettings, PlatformError, settings::LOGIN_FORMS};

/// What the platform wants in the token fields of an OAuth2 login.
const NO_TOKEN: &str = "dummy";

/// The body of a login request.
pub(crate) struct Credentials(Vec<(&'static str, SecretString)>);

impl Credentials {
    /// Reads the secrets afresh, so that a rotated file takes effect.
    pub fn read(settings: &AgentSettings) -> Result<Self, PlatformError> {
        let mut fields = vec![("username", settings.username.as_str().into())];
        match settings {
            AgentSettings {
                password: Some(password),
                ..
            } => fields.push(("password", expose(password)?)),
            AgentSettings {
                client_id: Some(id),
                client_secret: Some(secret),
                ..
            } => fields.extend([
                ("appKey", id.as_str().into()),
                ("secret", expose(secret)?),
                ("accessToken", NO_TOKEN.into()),
                ("accessTokenSecret", NO_TOKEN.into()),
            ]),
            AgentSettings {
                app_key: Some(key),
                secret: Some(secret),
                access_token: Some(token),
                access_token_secret: Some(token_secret),
                ..
            } => fields.extend([
                ("appKey", expose(key)?),
                ("secret", expose(secret)?),
                ("accessToken", expose(token)?),
                ("accessTokenSecret", expose(token_secret)?),
            ]),
            _ => return Err(PlatformError::Credentials(LOGIN_FORMS.into())),
        }
        Ok(Self(fields))
    }

    fn exposed(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0
            .iter()
            .map(|(name, value)| (*name, value.expose_secret()))
    }
}

pub(crate) fn expose(secret: &Secret) -> Result<SecretString, PlatformError> {
    secret
        .expose()
        .map_err(|error| PlatformError::Credentials(error.to_string()))
}

impl PartialEq for Credentials {
    fn eq(&self, other: &Self) -> bool {
        self.exposed().eq(other.exposed())
    }
}

impl Serialize for Credentials {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.exposed())
    }
}
