//! Keeps other sites' pages away from servers that have no token.

use std::net::IpAddr;

use axum::{
    extract::Request,
    http::{StatusCode, header, uri::Authority},
    middleware::Next,
    response::{IntoResponse, Response},
};

use crate::refusal::Refusal;

/// Middleware that answers 403 unless `Host` names loopback and any `Origin` is that same host.
/// The first check stops DNS rebinding, the second cross-site requests.
///
/// Use it as `router.layer(axum::middleware::from_fn(local_only))`.
pub async fn local_only(request: Request, next: Next) -> Response {
    match check(&request) {
        Ok(()) => next.run(request).await,
        Err(cause) => Refusal::new(StatusCode::FORBIDDEN, cause).into_response(),
    }
}

fn check(request: &Request) -> Result<(), &'static str> {
    let host = match request.headers().get(header::HOST) {
        Some(host) => host.to_str().ok(),
        None => request.uri().authority().map(Authority::as_str),
    };
    let host = host
        .filter(|host| is_loopback(host))
        .ok_or("Host must be localhost or a loopback address")?;
    let own = format!("http://{host}");
    let mut origins = request.headers().get_all(header::ORIGIN).iter();
    if origins.any(|origin| !origin.as_bytes().eq_ignore_ascii_case(own.as_bytes())) {
        return Err("Origin must be this server's own");
    }
    Ok(())
}

fn is_loopback(host: &str) -> bool {
    let Ok(authority) = host.parse::<Authority>() else {
        return false;
    };
    let name = authority.host().trim_matches(['[', ']']);
    !host.contains('@')
        && (name.eq_ignore_ascii_case("localhost")
            || name.parse().is_ok_and(|ip: IpAddr| ip.is_loopback()))
}
