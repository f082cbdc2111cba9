//! Damaged answers: each is played or refused, and none is quoted.

use botgate_core::{Cause, Failure};
use fastrand::Rng;
use futures_util::future::join_all;
use serde_json::{Value, json};

use super::{corpus::Corpus, fixture::NewFixture, rig::Rig};

const PRIVATE: &str = "My Card Is 4111";
const LANES: u64 = 10;
const ROUNDS: u64 = 30;

/// Makes one change, somewhere in `value`.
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

/// One to three changes, and now and then a wrong byte.
pub fn damaged(mut body: Value, random: &mut Rng) -> Vec<u8> {
    for _ in 0..random.u8(1..4) {
        damage(&mut body, random);
    }
    let mut wire = body.to_string().into_bytes();
    if random.u8(..10) == 0 {
        let index = random.usize(..wire.len());
        wire[index] = random.u8(..);
    }
    wire
}

pub fn assert_unquoted(failure: &Failure) {
    assert!(
        !failure.to_string().to_lowercase().contains("is 4111"),
        "{failure}"
    );
}

pub async fn damaged_answers_are_played_or_refused(new: NewFixture) {
    // Damage can make a reply look like silence. Lanes wait for their timeouts side by side.
    let lanes = (0..LANES).map(|lane| async move {
        let rig = Rig::start(new, "timeout: 1s\nattempts: 1").await;
        let mut replies = Vec::new();
        for round in 0..ROUNDS {
            let mut random = Rng::with_seed(lane * ROUNDS + round);
            rig.rewrite_replies(move |reply| damaged(reply, &mut random));
            replies.push(rig.turn(round, None).await.reply);
        }
        (rig.pipeline.kind(), replies)
    });
    let lanes = join_all(lanes).await;
    let mut corpus = Corpus::new(&format!("damaged-{}", lanes[0].0));
    let (mut played, mut refused) = (0, 0);
    for reply in lanes.into_iter().flat_map(|(_, replies)| replies) {
        match reply {
            Ok(reply) => {
                played += 1;
                corpus.add(&reply);
            }
            Err(failure) => {
                refused += usize::from(failure.cause != Cause::BackendTimeout);
                assert_unquoted(&failure);
            }
        }
    }
    assert!(
        played >= 10 && refused >= 10,
        "{played} played, {refused} refused"
    );
    corpus.save();
}
