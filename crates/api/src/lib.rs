//! Inbound HTTP: probes, metrics and the embedded pages.
