use botgate_simulator::{Simulator, bind_loopback};
use serde_json::json;

use crate::client::{any_port, call, http, start};

async fn serve(sim: &Simulator) -> String {
    let (listener, address) = bind_loopback(any_port()).await.unwrap();
    tokio::spawn(axum::serve(listener, sim.control_router()).into_future());
    format!("http://{address}")
}

#[tokio::test]
async fn a_conversation_is_played_and_polled() {
    let sim = start().await;
    let (base, client) = (serve(&sim).await, http(&sim));
    let (status, new) = call(client.post(format!("{base}/sim/conversations"))).await;
    assert_eq!(status, 201);
    let url = format!("{base}/sim/conversations/{}", new["id"].as_str().unwrap());
    let post = |route, body| call(client.post(format!("{url}/{route}")).json(&body));
    let poll = |query| call(client.get(format!("{url}?{query}")));
    assert_eq!(poll("wait=0.05").await.1["entries"], json!([]));

    let ((_, mut news), sent) = tokio::join!(
        poll("after=0&wait=60"),
        post("messages", json!({"text": "hi"}))
    );
    assert_eq!(sent, (200, json!({"sequence": 0})));
    assert!(news["entries"][0]["at"].take().is_u64());
    let entry = json!({
        "at": null, "kind": "event", "from": "consumer", "sequence": 0, "audience": "ALL", "inSurvey": false,
        "event": {"type": "ContentEvent", "contentType": "text/plain", "message": "hi"},
        "metadata": [], "encodedMetadata": null,
    });
    assert_eq!(
        news,
        json!({"id": new["id"], "state": "open", "skill": "Bot", "agent": null, "next": 1, "entries": [entry]})
    );

    assert_eq!(post("messages", json!({})).await.0, 400);
    assert_eq!(
        post("transfer", json!({"skill": "Sales"})).await,
        (404, json!({"error": "no such skill: Sales"}))
    );
    assert_eq!(poll("wait=-1").await.0, 400);
    assert_eq!(post("typing", json!({"typing": true})).await.0, 200);
    assert_eq!(post("close", json!({})).await.0, 200);
    assert_eq!(post("messages", json!({"text": "late"})).await.0, 409);
    let (_, end) = poll("after=2").await;
    assert_eq!(
        (&end["state"], &end["entries"][0]["by"]),
        (&json!("closed"), &json!("consumer"))
    );
}

#[tokio::test]
async fn faults_are_injected_as_json() {
    let sim = start().await;
    let url = format!("{}/sim/faults", serve(&sim).await);
    for fault in [
        json!({"fault": "failHttp", "service": "login", "status": 500}),
        json!({"fault": "request", "type": "PublishEvent", "eventType": "ContentEvent", "effect": {"refuse": 500}}),
        json!({"fault": "notification", "type": "OnlineEventDistribution", "effect": "skip", "times": 2}),
    ] {
        assert_eq!(
            call(http(&sim).post(&url).json(&fault)).await,
            (200, json!({}))
        );
    }
    assert_eq!(sim.pending_faults(), 3);
    call(http(&sim).delete(&url)).await;
    assert_eq!(sim.pending_faults(), 0);
}

#[tokio::test]
async fn foreign_hosts_and_origins_are_refused() {
    let sim = start().await;
    let base = serve(&sim).await;
    for (name, value, status) in [
        ("origin", base.as_str(), 200),
        ("host", "localhost:1", 200),
        ("host", "[::1]:1", 200),
        ("host", "localhost.example.com", 403),
        ("origin", "https://example.com", 403),
        ("origin", "http://127.0.0.1:1", 403),
        ("origin", "null", 403),
    ] {
        let request = http(&sim)
            .get(format!("{base}/sim/info"))
            .header(name, value);
        assert_eq!(call(request).await.0, status, "{name}: {value}");
    }
}
