//! Runs a turn at the backend, in a task of its own.

use std::{panic::AssertUnwindSafe, sync::Arc, time::Duration};

use botgate_backends::{Conversation, Outcome};
use botgate_core::{
    BackendSession, Cause, ConversationInfo, Failure, Sdes, Turn,
    conversation::{Input, Op},
};
use botgate_platform::{Login, Profile, Request};
use futures_util::FutureExt;
use tokio::{sync::oneshot, time::timeout};
use tracing::Instrument;

use super::{Finished, Session, Tag, Visit};
use crate::bot::Bot;

/// The first turn waits this long for engagement attributes, and then goes without them.
const SDES_LIMIT: Duration = Duration::from_millis(1500);

pub(super) struct Answered {
    context: Arc<Conversation>,
    outcome: Outcome,
}

/// The backend's view of a conversation, or what is needed to make it.
enum Context {
    Known(Arc<Conversation>),
    Wanted(Box<Sources>),
}

struct Sources {
    info: ConversationInfo,
    login: Option<Login>,
    profile: oneshot::Receiver<Profile>,
}

impl Session {
    pub(super) fn ask_backend(
        &mut self,
        visit: &Visit,
        op: Op,
        turn: Turn,
        session: BackendSession,
    ) {
        let Some(context) = self.context(visit) else {
            return;
        };
        let (bot, asked) = (self.bot.clone(), visit.clone());
        let span = tracing::error_span!("turn", conversation = %visit.conversation);
        let call = async move {
            let context = match context {
                Context::Known(context) => context,
                Context::Wanted(sources) => Box::pin(sources.gather()).await,
            };
            let outcome = call(&bot, context.clone(), turn, session).await;
            Finished::Backend(asked, op, Answered { context, outcome })
        };
        let handle = self.tasks.spawn(call.instrument(span));
        if let Some(earlier) = self
            .slot(visit)
            .and_then(|slot| slot.backend_call.replace(handle))
        {
            earlier.abort();
        }
    }

    fn context(&mut self, visit: &Visit) -> Option<Context> {
        let slot = self.slot(visit)?;
        if let Some(context) = &slot.context {
            return Some(Context::Known(context.clone()));
        }
        let info = slot.info.clone();
        if !self.bot.reads_sdes {
            return Some(Context::Known(Arc::new(Conversation::new(info, None))));
        }
        let (sender, profile) = oneshot::channel();
        if let Some(consumer) = info.visitor.consumer.clone() {
            self.agent
                .send(Request::UserProfile(consumer), Tag::Profile(sender));
        }
        Some(Context::Wanted(Box::new(Sources {
            info,
            login: self.agent.login(),
            profile,
        })))
    }

    pub(super) fn on_answered(&mut self, visit: &Visit, op: Op, answered: Answered) {
        let Some(slot) = self.slot(visit) else {
            return;
        };
        slot.context = Some(answered.context);
        slot.backend_call.take_if(|call| call.is_finished());
        let Outcome { reply, session } = answered.outcome;
        self.deliver(visit, Input::Answered { op, reply, session });
    }
}

async fn call(
    bot: &Bot,
    context: Arc<Conversation>,
    turn: Turn,
    session: BackendSession,
) -> Outcome {
    let refusal = bot.health.borrow().refusal();
    let failure = match refusal {
        Some(failure) => failure,
        None => {
            let _timer = bot.metrics.backend_duration.start_timer();
            let turn = bot.pipeline.turn(context, turn, session.clone());
            // A fault in an adapter must cost one turn, and not leave its consumer waiting.
            match AssertUnwindSafe(turn).catch_unwind().await {
                Ok(outcome) => return outcome,
                Err(_) => Failure::new(Cause::InvalidReply, "botgate failed while reading it"),
            }
        }
    };
    Outcome {
        reply: Err(failure),
        session,
    }
}

impl Sources {
    /// Whatever is missing or late is left out.
    async fn gather(self: Box<Self>) -> Arc<Conversation> {
        let Self {
            info,
            login,
            profile,
        } = *self;
        let recorded = async {
            let sdes = login?.engagement_attributes(&info.conversation).await;
            sdes.inspect_err(|error| tracing::debug!(%error, "no engagement attributes"))
                .ok()
        };
        let (recorded, profile) =
            tokio::join!(timeout(SDES_LIMIT, recorded), timeout(SDES_LIMIT, profile));
        let mut sdes: Sdes = recorded.ok().flatten().unwrap_or_default();
        if let Ok(Ok(profile)) = profile {
            for (kind, value) in profile.sdes {
                sdes.authenticated.entry(kind).or_insert(value);
            }
        }
        Arc::new(Conversation::new(info, Some(sdes)))
    }
}
