//! Talks to a bot's backend as a made-up consumer, for the console and for `botgate test`.
//!
//! It has a [`Pipeline`] of its own, so it shares no breaker, slot or metric with live traffic,
//! and works while the bot is stopped. It never logs in to the platform.

mod conversation;
mod seal;

use std::{sync::Arc, time::Duration};

use botgate_backends::{Exchange, Outcome, Pipeline, Tap};
use botgate_core::{AccountId, Action, Failure, Reply};
use botgate_net::Http;
use botgate_platform::Platform;
use tokio::time::{Instant, timeout_at};

pub use self::{
    conversation::{Say, TestConversation},
    seal::Seal,
};
use crate::{BotSettings, Gateway, Limits};

/// A bot that speaks between turns has finished once it is silent for this long.
const QUIET: Duration = Duration::from_secs(1);
/// A bot that never falls silent is left after this long, or this many replies.
const LONGEST_FOLLOW_UP: Duration = Duration::from_secs(10);
const MOST_REPLIES: usize = 20;

#[derive(Clone, Debug)]
pub struct Tester {
    pipeline: Pipeline,
    bot: Arc<BotSettings>,
}

/// What came of one thing said, or of a wait.
#[derive(Debug, Default)]
pub struct TestTurn {
    /// The answer, and then whatever the bot added by itself.
    pub replies: Vec<Reply>,
    /// Where a live conversation would have gone to the fallback.
    pub failure: Option<Failure>,
    pub exchanges: Vec<Exchange>,
}

impl Gateway {
    pub fn tester(&self, bot: &str) -> Option<Tester> {
        let bot = self.members().into_iter().find(|b| b.id.as_str() == bot)?;
        Some(bot.tester.clone())
    }
}

impl Tester {
    /// Nothing is contacted yet.
    pub fn new(
        bot: &BotSettings,
        http: &Http,
        platform: &Platform,
        limits: &Limits,
    ) -> Result<Self, Failure> {
        let mut bot = bot.clone();
        // Someone who is mending a bot wants each failure's own cause.
        bot.backend.breaker.conversations = 0;
        Ok(Self {
            pipeline: crate::pipeline(&bot, http, platform, limits, Arc::new(()))?,
            bot: Arc::new(bot),
        })
    }

    pub fn begin(&self) -> TestConversation {
        TestConversation::new(self.account())
    }

    /// Whether the bot can speak between turns.
    pub fn listens(&self) -> bool {
        self.pipeline.listens()
    }

    pub async fn say(&self, conversation: &mut TestConversation, say: Say) -> TestTurn {
        tapped(async |heard| {
            let turn = conversation.turn(say);
            let (context, session) = conversation.parts();
            let outcome = self.pipeline.turn(context, turn, session).await;
            heard.take(outcome, conversation);
            self.follow(conversation, QUIET, heard).await;
            // `botgate test` may end with this turn.
            self.pipeline.settle_hooks().await;
        })
        .await
    }

    /// Waits up to `patience` for the bot to speak unasked. It returns at once if it cannot.
    pub async fn listen(
        &self,
        conversation: &mut TestConversation,
        patience: Duration,
    ) -> TestTurn {
        let heard = tapped(async |heard| self.follow(conversation, patience, heard).await).await;
        self.pipeline.settle_hooks().await;
        heard
    }

    async fn follow(
        &self,
        conversation: &mut TestConversation,
        patience: Duration,
        heard: &mut TestTurn,
    ) {
        let mut until = Instant::now() + patience;
        let latest = until + LONGEST_FOLLOW_UP;
        while self.listens() && !heard.is_final() && heard.replies.len() < MOST_REPLIES {
            let (context, session) = conversation.parts();
            let listening = self.pipeline.listen(context, session);
            let Ok(outcome) = timeout_at(until, listening).await else {
                return;
            };
            if heard.take(outcome, conversation) {
                until = latest.min(Instant::now() + QUIET);
            } else if Instant::now() >= until {
                return;
            }
        }
    }

    fn account(&self) -> AccountId {
        self.bot.account.as_str().into()
    }
}

async fn tapped(work: impl AsyncFnOnce(&mut TestTurn)) -> TestTurn {
    let mut heard = TestTurn::default();
    let ((), exchanges) = Tap::record(work(&mut heard)).await;
    TestTurn { exchanges, ..heard }
}

impl TestTurn {
    /// Whether a live conversation would now have left the bot.
    pub fn is_final(&self) -> bool {
        let mut actions = self.replies.iter().flat_map(|reply| &reply.action);
        self.failure.is_some()
            || actions.any(|action| matches!(action, Action::Transfer(_) | Action::Close { .. }))
    }

    /// Whether there was anything in it.
    fn take(&mut self, outcome: Outcome, conversation: &mut TestConversation) -> bool {
        conversation.set_session(outcome.session);
        match outcome.reply {
            Ok(reply) if reply.items.is_empty() && reply.action.is_none() => return false,
            Ok(reply) => {
                conversation.pass(&reply);
                self.replies.push(reply);
            }
            Err(failure) => self.failure = Some(failure),
        }
        true
    }
}
