//! Inbound HTTP: probes, metrics and the embedded pages.

mod admin;
mod commands;
mod pages;
mod probes;
mod proxy;

pub use admin::{Admin, hint};
pub use commands::{CommandApi, CommandSettings};
pub use pages::{console_page, demo_page};
pub use probes::probes;
pub use proxy::{Proxy, ProxySettings};
