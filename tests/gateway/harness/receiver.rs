//! A brand's service for hooks and webhooks. It checks signatures by itself.

use std::{
    sync::{Arc, Mutex},
    time::UNIX_EPOCH,
};

use aws_lc_rs::hmac;
use axum::{Router, body::Bytes, http::HeaderMap};
use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::Value;
use tokio::net::TcpListener;
use tokio_util::task::AbortOnDropHandle;

use super::{Answer, any_port, wait_for};

/// `receiver-key-of-24-bytes` in base64.
pub const SIGNING_SECRET: &str = "whsec_cmVjZWl2ZXIta2V5LW9mLTI0LWJ5dGVz";
const KEY: &[u8] = b"receiver-key-of-24-bytes";

pub struct Receiver {
    pub url: String,
    calls: Arc<Mutex<Vec<Delivery>>>,
    _server: AbortOnDropHandle<()>,
}

#[derive(Clone, Debug)]
pub struct Delivery {
    pub headers: HeaderMap,
    pub body: Value,
    signed: bool,
}

impl Receiver {
    pub async fn start(answer: impl FnMut(&Value) -> Answer + Send + 'static) -> Self {
        let listener = TcpListener::bind(any_port()).await.unwrap();
        let url = format!("http://{}/hook", listener.local_addr().unwrap());
        let calls = Arc::<Mutex<Vec<Delivery>>>::default();
        let (seen, answer) = (calls.clone(), Arc::new(Mutex::new(answer)));
        let routes = Router::new().fallback(move |headers: HeaderMap, body: Bytes| {
            let call = Delivery {
                signed: is_signed(&headers, &body),
                body: serde_json::from_slice(&body).unwrap(),
                headers,
            };
            let answer = answer.lock().unwrap()(&call.body);
            seen.lock().unwrap().push(call);
            answer.give()
        });
        let server = tokio::spawn(async { axum::serve(listener, routes).await.unwrap() });
        let _server = AbortOnDropHandle::new(server);
        Self {
            url,
            calls,
            _server,
        }
    }

    /// Every call so far. One without a good signature fails the test.
    pub fn calls(&self) -> Vec<Delivery> {
        let calls = self.calls.lock().unwrap().clone();
        assert!(calls.iter().all(|call| call.signed), "{calls:?}");
        calls
    }

    pub async fn wait_for(&self, count: usize) -> Vec<Delivery> {
        let enough = async || Some(self.calls()).filter(|calls| calls.len() >= count);
        wait_for(&format!("{count} calls at the receiver"), enough).await
    }
}

fn is_signed(headers: &HeaderMap, body: &[u8]) -> bool {
    let header = |name| headers.get(name).map_or("", |v| v.to_str().unwrap());
    let (id, timestamp) = (header("webhook-id"), header("webhook-timestamp"));
    let now = UNIX_EPOCH.elapsed().unwrap().as_secs();
    let is_fresh = timestamp.parse().is_ok_and(|at| now.abs_diff(at) < 300);
    let signed = [format!("{id}.{timestamp}.").as_bytes(), body].concat();
    let tag = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, KEY), &signed);
    is_fresh && header("webhook-signature") == format!("v1,{}", BASE64_STANDARD.encode(tag))
}
