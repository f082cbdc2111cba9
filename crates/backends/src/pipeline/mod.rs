//! The policies that every backend gets, composed once as tower layers.

mod breaker;
mod retry;

use std::{fmt, sync::Arc, time::Duration};

use botgate_config::Problems;
use botgate_core::{BackendSession, Cause, Failure, Line, Reply, Turn};
use tower::{ServiceBuilder, ServiceExt, util::BoxCloneSyncService};

pub use self::breaker::BreakerSettings;
use self::{breaker::Breaker, retry::RetryPolicy};
use crate::{
    AttemptError, Backend, BackendSettings, Call, Conversation, Environment, HookSettings, Notice,
    hooks::Hooks,
};

/// One bot's backend, ready to be asked. Clones share the concurrency limit and the tokens.
#[derive(Clone)]
pub struct Pipeline(Arc<Inner>, Option<Arc<Hooks>>);

struct Inner {
    backend: Arc<dyn Backend>,
    turns: BoxCloneSyncService<Arc<Call>, Reply, AttemptError>,
    breaker: Arc<Breaker>,
    timeout: Duration,
    health_interval: Duration,
}

/// How a turn ended.
#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    pub reply: Result<Reply, Failure>,
    /// To be stored and given to the next turn, even if this one failed.
    pub session: BackendSession,
}

/// One step of a connection test, with what it found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Check {
    pub name: &'static str,
    pub result: Result<String, Failure>,
}

impl Pipeline {
    /// Makes no request. It fails on settings that do not validate.
    pub fn new(settings: &BackendSettings, environment: Environment) -> Result<Self, Failure> {
        let backend = settings.backend(&environment)?;
        Self::around(backend, settings, environment)
    }

    /// Applies the policies of `settings` to `backend`, whichever vendor the settings name.
    pub fn around(
        backend: Arc<dyn Backend>,
        settings: &BackendSettings,
        environment: Environment,
    ) -> Result<Self, Failure> {
        refuse_invalid(settings, &environment)?;
        let timeout = settings.timeout.get();
        let adapter = Arc::clone(&backend);
        let breaker = Breaker::new(settings.breaker);
        // From the outside in. A turn keeps its slot between attempts, and its time starts only
        // once it has one.
        let turns = ServiceBuilder::new()
            .concurrency_limit(environment.limits.turns_in_flight)
            .layer_fn(|inner| breaker.around(inner))
            .retry(RetryPolicy::new(settings, environment.observer))
            .service_fn(move |call: Arc<Call>| {
                let adapter = Arc::clone(&adapter);
                async move {
                    adapter.admit().await;
                    let result = call.within(timeout, adapter.attempt(&call)).await;
                    result.unwrap_or_else(|| Err(AttemptError::transient(timed_out(timeout))))
                }
            });
        let inner = Inner {
            backend,
            turns: BoxCloneSyncService::new(turns),
            breaker,
            timeout,
            health_interval: settings.health_interval.get(),
        };
        Ok(Self(Arc::new(inner), None))
    }

    /// Runs these hooks around every turn.
    pub fn with_hooks(
        self,
        settings: &HookSettings,
        environment: &Environment,
    ) -> Result<Self, Failure> {
        let hooks = Hooks::new(settings, self.kind(), environment)?;
        Ok(Self(self.0, Some(Arc::new(hooks))))
    }

    /// Tells the error hook of a failure, without waiting. The caller may report them all: one
    /// that a turn has just returned is not told twice.
    pub fn report_failure(&self, conversation: &Conversation, failure: &Failure) {
        conversation.hooks.resume(self.1.as_ref());
        conversation.raise_once(failure);
    }

    /// Lets calls to the error hook finish, before the process ends.
    pub async fn settle_hooks(&self) {
        if let Some(hooks) = &self.1 {
            hooks.settle().await;
        }
    }

    /// Asks the bot. Dropping the future cancels the request and frees its slot.
    pub async fn turn(
        &self,
        conversation: Arc<Conversation>,
        turn: Turn,
        session: BackendSession,
    ) -> Outcome {
        self.turn_with_transcript(conversation, turn, session, None)
            .await
    }

    /// See [`Backend::transcript_len`].
    pub fn transcript_len(&self) -> usize {
        self.0.backend.transcript_len()
    }

