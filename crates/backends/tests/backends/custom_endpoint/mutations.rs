//! Damaged answers: each is played or refused with a path, and none is quoted.

use botgate_core::{Body, Item};
use fastrand::Rng;
use serde_json::{Value, json};

use super::{Bot, contract};
use crate::support::service::bytes;

const PRIVATE: &str = "My Card Is 4111";

fn damage(value: &mut Value, random: &mut Rng) {
    let deeper = random.u8(..8) > 0;
    match value {
        Value::Array(items) if !items.is_empty() => {
            let index = random.usize(..items.len());
            if deeper {
                return damage(&mut items[index], random);
            }
            items.push(items[index].clone());
        }
        Value::Object(fields) if !fields.is_empty() => {
            let key = random.choice(fields.keys()).unwrap().clone();
            if deeper {
                return damage(&mut fields[&key], random);
            }
            let moved = fields.shift_remove(&key).unwrap();
            fields.insert(PRIVATE.into(), moved);
        }
        _ => {
            let odd = json!([null, true, -1, 0, 1e308, u64::MAX, "", "2", "TEXT", "ACTION",
                PRIVATE, PRIVATE.repeat(400), [], [PRIVATE], {}, {"type": PRIVATE}]);
            *value = random.choice(odd.as_array().unwrap()).unwrap().clone();
        }
    }
}

#[tokio::test]
async fn damaged_answers_never_panic_or_leak() {
    let bot = Bot::start().await;
    let mut random = Rng::with_seed(2);
    let (mut played, mut refused) = (0, 0);
    let mut session = bot.turn(None, [bytes(""), bytes("")]).await.session;
    for round in 0..1_000 {
        let mut body = random.choice(contract::examples("Answer")).unwrap().clone();
        for _ in 0..random.u8(1..4) {
            damage(&mut body, &mut random);
        }
        let mut wire = body.to_string().into_bytes();
        if round % 10 == 0 {
            let index = random.usize(..wire.len());
            wire[index] = random.u8(..);
        }
        let outcome = bot.turn(session, [bytes(wire)]).await;
        session = outcome.session;
        match outcome.reply {
            Ok(reply) => {
                played += 1;
                assert!(!reply.items.is_empty() || reply.action.is_some(), "{body}");
                reply.items.iter().for_each(assert_publishable);
            }
            Err(failure) => {
                refused += 1;
                assert!(
                    failure
                        .path
                        .as_ref()
                        .is_some_and(|path| path.starts_with('$')),
                    "{failure}"
                );
                assert!(
                    !failure.to_string().contains("Is 4111") && !failure.detail.contains("IS 4111"),
                    "{failure}"
                );
            }
        }
    }
    assert!(
        played > 100 && refused > 100,
        "{played} played, {refused} refused"
    );
}

fn assert_publishable(item: &Item) {
    match item {
        Item::Delay(delay) => assert!(delay.duration.as_secs() <= 300),
        Item::Message(message) => match &message.body {
            Body::Text(text) => assert!(!text.trim().is_empty() && text.chars().count() <= 5_000),
            Body::Rich(card) => assert!(card.get().len() <= 15_000 && card.get().starts_with('{')),
        },
    }
}
