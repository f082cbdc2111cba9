//! Stops, restarts and expiry.

use reqwest::Method;
use serde_json::json;

use super::{Rig, texts};
use crate::harness::{Answer, Gate, reply::text, wait_until};

impl Rig {
    /// Every stored context and answer.
    pub fn stored(&self) -> String {
        let sql = "SELECT coalesce(group_concat(context || coalesce(answers, '')), '')
                   FROM botgate_proxy";
        self.proxy
            .open_store()
            .query_row(sql, [], |row| row.get(0))
            .unwrap()
    }
}

#[tokio::test]
async fn a_stop_finishes_the_turn_and_a_restart_remembers_it() {
    let (mut rig, gate) = (Rig::start().await, Gate::default());
    rig.bot.on("Pay", gate.hold([text("Paid.")]));
    let answer = rig.connector.say(1, "Pay");
    rig.wait_for_calls(1).await;
    rig.proxy.signal("TERM").await;
    assert!(rig.proxy.wait_until_unready().await.contains("draining"));
    gate.open();
    assert_eq!(texts(answer.await.unwrap()), ["Paid."]);
    assert_eq!(rig.proxy.exit_status().await.code(), Some(0));

    rig.restart().await;
    assert_eq!(texts(rig.say(1, "Pay").await), ["Paid."]);
    assert_eq!(texts(rig.say(2, "Next").await), ["echo: Next"]);
    assert_eq!((rig.calls(), rig.received(Method::PUT).len()), (2, 1));
}

#[tokio::test]
async fn a_turn_that_outlasts_the_drain_sends_its_caller_to_the_fallback() {
    let mut rig = Rig::with(|config| config.set("drain_timeout", "200ms")).await;
    rig.bot.on("Pay", Answer::never());
    let answer = rig.connector.say(1, "Pay");
    rig.wait_for_calls(1).await;
    rig.proxy.stop().await;
    assert_eq!(answer.await.unwrap().0, 424);
}

#[tokio::test]
async fn the_answer_expires_first_and_then_the_conversation() {
    let rig = Rig::with(|config| {
        config
            .set("proxy.answer_ttl", "2s")
            .set("proxy.conversation_ttl", "12s")
    })
    .await;
    let sdes = json!({"sdes": {"authenticatedSdes": {"name": "Ada"}}});
    assert_eq!(rig.connector.create(&sdes).await.0, 200);
    assert_eq!(texts(rig.say(1, "Hi").await), ["echo: Hi"]);
    assert!(rig.stored().contains("echo: Hi"));
    wait_until("the answer to go", || !rig.stored().contains("echo: Hi")).await;
    assert!(rig.stored().contains("Ada"));
    wait_until("the conversation to go", || rig.stored().is_empty()).await;

    assert_eq!(rig.say(2, "Back").await.0, 404);
    assert_eq!(rig.connector.create(&sdes).await.0, 200);
    assert_eq!(texts(rig.say(2, "Back").await), ["echo: Back"]);
}

#[tokio::test]
async fn without_the_store_no_backend_is_called() {
    let rig = Rig::start().await;
    let blocked = rig.proxy.block_commits();
    assert_eq!(rig.say(1, "Hi").await.0, 503);
    rig.proxy.wait_until_unready().await;
    assert_eq!(rig.calls(), 0);
    drop(blocked);
    assert_eq!(texts(rig.say(1, "Hi").await), ["echo: Hi"]);
}
