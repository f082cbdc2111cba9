//! Every vendor passes its request and its response through the hooks.

use std::sync::{Arc, Mutex};

use axum::{Router, http::HeaderMap};
use botgate_backends::{HookSettings, Limits};
use botgate_core::{Body, Item};
use serde_json::json;
use tokio::net::TcpListener;

use super::{
    fixture::{NewFixture, Role},
    rig::{BOT_TEXT, CONSUMER_TEXT, Rig},
};

pub async fn hooks_replace_the_request_and_the_response(new: NewFixture) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let hook = json!({"url": format!("http://{}", listener.local_addr().unwrap())});
    let calls = Arc::<Mutex<Vec<String>>>::default();
    let seen = calls.clone();
    let censor = move |headers: HeaderMap, body: String| {
        let name = headers["botgate-hook"].to_str().unwrap();
        seen.lock().unwrap().push(name.into());
        std::future::ready(match name {
            "pre" => body.replace(CONSUMER_TEXT, "masked question"),
            _ => body.replace(BOT_TEXT, "masked answer"),
        })
    };
    tokio::spawn(axum::serve(listener, Router::new().fallback(censor)).into_future());

    let mut rig = Rig::start(new, "").await;
    let settings = json!({"pre": hook, "post": hook, "signing_secret": "key"});
    let settings: HookSettings = serde_json::from_value(settings).unwrap();
    let environment = rig.account.environment(Limits::default());
    let hooked = rig.pipeline.clone().with_hooks(&settings, &environment);
    rig.pipeline = hooked.unwrap();

    let reply = rig.turn(1, None).await.reply.unwrap();
    let masked = Body::Text("masked answer".into());
    let is_masked = |item: &Item| matches!(item, Item::Message(message) if message.body == masked);
    assert!(reply.items.iter().any(is_masked), "{reply:?}");
    let sent = rig.seen(Role::MESSAGE)[0].request.body.to_string();
    assert!(sent.contains("masked question") && !sent.contains(CONSUMER_TEXT));
    assert_eq!(*calls.lock().unwrap(), ["pre", "post"]);
}
