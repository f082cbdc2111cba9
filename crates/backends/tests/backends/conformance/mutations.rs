//! Damaged answers: each is played or refused, and none is quoted.

use botgate_core::{Cause, Failure};
use fastrand::Rng;
use futures_util::future::join_all;

use super::{corpus::Corpus, fixture::NewFixture, rig::Rig};
pub use crate::damage::damaged;

const LANES: u64 = 10;
const ROUNDS: u64 = 30;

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
