//! The built binary, between the simulator and a scripted bot.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod actions;
mod check;
mod custom_endpoint;
mod failures;
mod harness;
mod inbound;
mod limits;
mod observability;
mod recovery;
mod replies;
mod sessions;
mod storm;
mod typing;
