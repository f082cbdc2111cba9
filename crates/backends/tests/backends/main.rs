//! The backends, through their public API, against scripted adapters and a loopback service.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod conformance;
mod custom_endpoint;
mod pipeline;
mod settings;
mod support;