    /// Like [`turn`](Self::turn), for a caller that can read the platform's history.
    pub async fn turn_with_transcript(
        &self,
        conversation: Arc<Conversation>,
        turn: Turn,
        session: BackendSession,
        transcript: Option<Vec<Line>>,
    ) -> Outcome {
        conversation.hooks.begin_turn(self.1.as_ref());
        if let Some(failure) = self.0.breaker.refusal() {
            conversation.conclude_hooks(Some(&failure));
            let reply = Err(failure);
            return Outcome { reply, session };
        }
        let mut call = Call::new(conversation, turn, session);
        call.transcript = transcript;
        let call = Arc::new(call);
        let reply = self.0.turns.clone().oneshot(Arc::clone(&call)).await;
        let reply = reply.map_err(Failure::from);
        call.conversation.conclude_hooks(reply.as_ref().err());
        Outcome {
            reply,
            session: call.session(),
        }
    }

    /// Whether [`listen`](Self::listen) can ever end.
    pub fn listens(&self) -> bool {
        self.0.backend.listens()
    }

    /// See [`Backend::owes_answer`].
    pub fn owes_answer(&self, session: &BackendSession) -> bool {
        self.0.backend.owes_answer(session)
    }

    /// Waits for the bot to speak between turns, with no slot and no timeout. Drop the future
    /// before a turn: whatever it had heard is heard again from the same `session`.
    pub async fn listen(
        &self,
        conversation: Arc<Conversation>,
        session: BackendSession,
    ) -> Outcome {
        conversation.hooks.resume(self.1.as_ref());
        let outcome = self.0.backend.listen(&conversation, session).await;
        conversation.conclude_hooks(outcome.reply.as_ref().err());
        outcome
    }

    /// Makes one attempt, which takes no turn's slot, runs no hook and cannot open the breaker.
    pub async fn notify(
        &self,
        conversation: &Conversation,
        session: &BackendSession,
        notice: Notice,
    ) -> Result<(), Failure> {
        match self.0.breaker.refusal() {
            Some(failure) => Err(failure),
            None => (self.in_time(self.0.backend.notify(conversation, session, notice))).await,
        }
    }

    /// Asks once whether the bot can answer. The cause is [`Cause::BackendOffline`] only if the
    /// bot itself says that it cannot.
    pub async fn health(&self) -> Result<(), Failure> {
        self.in_time(self.0.backend.health()).await
    }

    /// Tests the connection step by step, without touching a conversation.
    pub async fn diagnose(&self) -> Vec<Check> {
        let mut checks = Vec::new();
        for probe in self.0.backend.probes() {
            let (name, result) = (probe.name, self.in_time(probe.run).await);
            // Without a token, every later step would only repeat this failure.
            let hopeless = matches!(&result, Err(f) if f.cause == Cause::TokenUnavailable);
            checks.push(Check { name, result });
            if hopeless {
                break;
            }
        }
        checks
    }

    pub fn breaker_is_open(&self) -> bool {
        self.0.breaker.is_open()
    }

    pub fn health_interval(&self) -> Duration {
        self.0.health_interval
    }

    /// The `type` in the configuration.
    pub fn kind(&self) -> &'static str {
        self.0.backend.kind()
    }

    async fn in_time<T>(
        &self,
        work: impl Future<Output = Result<T, Failure>>,
    ) -> Result<T, Failure> {
        let result = tokio::time::timeout(self.0.timeout, work).await;
        result.unwrap_or_else(|_| Err(timed_out(self.0.timeout)))
    }
}

impl fmt::Debug for Pipeline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Pipeline").field(&self.0.backend).finish()
    }
}

fn refuse_invalid(settings: &BackendSettings, environment: &Environment) -> Result<(), Failure> {
    let mut problems = Problems::of(settings).into_vec();
    problems.extend(Problems::of(&environment.limits).into_vec());
    if problems.is_empty() {
        return Ok(());
    }
    let problems: Vec<_> = problems.iter().map(ToString::to_string).collect();
    let detail = format!("invalid settings: {}", problems.join("; "));
    Err(Failure::new(Cause::BackendUnreachable, detail))
}

fn timed_out(timeout: Duration) -> Failure {
    let detail = format!("no answer within {timeout:?}");
    Failure::new(Cause::BackendTimeout, detail)
}
