//! What the connector may send, and what of it reaches the backend.

use reqwest::Method;
use serde_json::{Value, json};

use super::{DRAFT, Rig, send, text_event, texts};
use crate::harness::reply::text;

#[tokio::test]
async fn the_context_and_every_kind_of_event_reach_the_backend() {
    let rig = Rig::start().await;
    let creation = json!({
        "sdes": {"authenticatedSdes": {"personalInfo": {"name": "Ada"}}, "unauthenticatedSdes": {}},
        "context": {"type": "MESSAGING", "skillId": "7", "campaignId": 8, "engagementId": 9,
            "assignedAgentId": "1.2", "visitor": {"consumerId": "u1", "language": "nl-NL"}},
    });
    assert_eq!(rig.connector.create(&creation).await.0, 200);
    rig.bot.on("START", [text("Welcome.")]);
    let start = json!({"type": "START", "context": {"lpEvent": {"sequence": 0}}});
    for _ in 0..2 {
        assert_eq!(texts(rig.connector.post(&start).await), ["Welcome."]);
    }
    assert_eq!(texts(rig.say(0, "Hi").await), ["echo: Hi"]);
    assert_eq!(rig.received(Method::PUT), [creation]);
    assert_eq!(rig.received(Method::POST)[1], text_event(0, "Hi"));
    assert_eq!(rig.bot.requests()[2].header("idempotency-key"), "c1:0");

    let rich = json!({"type": "RICH_CONTENT", "data": {"content": {"type": "map"}}});
    assert_eq!(
        texts(rig.connector.post(&rich).await),
        ["echo: RICH_CONTENT"]
    );
    let file = json!({"type": "hosted-file", "data": {"relativePath": "/f", "fileType": "PNG"}});
    assert!(texts(rig.connector.post(&file).await)[0].ends_with("send-file"));
    // Half an emoji, twice: without a sequence, neither is a repeat.
    for _ in 0..2 {
        let body = r#"{"type": "TEXT", "data": {"message": "\ud83d"}}"#;
        assert_eq!(
            texts(send(rig.connector.posting().body(body)).await),
            ["echo: \u{fffd}"]
        );
    }

    let notice = |name: &str| json!({"type": "CONVERSATION", "data": {"name": name}});
    let close = json!({"type": "CLOSE_CONVERSATION"});
    for event in [
        notice("STARTED"),
        notice("TRANSFERRED"),
        notice("CLOSED"),
        close,
    ] {
        let silence = json!({"response": [], "analytics": {"intents": []}});
        assert_eq!(rig.connector.post(&event).await, (200, silence));
    }
    assert_eq!(rig.calls(), 6);
    assert!(!rig.stored().contains("Ada") && !rig.proxy.log_text().contains("Ada"));
}

#[tokio::test]
async fn a_bad_request_gets_its_cause_and_reaches_no_backend() {
    let rig = Rig::start().await;
    for path in [
        "/v1/bots/other/environments/draft/conversations/c1/events",
        "/v1/bots/orders/environments/other/conversations/c1/events",
        "/v1/bots/orders/environments/draft/conversations/c2/events",
        "/v1/bots/orders/environments/draft/conversations/%00/events",
        "/metrics",
    ] {
        let request = rig.connector.request(Method::POST, path);
        let (status, body) = send(request.json(&text_event(1, "Hi"))).await;
        assert_eq!(
            (status, &body["error"]),
            (404, &json!("not_found")),
            "{path}"
        );
    }
    let deep = format!(r#"{{"a": {}{}}}"#, "[".repeat(64), "]".repeat(64));
    for (body, status, cause) in [
        ("{".to_owned(), 400, "line 1"),
        ("[]".into(), 400, "object"),
        (r#"{"type": "SMOKE"}"#.into(), 400, "`type` must be TEXT"),
        (
            r#"{"type": "TEXT", "data": []}"#.into(),
            400,
            "`data.message`",
        ),
        (r#"{"type": "RICH_CONTENT"}"#.into(), 400, "`data.content`"),
        (
            r#"{"type": "START", "context": {"lpEvent": 1}}"#.into(),
            400,
            "`context.lpEvent`",
        ),
        (deep, 400, "64 deep"),
        (
            text_event(1, &"x".repeat(256 * 1024)).to_string(),
            413,
            "request_bytes",
        ),
    ] {
        let (got, body) = send(rig.connector.posting().body(body)).await;
        assert_eq!(got, status, "{cause}");
        assert!(body["message"].as_str().unwrap().contains(cause), "{body}");
    }
    assert_eq!(rig.connector.create(&json!({"sdes": "x"})).await.0, 400);
    assert!(rig.bot.requests().is_empty());
    let labels = [("route", "events"), ("status", "400")];
    rig.proxy
        .wait_for_metric("botgate_proxy_requests_total", &labels, 7)
        .await;
}

#[tokio::test]
async fn the_state_is_the_backends() {
    let rig = Rig::start().await;
    let state = async || -> Value {
        send(
            rig.connector
                .request(Method::GET, &format!("{DRAFT}/state")),
        )
        .await
        .1
    };
    assert_eq!(
        state().await,
        json!({"state": "online", "version": env!("CARGO_PKG_VERSION")})
    );
    rig.bot.set_state("maintenance");
    let offline = async || (state().await["state"] == "offline").then_some(());
    crate::harness::wait_for("the state to follow", offline).await;
    assert_eq!(rig.proxy.readiness().await.0, 200);
}
