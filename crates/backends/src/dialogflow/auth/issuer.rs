//! One request to a service that hands out tokens.

use std::time::Duration;

use botgate_net::{Http, Method, Response, Token, TokenError, Url, reqwest::RequestBuilder};
use serde_json::Value;

use super::optional;
pub(super) use crate::shared::token_request::refused;
use crate::{
    dialogflow::refusal::status_name,
    shared::{
        reader::Node,
        token_request::{self, quote},
    },
};

pub(super) const USUAL_LIFETIME: Duration = Duration::from_secs(3_600);

#[derive(Debug)]
pub(super) struct Issuers(pub Http);

impl Issuers {
    pub fn request(&self, method: Method, url: &Url) -> RequestBuilder {
        self.0.request(method, url.clone())
    }

    /// Asks `issuer` for `{access_token, expires_in}`.
    pub async fn oauth_token(
        &self,
        issuer: &str,
        request: RequestBuilder,
        credential: Option<&str>,
    ) -> Result<Token, TokenError> {
        let body = json(&self.send(issuer, request, credential).await?);
        let seconds = Node::root(&body).field("expires_in").number().ok();
        let lifetime = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        Ok(Token {
            value: field(issuer, &body, "access_token")?.into(),
            lifetime: lifetime.unwrap_or(USUAL_LIFETIME),
        })
    }

    /// A successful response. The `credential` that was sent is kept out of any error.
    pub async fn send(
        &self,
        issuer: &str,
        request: RequestBuilder,
        credential: Option<&str>,
    ) -> Result<Response, TokenError> {
        let explain = |response: &Response| {
            let body = json(response);
            let error = &body["error"];
            // Only an error in OAuth's or Google's form is quoted: a proxy's page may hold anything.
            let (code, description) = match error.as_str() {
                Some(code) => (code, &body["error_description"]),
                None => (status_name(error)?, &error["message"]),
            };
            let description = description.as_str().unwrap_or("no description");
            Some(quote(&format!("{code}: {description}"), credential))
        };
        token_request::send(&self.0, issuer, request, explain).await
    }
}

/// The body, or `null` if it is not JSON.
pub(super) fn json(response: &Response) -> Value {
    serde_json::from_str(&response.text()).unwrap_or_default()
}

pub(super) fn field<'a>(issuer: &str, body: &'a Value, key: &str) -> Result<&'a str, TokenError> {
    optional(body, key).ok_or_else(|| refused(format!("{issuer} gave no `{key}`")))
}
