#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod accepted;
mod hostile;
mod mistakes;
mod settings;
mod values;
