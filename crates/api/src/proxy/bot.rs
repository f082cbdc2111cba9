//! One environment of one bot: asking its backend, and saying how it is.

use std::{panic::AssertUnwindSafe, sync::Arc, time::Duration};

use botgate_backends::{Conversation, Outcome, Pipeline};
use botgate_core::{Action, BackendSession, Cause, Failure, Reply, Turn};
use futures_util::FutureExt;
use tokio::{
    sync::Mutex,
    time::{Instant, timeout, timeout_at},
};

use super::{
    answer::{self, Answer},
    metrics::BotMetrics,
};

const HEALTH_LIMIT: Duration = Duration::from_secs(10);
const HEALTH_KEPT: Duration = Duration::from_secs(2);
/// A bot that never falls quiet holds its answer back for no more than this many pauses.
const MOST_PAUSES: usize = 10;

#[derive(Debug)]
pub(super) struct Bot {
    pub pipeline: Pipeline,
    pub fallback_skill: Option<String>,
    pub gather: Duration,
    pub metrics: Arc<BotMetrics>,
    pub health: Mutex<Option<(&'static str, Instant)>>,
}

impl Bot {
    pub async fn state(&self) -> &'static str {
        let mut health = self.health.lock().await;
        if let Some((state, _)) = health.filter(|(_, at)| at.elapsed() < HEALTH_KEPT) {
            return state;
        }
        let checked = timeout(HEALTH_LIMIT, self.pipeline.health()).await;
        let state = match checked.unwrap_or_else(|_| Err(too_slow())) {
            Ok(()) => "online",
            Err(failure) => {
                tracing::warn!(cause = %failure.cause, detail = failure.detail, "health check failed");
                match failure.cause {
                    Cause::BackendOffline => "offline",
                    Cause::BackendRateLimited => "online",
                    _ => "error",
                }
            }
        };
        *health = Some((state, Instant::now()));
        state
    }

    /// Runs a turn, and returns the session for the next.
    pub async fn ask(
        &self,
        conversation: Conversation,
        turn: Turn,
        session: BackendSession,
        deadline: Instant,
    ) -> (Answer, BackendSession) {
        let _timer = self.metrics.start_turn();
        let asking = self.converse(Arc::new(conversation), turn, session.clone(), deadline);
        // A fault in an adapter must cost one turn, and not leave the conversation held.
        let outcome = AssertUnwindSafe(asking).catch_unwind().await;
        let Outcome { reply, mut session } = outcome.unwrap_or_else(|_| {
            let failure = Failure::new(Cause::InvalidReply, "botgate failed while reading it");
            let reply = Err(failure);
            Outcome { reply, session }
        });
        let encoded = reply.and_then(|reply| {
            // If the conversation comes back to the bot, it starts afresh.
            if let Some(Action::Transfer(_) | Action::Close { .. }) = reply.action {
                session = None;
            }
            answer::encode(&reply, self.fallback_skill.as_deref())
        });
        let answer = match encoded {
            Ok(body) => {
                self.metrics.count_turn("answered");
                Answer::Reply(body)
            }
            Err(failure) => {
                let Failure {
                    cause,
                    detail,
                    path,
                } = &failure;
                tracing::warn!(%cause, detail, path, "turn failed");
                self.metrics.count_turn(cause.as_str());
                failure.into()
            }
        };
        (answer, session)
    }

    async fn converse(
        &self,
        conversation: Arc<Conversation>,
        turn: Turn,
        session: BackendSession,
        deadline: Instant,
    ) -> Outcome {
        let asking = self
            .pipeline
            .turn(conversation.clone(), turn, session.clone());
        let Ok(mut outcome) = timeout_at(deadline, asking).await else {
            let reply = Err(too_slow());
            return Outcome { reply, session };
        };
        if let Outcome {
            reply: Ok(reply),
            session,
        } = &mut outcome
            && self.pipeline.listens()
        {
            self.gather(&conversation, reply, session, deadline).await;
        }
        outcome
    }

    /// Adds what the bot says straight after. Whatever is not taken here, the next turn reads.
    async fn gather(
        &self,
        conversation: &Arc<Conversation>,
        reply: &mut Reply,
        session: &mut BackendSession,
        deadline: Instant,
    ) {
        for _ in 0..MOST_PAUSES {
            // So far there may be only what the bot said before the message.
            let until = match self.pipeline.owes_answer(session) {
                true => deadline,
                false => deadline.min(Instant::now() + self.gather),
            };
            if reply.action.is_some() || session.is_none() || until <= Instant::now() {
                return;
            }
            let listening = self.pipeline.listen(conversation.clone(), session.clone());
            let Ok(Outcome {
                reply: Ok(more),
                session: next,
            }) = timeout_at(until, listening).await
            else {
                return;
            };
            reply.items.extend(more.items);
            reply.action = more.action;
            if reply.intents.is_empty() {
                reply.intents = more.intents;
            }
            *session = next;
        }
    }
}

fn too_slow() -> Failure {
    Failure::new(
        Cause::BackendTimeout,
        "no answer in the time that the caller has",
    )
}
