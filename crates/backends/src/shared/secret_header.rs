//! A header whose value is a configured secret.

use botgate_config::{ExposeSecret, Secret};
use botgate_core::{Cause, Failure};
use botgate_net::header::{HeaderMap, HeaderName, HeaderValue};

/// Reads the secret anew, since its file may change. `key` names the setting in a failure.
pub fn secret_header(
    key: &str,
    name: &str,
    prefix: &str,
    secret: &Secret,
) -> Result<HeaderMap, Failure> {
    let unusable = |fault: &str| Failure::new(Cause::TokenUnavailable, format!("`{key}`: {fault}"));
    let name =
        HeaderName::try_from(name).map_err(|_| unusable("the header's name is not valid"))?;
    let secret = secret
        .expose()
        .map_err(|error| unusable(&error.to_string()))?;
    let value = HeaderValue::from_str(&format!("{prefix}{}", secret.expose_secret()));
    let mut value = value.map_err(|_| unusable("it holds a control character"))?;
    value.set_sensitive(true);
    Ok(HeaderMap::from_iter([(name, value)]))
}
