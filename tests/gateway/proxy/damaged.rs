//! Damaged requests and tokens: each is served or refused, and the proxy carries on.

use reqwest::Method;
use serde_json::json;

use super::{DRAFT, Rig, claims, text_event, texts};
use crate::{
    damage::{damaged_json, damaged_text},
    real_input_damage::{assert_no_panic, served_or_refused},
};

#[tokio::test]
async fn damaged_events_contexts_and_tokens_are_served_or_refused() {
    let rig = Rig::start().await;
    let (client, _) = rig.connector.posting().build_split();
    let to = |method, path: &str| {
        client.request(method, format!("{}{DRAFT}/{path}", rig.connector.origin))
    };
    let token = &rig.connector.token;

    let context = json!({"sdes": {"authenticatedSdes": {"customerInfo": {"id": 1}}},
        "context": {"skillId": 7, "campaignId": "8", "visitor": {"consumerId": "ann"}}});
    let creations = damaged_json(&context, 40).zip(2..).map(|(body, number)| {
        let request = to(Method::PUT, &format!("conversations/c{number}"));
        request.bearer_auth(token).body(body)
    });
    served_or_refused(creations).await;

    let file = json!({"type": "hosted-file", "data": {"relativePath": "/a", "fileType": "PNG"}});
    let start = json!({"type": "START", "context": {"lpEvent": {"lastConsumerMessage": "a"}}});
    let events = [text_event(1, "a"), file, start];
    let events = events.iter().flat_map(|event| damaged_json(event, 30));
    let post = || to(Method::POST, "conversations/c1/events").bearer_auth(token);
    served_or_refused(events.map(|body| post().body(body))).await;

    let signed = damaged_json(&claims(), 40)
        .filter_map(|text| rig.sim.sign_token(&serde_json::from_str(&text).ok()?).ok());
    let garbled =
        damaged_text(token, 60).filter(|token| token.bytes().all(|b| b.is_ascii_graphic()));
    let tokens = signed.chain(garbled);
    served_or_refused(tokens.map(|token| to(Method::GET, "state").bearer_auth(token))).await;

    assert_eq!(texts(rig.say(7, "still").await), ["echo: still"]);
    assert_no_panic(&rig.proxy);
}
