//! Verifies App JWTs the way a brand's own endpoint should.

use std::time::Duration;

use axum::http::{HeaderMap, header};
use jsonwebtoken::{Algorithm, DecodingKey, Validation, jwk::JwkSet};
use serde::Deserialize;

use crate::{BOT_SCOPE, Error, Simulator, refusal::Refusal};

pub(super) struct Verifier {
    /// By key id. The simulator never rotates its key, so the JWKS is fetched once.
    keys: Vec<(Option<String>, DecodingKey)>,
    validation: Validation,
}

#[derive(Deserialize)]
struct Claims {
    scope: String,
}

impl Verifier {
    pub async fn for_platform(simulator: &Simulator) -> Result<Self, Error> {
        let jwks = fetch_jwks(simulator).await.map_err(Error::keys)?;
        let keys = (jwks.keys.iter())
            .map(|jwk| {
                Ok((
                    jwk.common.key_id.clone(),
                    DecodingKey::from_jwk(jwk).map_err(Error::keys)?,
                ))
            })
            .collect::<Result<_, Error>>()?;
        let accounts = simulator
            .scenario()
            .accounts
            .iter()
            .map(|account| &account.id);
        let mut validation = Validation::new(Algorithm::RS256);
        validation.set_required_spec_claims(&["exp", "iss", "aud"]);
        validation.set_issuer(&["Sentinel"]);
        validation.set_audience(&accounts.collect::<Vec<_>>());
        // Issuer and verifier share one clock.
        validation.leeway = 0;
        Ok(Self { keys, validation })
    }

    pub fn verify(&self, headers: &HeaderMap) -> Result<(), Refusal> {
        let token = (headers.get(header::AUTHORIZATION))
            .and_then(|value| value.to_str().ok()?.strip_prefix("Bearer "))
            .ok_or_else(|| Refusal::unauthorized("a bearer token is required"))?;
        let invalid = |cause| Refusal::unauthorized(format!("invalid token: {cause}"));
        let key_id = jsonwebtoken::decode_header(token).map_err(invalid)?.kid;
        let (_, key) = (self.keys.iter().find(|(id, _)| *id == key_id))
            .ok_or_else(|| Refusal::unauthorized("the token's key is not in the JWKS"))?;
        let token =
            jsonwebtoken::decode::<Claims>(token, key, &self.validation).map_err(invalid)?;
        if token.claims.scope != BOT_SCOPE {
            return Err(Refusal::unauthorized(format!(
                "the token's scope must be {BOT_SCOPE}"
            )));
        }
        Ok(())
    }
}

async fn fetch_jwks(simulator: &Simulator) -> reqwest::Result<JwkSet> {
    let client = reqwest::Client::builder()
        .tls_certs_only([reqwest::Certificate::from_pem(
            simulator.ca_pem().as_bytes(),
        )?])
        .no_proxy()
        .timeout(Duration::from_secs(30))
        .build()?;
    client
        .get(simulator.jwks_url())
        .send()
        .await?
        .error_for_status()?
        .json()
        .await
}
