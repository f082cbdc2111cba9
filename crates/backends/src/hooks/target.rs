//! One call to one hook, be it a function or a URL.

use std::{sync::Arc, time::Duration};

use botgate_config::HttpUrl;
use botgate_core::{Cause, ConversationId, Failure};
use botgate_net::{Functions, Http, Method, Response, SigningSecret, header::HeaderValue};
use serde_json::Value;
use uuid::Uuid;

use super::{Hook, HookSettings};
use crate::{Environment, shared::tap, trace_context::propagate};

#[derive(Debug)]
pub(super) struct Target {
    /// `pre`, `post` or `error`.
    pub name: &'static str,
    pub timeout: Duration,
    route: Route,
    max_body: usize,
}

#[derive(Debug)]
enum Route {
    Function(Arc<dyn Functions>, String),
    Url(Http, HttpUrl, SigningSecret),
}

impl Target {
    pub fn new(
        name: &'static str,
        hook: &Hook,
        settings: &HookSettings,
        environment: &Environment,
    ) -> Result<Self, Failure> {
        let function = |lambda: &String| {
            let functions = environment.account.functions(None)?;
            Some(Route::Function(functions, lambda.clone()))
        };
        let url = |url: &HttpUrl| {
            let secret = settings.signing_secret.clone()?;
            Some(Route::Url(environment.http.clone(), url.clone(), secret))
        };
        let route = (hook.lambda.as_ref().and_then(function))
            .or_else(|| hook.url.as_ref().and_then(url))
            .ok_or_else(|| {
                let needs = "`lambda` and `functions`, or `url` and `signing_secret`";
                Failure::new(Cause::HookFailed, format!("the {name} hook needs {needs}"))
            })?;
        Ok(Self {
            name,
            timeout: hook.timeout.get(),
            route,
            max_body: environment.limits.response_bytes,
        })
    }

    /// A 2xx, or why there is none. It is never tried again.
    pub async fn call(
        &self,
        conversation: &ConversationId,
        payload: &Value,
    ) -> Result<Response, String> {
        let result = tokio::time::timeout(self.timeout, self.send(conversation, payload)).await;
        result.unwrap_or_else(|_| Err(format!("no answer within {:?}", self.timeout)))
    }

    async fn send(
        &self,
        conversation: &ConversationId,
        payload: &Value,
    ) -> Result<Response, String> {
        let (http, url, secret) = match &self.route {
            Route::Url(http, url, secret) => (http, url, secret),
            Route::Function(functions, lambda) => {
                let result = functions.invoke(lambda, payload, self.max_body).await;
                return result.map_err(|error| error.detail);
            }
        };
        let request = propagate(http.request(Method::POST, url.as_url().clone()));
        let mut request = request.header("botgate-hook", self.name);
        if let Ok(id) = HeaderValue::from_str(conversation.as_str()) {
            request = request.header("botgate-conversation", id);
        }
        let id = format!("{}_{}", self.name, Uuid::new_v4().simple());
        let request = secret.sign(request, &id, payload.to_string().into_bytes());
        let request = request.map_err(|error| error.to_string())?;
        match tap::send(http, request, self.max_body).await {
            Ok(response) if response.status.is_success() => Ok(response),
            Ok(response) => Err(format!("it answered with {}", response.status)),
            Err(error) => Err(error.to_string()),
        }
    }
}
