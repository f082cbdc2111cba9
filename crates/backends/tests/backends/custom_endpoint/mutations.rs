//! The contract's examples, damaged: each is played, or refused with a path.

use fastrand::Rng;

use super::{Bot, contract};
use crate::{
    conformance::{
        corpus::Corpus,
        mutations::{assert_unquoted, damaged},
    },
    support::service::bytes,
};

#[tokio::test]
async fn a_refusal_always_names_its_path() {
    let bot = Bot::start().await;
    let mut random = Rng::with_seed(2);
    let (mut played, mut refused) = (0, 0);
    let mut session = bot.turn(None, [bytes(""), bytes("")]).await.session;
    let mut corpus = Corpus::new("damaged-examples");
    for _ in 0..1_000 {
        let body = random.choice(contract::examples("Answer")).unwrap();
        let wire = damaged(body.clone(), &mut random);
        let outcome = bot.turn(session, [bytes(wire)]).await;
        session = outcome.session;
        match outcome.reply {
            Ok(reply) => {
                played += 1;
                assert!(!reply.items.is_empty() || reply.action.is_some(), "{body}");
                corpus.add(&reply);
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
                assert_unquoted(&failure);
            }
        }
    }
    assert!(
        played > 100 && refused > 100,
        "{played} played, {refused} refused"
    );
    corpus.save();
}
