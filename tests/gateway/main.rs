//! The built binary, between the simulator and a scripted bot.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod harness;
mod replies;
