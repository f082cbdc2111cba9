//! How long a JWT lasts.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use serde_json::Value;

/// How long from now a freshly issued JWT is valid. Its signature is not checked.
///
/// With an `iat`, a wrong local clock can shorten the answer but never lengthen it or make the
/// token seem expired. `None` if there is no `exp`, or only one that has passed.
pub fn jwt_lifetime(token: &str) -> Option<Duration> {
    let payload = token.split('.').nth(1)?.trim_end_matches('=');
    let payload = payload.replace('+', "-").replace('/', "_");
    let claims: Value = serde_json::from_slice(&URL_SAFE_NO_PAD.decode(payload).ok()?).ok()?;
    let time = |name: &str| match claims.get(name)? {
        Value::String(text) => text.trim().parse().ok(),
        number => number.as_f64(),
    };
    let expires = time("exp")?;
    let now = SystemTime::now().duration_since(UNIX_EPOCH).ok()?;
    [Some(now.as_secs_f64()), time("iat")]
        .into_iter()
        .filter_map(|start| Duration::try_from_secs_f64(expires - start?).ok())
        .min()
}
