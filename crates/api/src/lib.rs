//! Inbound HTTP: probes, metrics and the embedded pages.

mod admin;
mod pages;
mod probes;

pub use admin::Admin;
pub use pages::demo_page;
pub use probes::probes;
