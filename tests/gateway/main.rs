//! The built binary, between the simulator and a scripted bot.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod actions;
mod check;
mod crash_points;
mod custom_endpoint;
mod dialogflow;
mod drain;
mod direct_line;
mod examples;
mod failures;
// The backends' own tests use the rest of it.
#[allow(dead_code)]
#[path = "../../crates/backends/tests/backends/dialogflow/fake/mod.rs"]
mod google;
mod harness;
mod inbound;
mod isolation;
mod limits;
mod observability;
mod platform_faults;
#[path = "../support/postgres.rs"]
mod postgres;
mod recovery;
mod replicas;
mod replies;
mod sessions;
mod store_trouble;
mod storm;
mod typing;
