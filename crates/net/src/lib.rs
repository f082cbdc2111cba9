//! Outbound HTTP and websockets: TLS roots, proxies, size caps and token caching.
