//! A loopback HTTP service that plays a script, and records what it is sent.

use std::{
    collections::VecDeque,
    io,
    sync::{Arc, Mutex},
    time::Duration,
};

use axum::{
    Router,
    body::{Body, Bytes},
    http::{HeaderMap, Method, Uri},
    response::Response,
};
use serde_json::Value;
use tokio::{net::TcpListener, sync::watch};

pub enum Step {
    Answer {
        status: u16,
        header: Option<(&'static str, &'static str)>,
        body: Vec<u8>,
    },
    /// Never answers.
    Hang,
    /// Drops the connection in the middle of a 200.
    Break,
}

/// A status, with a body that must never be quoted.
pub fn status(status: u16) -> Step {
    let body = if status == 204 {
        Vec::new()
    } else {
        b"CONFIDENTIAL".into()
    };
    Step::Answer {
        status,
        header: None,
        body,
    }
}

pub fn status_with(status: u16, name: &'static str, value: &'static str) -> Step {
    Step::Answer {
        status,
        header: Some((name, value)),
        body: Vec::new(),
    }
}

pub fn bytes(body: impl Into<Vec<u8>>) -> Step {
    Step::Answer {
        status: 200,
        header: None,
        body: body.into(),
    }
}

pub fn json(body: &Value) -> Step {
    bytes(body.to_string())
}

#[derive(Clone, Debug)]
pub struct Received {
    pub method: Method,
    pub uri: String,
    pub headers: HeaderMap,
    pub body: Value,
    /// The body as it came, for one that is not JSON.
    pub bytes: Bytes,
}

pub struct Service {
    pub url: String,
    script: Arc<Mutex<VecDeque<Step>>>,
    received: watch::Receiver<Vec<Received>>,
}

impl Service {
    pub async fn start() -> Self {
        let script = Arc::new(Mutex::new(VecDeque::new()));
        let (record, received) = watch::channel(Vec::new());
        let steps = Arc::clone(&script);
        let handler = move |method: Method, uri: Uri, headers: HeaderMap, bytes: Bytes| async move {
            let (uri, body) = (
                uri.to_string(),
                serde_json::from_slice(&bytes).unwrap_or_default(),
            );
            record.send_modify(|all| {
                all.push(Received {
                    method,
                    uri,
                    headers,
                    body,
                    bytes,
                })
            });
            let step = steps.lock().unwrap().pop_front();
            play(step.unwrap_or(status(418))).await
        };
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        tokio::spawn(axum::serve(listener, Router::new().fallback(handler)).into_future());
        Self {
            url,
            script,
            received,
        }
    }

    pub fn will(&self, steps: impl IntoIterator<Item = Step>) {
        self.script.lock().unwrap().extend(steps);
    }

    pub fn received(&self) -> Vec<Received> {
        self.received.borrow().clone()
    }

    /// The methods so far, such as `PUT POST`.
    pub fn methods(&self) -> String {
        let methods: Vec<_> = self
            .received()
            .iter()
            .map(|r| r.method.to_string())
            .collect();
        methods.join(" ")
    }

    pub async fn wait_for(&self, requests: usize) {
        let mut received = self.received.clone();
        let enough = received.wait_for(|all| all.len() >= requests);
        tokio::time::timeout(Duration::from_secs(50), enough)
            .await
            .unwrap()
            .unwrap();
    }
}

pub async fn play(step: Step) -> Response {
    // The tests share a client but not a runtime, so no connection may outlive its test.
    let response = Response::builder().header("connection", "close");
    match step {
        Step::Answer {
            status,
            header,
            body,
        } => {
            let response = header
                .into_iter()
                .fold(response, |r, (name, value)| r.header(name, value));
            response.status(status).body(body.into()).unwrap()
        }
        Step::Hang => std::future::pending().await,
        Step::Break => {
            let chunks = futures_util::stream::iter([Ok("{"), Err(io::Error::other("gone"))]);
            response.body(Body::from_stream(chunks)).unwrap()
        }
    }
}
