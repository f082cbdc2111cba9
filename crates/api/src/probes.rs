//! What Kubernetes and Prometheus ask for. These routes need no token, so they name no secret.

use axum::{
    Json, Router,
    extract::State,
    http::{StatusCode, header},
    response::IntoResponse,
    routing::get,
};
use botgate_gateway::Gateway;
use serde_json::json;

pub fn probes(gateway: Gateway) -> Router {
    Router::new()
        .route("/healthz", get(async || "ok\n"))
        .route("/readyz", get(readiness))
        .route("/metrics", get(metrics))
        .with_state(gateway)
}

async fn readiness(State(gateway): State<Gateway>) -> impl IntoResponse {
    let reason = gateway.readiness().err();
    let status = match reason {
        Some(_) => StatusCode::SERVICE_UNAVAILABLE,
        None => StatusCode::OK,
    };
    let bots = gateway.bots().into_iter();
    let bots: Vec<_> = bots
        .map(|bot| json!({"id": bot.id, "state": bot.state}))
        .collect();
    (
        status,
        Json(json!({"ready": reason.is_none(), "reason": reason, "bots": bots})),
    )
}

async fn metrics(State(gateway): State<Gateway>) -> impl IntoResponse {
    let content_type = "text/plain; version=0.0.4; charset=utf-8";
    ([(header::CONTENT_TYPE, content_type)], gateway.metrics())
}
