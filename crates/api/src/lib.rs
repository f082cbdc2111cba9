//! Inbound HTTP: probes, metrics and the embedded pages.

mod pages;
mod probes;

pub use pages::demo_page;
pub use probes::probes;
