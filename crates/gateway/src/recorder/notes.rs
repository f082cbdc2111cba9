//! What a bot's sessions leave for the recorder. The lock is never held across I/O.

use std::{
    collections::{HashMap, VecDeque},
    sync::{
        LazyLock, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicU64, Ordering},
    },
};

use botgate_core::{ConversationId, Failure};
use botgate_store::ledger::{ErrorEntry, OpenConversation};

use super::now_ms;

/// Errors of one bot between two passes. Past it, the oldest are dropped.
const WAITING_ERRORS: usize = 1_000;
const DETAIL_CHARACTERS: usize = 1_000;

/// Holds nothing where there is no recorder.
#[derive(Debug)]
pub(crate) struct Notes(Option<Mutex<Pad>>);

#[derive(Debug, Default)]
struct Pad {
    /// By username and conversation, since one user may join before another hears that it left.
    open: HashMap<(String, ConversationId), OpenConversation>,
    news: News,
}

/// What has happened since the recorder last looked.
#[derive(Debug, Default)]
pub(super) struct News {
    pub started: i64,
    pub open_changed: bool,
    pub errors: VecDeque<ErrorEntry>,
}

impl Notes {
    pub fn new(recorded: bool) -> Self {
        Self(recorded.then(Mutex::default))
    }

    fn pad(&self) -> Option<MutexGuard<'_, Pad>> {
        let pad = self.0.as_ref()?;
        Some(pad.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// A `resumed` conversation was counted by the session that first joined it.
    pub fn joined(&self, username: &str, conversation: &ConversationId, resumed: bool) {
        let Some(mut pad) = self.pad() else { return };
        let (id, at) = stamp();
        let open = OpenConversation {
            id,
            at,
            conversation: conversation.to_string(),
            username: username.into(),
        };
        pad.open
            .insert((username.into(), conversation.clone()), open);
        pad.news.started += i64::from(!resumed);
        pad.news.open_changed = true;
    }

    pub fn left(&self, username: &str, conversation: &ConversationId) {
        let Some(mut pad) = self.pad() else { return };
        pad.open.remove(&(username.into(), conversation.clone()));
        pad.news.open_changed = true;
    }

    pub fn session_ended(&self, username: &str) {
        let Some(mut pad) = self.pad() else { return };
        pad.open.retain(|(holder, _), _| holder != username);
        pad.news.open_changed = true;
    }

    pub fn failed(&self, conversation: &ConversationId, failure: &Failure) {
        let Some(mut pad) = self.pad() else { return };
        let clipped = |text: &str| text.chars().take(DETAIL_CHARACTERS).collect();
        let (id, at) = stamp();
        let errors = &mut pad.news.errors;
        if errors.len() == WAITING_ERRORS {
            errors.pop_front();
        }
        errors.push_back(ErrorEntry {
            id,
            at,
            conversation: conversation.to_string(),
            cause: failure.cause.to_string(),
            detail: clipped(&failure.detail),
            path: failure.path.as_deref().map(clipped),
        });
    }

    pub(super) fn take_news(&self) -> News {
        self.pad()
            .map(|mut pad| std::mem::take(&mut pad.news))
            .unwrap_or_default()
    }

    pub(super) fn open(&self) -> Vec<OpenConversation> {
        self.pad()
            .map(|pad| pad.open.values().cloned().collect())
            .unwrap_or_default()
    }
}

/// The time, and an id that sorts by it. The count starts at random, which keeps replicas apart.
fn stamp() -> (String, i64) {
    static COUNT: LazyLock<AtomicU64> = LazyLock::new(|| fastrand::u64(..1 << 47).into());
    let (at, count) = (now_ms(), COUNT.fetch_add(1, Ordering::Relaxed));
    (format!("{at:012x}{count:012x}"), at)
}
