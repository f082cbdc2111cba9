//! Stands in for the platform's Functions client, and posts each payload to a loopback service.

use botgate_net::{FunctionError, FunctionErrorKind, Functions, Http, Method, Response, Url};
use futures_util::future::BoxFuture;
use serde_json::Value;

#[derive(Debug)]
pub struct Gateway(pub Http, pub Url);

impl Functions for Gateway {
    fn invoke_with_key<'a>(
        &'a self,
        _lambda: &'a str,
        payload: &'a Value,
        key: Option<&'a str>,
        max_body: usize,
    ) -> BoxFuture<'a, Result<Response, FunctionError>> {
        Box::pin(async move {
            let failed = |kind| FunctionError {
                kind,
                detail: format!("{kind:?}"),
            };
            let request = self.0.request(Method::POST, self.1.clone()).json(payload);
            let request = request.header("idempotency-key", key.unwrap_or_default());
            let response = self.0.send(request, max_body).await;
            let response = response.map_err(|error| failed(FunctionErrorKind::Http(error.kind)))?;
            let (status, retry_after) = (response.status, response.retry_after());
            match status.is_success() {
                true => Ok(response),
                false => Err(failed(FunctionErrorKind::Status {
                    status,
                    retry_after,
                })),
            }
        })
    }

    fn ready(&self) -> BoxFuture<'_, Result<(), FunctionError>> {
        Box::pin(async { Ok(()) })
    }
}
