//! What the fixtures of schema version 4 hold besides the records of version 1. It never changes.

use std::time::Duration;

use botgate_core::{Action, conversation::Task};
use botgate_store::{
    Store, StoreError,
    commands::NewCommand,
    ledger::{ErrorEntry, Stop},
    proxy::Lifetimes,
};
use serde_json::{Value, json};

pub const BOT: &str = "support";
pub const CONVERSATION: &str = "with-command";
/// So that nothing in a fixture ever expires.
const CENTURY: Duration = Duration::from_secs(100 * 365 * 24 * 60 * 60);
pub const LIFETIMES: Lifetimes = Lifetimes {
    idle: CENTURY,
    answers: CENTURY,
    hold: Duration::from_secs(10),
};

/// As JSON, since a rule's memory is private to the state machine.
pub fn records() -> Vec<(&'static str, Value)> {
    let plan = |purpose: Value| json!({"cursor": 4, "plan": {"start": 5, "items": [], "purpose": purpose}});
    let quiet = |quiet: Value| json!({"cursor": 4, "rules": {"quiet": quiet}});
    let taken = |outcome: Value| json!({"cursor": 4, "command": {"id": 7, "outcome": outcome}});
    let error = json!({"name": "expired", "detail": "too late"});
    let memory = json!({
        "burst_end": 3, "misses": 2, "quiet": {"since": 1000}, "authorized_at": 2000,
        "last_blocked": 1, "joined_at": 500, "briefed": true,
        "topics": [{"name": "Late parcel", "percent": 82, "since": 700}],
    });
    let by_id =
        json!({"transfer": {"skill": null, "skill_id": "103", "agent": null, "path": null}});
    let sdes = json!({"visitor": "v1", "session": "s1", "sdes": [{"type": "lead"}]});
    vec![
        ("rules", json!({"cursor": 4, "rules": memory})),
        ("idle-warning", quiet(json!("warning"))),
        ("idle-warned", quiet(json!({"warned": 3000}))),
        ("idle-closing", quiet(json!("closing"))),
        ("idle-close-failed", quiet(json!({"close_failed": 4000}))),
        ("notice", plan(json!("notice"))),
        ("idle-close", plan(json!({"idle_close": {"survey": true}}))),
        ("command-taken", json!({"cursor": 4, "command": {"id": 7}})),
        ("command-done", taken(json!({"Ok": null}))),
        ("command-failed", taken(json!({"Err": error}))),
        ("command-say", plan(json!({"command": "nothing"}))),
        (
            "command-act",
            plan(json!({"command": {"act": [by_id, []]}})),
        ),
        ("command-typing", plan(json!({"command": "show_typing"}))),
        (
            "command-sdes",
            plan(json!({"command": {"report_sdes": sdes}})),
        ),
        ("command-fail", plan(json!({"command": {"fail": error}}))),
    ]
}

pub fn error() -> ErrorEntry {
    ErrorEntry {
        id: "0000000000000001".into(),
        at: 1_797_800_000_000,
        conversation: "c1".into(),
        cause: "invalid_reply".into(),
        detail: "expected a list".into(),
        path: Some("$.response".into()),
    }
}

pub fn task() -> Task {
    Action::Close { survey: false }.into()
}

/// Fills the tables of the admin API, the commands and the proxy.
pub async fn fill_tables(store: &Store, user: botgate_store::BotUser) -> Result<(), StoreError> {
    let ledger = store.ledger();
    ledger.add_errors(&[(BOT.into(), error())]).await?;
    ledger
        .change_state(BOT, None, error().at, "offline", Some("stopped"))
        .await?;
    ledger.set_stop(BOT, Some(Stop { hand_over: true })).await?;

    let (commands, account) = (store.commands(), user.account.clone());
    commands
        .mailbox(BOT.into(), user)
        .hold(&CONVERSATION.into())
        .await?;
    let command = NewCommand {
        task: task(),
        kind: "close",
        payload: None,
        ttl: CENTURY,
        once: None,
    };
    commands
        .accept(&account, &CONVERSATION.into(), &command, 1)
        .await?;
    commands
        .add_bearer("digest", &account, "api-user", CENTURY)
        .await?;

    let proxy = store.proxy_conversations(LIFETIMES);
    proxy.create("proxied", "the context").await?;
    proxy.hold("proxied", "fixture", "event").await?;
    proxy
        .release("proxied", "fixture", Some("the session"), "the answers")
        .await
        .map(drop)
}
