//! Outbound HTTP and websockets: TLS roots, proxies, size caps and token caching.

mod token;

pub use token::{Token, TokenError, TokenSource};
