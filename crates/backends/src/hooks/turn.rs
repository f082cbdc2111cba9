//! What the hooks remember of a conversation's latest turn, and the calls that adapters make.

use std::{
    pin::pin,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use botgate_core::{Cause, Failure};
use botgate_net::Response;
use serde::Serialize;
use serde_json::Value;
use tokio::time::{Instant, timeout_at};

use super::{Hooks, Transform};
use crate::{Call, Conversation};

/// More of a refusal's body than this is not kept for the error hook.
const LARGEST_REFUSAL: usize = 16 * 1024;

/// Empty unless the conversation's bot has hooks.
#[derive(Default)]
pub(crate) struct Attached(Mutex<Option<Box<State>>>);

struct State {
    hooks: Arc<Hooks>,
    /// What the pre hook was given in this turn, and what it made of it.
    rewritten: Option<(Value, Option<Value>)>,
    /// The vendor's request and response, kept only for an error hook.
    request: Value,
    response: Value,
    /// The time that hooks have taken. One that is running counts with its whole timeout.
    spent: Duration,
    /// A failure that the pipeline has raised, and that its caller will report too.
    raised: Option<Cause>,
}

impl State {
    fn new(hooks: &Arc<Hooks>) -> Box<Self> {
        Box::new(Self {
            hooks: hooks.clone(),
            rewritten: None,
            request: Value::Null,
            response: Value::Null,
            spent: Duration::ZERO,
            raised: None,
        })
    }
}

impl Attached {
    pub fn begin_turn(&self, hooks: Option<&Arc<Hooks>>) {
        *self.lock() = hooks.map(State::new);
    }

    /// For work between turns, which keeps what the last turn left.
    pub fn resume(&self, hooks: Option<&Arc<Hooks>>) {
        match (&mut *self.lock(), hooks) {
            (Some(state), Some(hooks)) => state.hooks = hooks.clone(),
            (state, hooks) => *state = hooks.map(State::new),
        }
    }

    fn lock(&self) -> std::sync::MutexGuard<'_, Option<Box<State>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn with<T>(&self, act: impl FnOnce(&mut State) -> T) -> Option<T> {
        self.lock().as_deref_mut().map(act)
    }

    fn hooks(&self) -> Option<Arc<Hooks>> {
        self.with(|state| state.hooks.clone())
    }

    fn note(&self, write: impl FnOnce(&mut State)) {
        self.with(|state| state.hooks.error.is_some().then(|| write(state)));
    }
}

impl Call {
    /// The request to send in place of `request`. The hook runs once for a turn's attempts, so
    /// that each sends the same body.
    pub async fn pre_hook(&self, request: Value) -> Result<Value, Failure> {
        Ok(self.replacement_for(&request).await?.unwrap_or(request))
    }

    /// As [`pre_hook`](Self::pre_hook), for a request that is not built as a [`Value`].
    pub async fn replacement_for(
        &self,
        request: &(impl Serialize + Sync),
    ) -> Result<Option<Value>, Failure> {
        let Some(hooks) = self.conversation.hooks.hooks() else {
            return Ok(None);
        };
        let request = serde_json::to_value(request).map_err(|_| {
            Failure::new(Cause::HookFailed, "the request nests too deeply for a hook")
        });
        match (request, &hooks.pre) {
            // Boxed, so that turns without hooks do not carry its size.
            (Ok(request), _) => Box::pin(self.conversation.rewrite(&hooks, request)).await,
            (Err(failure), Some(_)) => Err(failure),
            (Err(_), None) => Ok(None),
        }
    }

    /// The response to read in place of `response`, which the vendor gave with a success.
    pub async fn post_hook(&self, response: Value) -> Result<Value, Failure> {
        self.conversation.post_hook(response).await
    }

    /// Keeps the vendor's account of a failure for the error hook. One that refuses credentials
    /// may quote them, and is left out.
    pub(crate) fn note_refusal(&self, response: &Response) {
        let status = response.status;
        if status.is_success() || matches!(status.as_u16(), 401 | 403) {
            return;
        }
        self.conversation.hooks.note(|state| {
            let text = response.text();
            let text = &text[..text.floor_char_boundary(LARGEST_REFUSAL)];
            state.response = serde_json::from_str(text).unwrap_or_else(|_| text.into());
        });
    }

    /// A timeout whose clock stands still while a hook runs. Otherwise a slow hook would pass for
    /// a slow backend: be retried, and open the breaker.
    pub(crate) async fn within<T>(
        &self,
        limit: Duration,
        work: impl Future<Output = T>,
    ) -> Option<T> {
        let attached = &self.conversation.hooks;
        let spent = || attached.with(|state| state.spent).unwrap_or_default();
        let (began, before) = (Instant::now(), spent());
        let deadline = || began + limit + spent().saturating_sub(before);
        let mut work = pin!(work);
        loop {
            match timeout_at(deadline(), &mut work).await {
                Ok(output) => return Some(output),
                Err(_) if deadline() <= Instant::now() => return None,
                Err(_) => {}
            }
        }
    }
}

impl Conversation {
    /// As [`Call::post_hook`], and also for what a bot says between turns.
    pub async fn post_hook(&self, response: Value) -> Result<Value, Failure> {
        let Some(hooks) = self.hooks.hooks() else {
            return Ok(response);
        };
        self.hooks.note(|state| state.response = response.clone());
        let Some(post) = &hooks.post else {
            return Ok(response);
        };
        let Some(replaced) = Box::pin(self.timed(&hooks, post, &response)).await? else {
            return Ok(response);
        };
        self.hooks.note(|state| state.response = replaced.clone());
        Ok(replaced)
    }

    /// Whether any hook would look at a response, for an adapter that has to assemble one.
    pub(crate) fn has_hooks(&self) -> bool {
        self.hooks.lock().is_some()
    }

    async fn rewrite(&self, hooks: &Hooks, request: Value) -> Result<Option<Value>, Failure> {
        let attached = &self.hooks;
        attached.note(|state| (state.request, state.response) = (request.clone(), Value::Null));
        let Some(pre) = &hooks.pre else {
            return Ok(None);
        };
        let earlier = attached.with(|state| state.rewritten.take()).flatten();
        let replaced = match earlier {
            Some((given, replaced)) if given == request => replaced,
            _ => self.timed(hooks, pre, &request).await?,
        };
        if let Some(replaced) = &replaced {
            attached.note(|state| state.request = replaced.clone());
        }
        attached.with(|state| state.rewritten = Some((request, replaced.clone())));
        Ok(replaced)
    }

    async fn timed(
        &self,
        hooks: &Hooks,
        transform: &Transform,
        payload: &Value,
    ) -> Result<Option<Value>, Failure> {
        let (began, allowed) = (Instant::now(), transform.target.timeout);
        self.hooks.with(|state| state.spent += allowed);
        let id = &self.info().conversation;
        let result = hooks.run(transform, id, payload).await;
        let unused = allowed.saturating_sub(began.elapsed());
        self.hooks
            .with(|state| state.spent = state.spent.saturating_sub(unused));
        result
    }

    /// Ends a turn or a wait at the backend.
    pub(crate) fn conclude_hooks(&self, failure: Option<&Failure>) {
        self.hooks.with(|state| {
            state.rewritten = None;
            if let Some(failure) = failure {
                self.raise(state, failure);
                state.raised = Some(failure.cause);
            }
        });
    }

    /// Raises a failure, unless it is the one that [`conclude_hooks`](Self::conclude_hooks) did.
    pub(crate) fn raise_once(&self, failure: &Failure) {
        self.hooks.with(|state| {
            let known = state.raised.take_if(|cause| *cause == failure.cause);
            if known.is_none() {
                self.raise(state, failure);
            }
        });
    }

    fn raise(&self, state: &State, failure: &Failure) {
        let Some(alarm) = &state.hooks.error else {
            return;
        };
        let exchange = match failure.cause {
            // What is kept belongs to an earlier turn.
            Cause::BackendOffline | Cause::HistoryFailed => (Value::Null, Value::Null),
            _ => (state.request.clone(), state.response.clone()),
        };
        alarm.raise(&self.info().conversation, failure, exchange);
    }
}
