//! A Bot Framework bot or a Copilot Studio agent, through Direct Line 3.0.
//!
//! A conversation there is a log that both sides add to at any time. The [`Session`] says how much
//! of it the gateway has taken; everything in [`Live`] can be made again from that.

mod activity;
mod api;
mod cursor;
mod error;
mod feed;
mod hooked;
mod listen;
mod post;
mod reply;
mod session;
mod settings;
mod status;
mod stream;
mod token;
mod turn;

use std::{sync::Arc, time::Duration};

use botgate_core::{BackendSession, Failure, Reply};
use futures_util::future::BoxFuture;
use tokio::{
    sync::Mutex,
    time::{Instant, timeout},
};

pub use self::settings::{DirectLineSettings, Region};
use self::{
    api::Api,
    error::{ApiError, Kind},
    feed::{Feed, Pace},
    post::Post,
    session::Session,
};
use crate::{
    AttemptError, Backend, BackendSettings, Call, Conversation, Environment, Notice, Outcome, Probe,
};

/// Lets frames that are already on their way join the same reply.
const FRAME_GAP: Duration = Duration::from_millis(40);
/// A bot that never falls quiet holds a reply back for no more than this many pauses.
const MOST_PAUSES: usize = 10;

#[derive(Debug)]
pub(crate) struct DirectLine {
    api: Arc<Api>,
    timeout: Duration,
}

/// What a conversation keeps in memory between calls.
#[derive(Default)]
struct Live {
    feed: Option<Feed>,
    /// The latest turn's, once it may have left.
    post: Option<Post>,
    /// When a failed token refresh may be tried again.
    refresh_at: Option<Instant>,
}

impl DirectLine {
    pub(crate) fn new(
        settings: &DirectLineSettings,
        shared: &BackendSettings,
        environment: &Environment,
    ) -> Self {
        Self {
            api: Arc::new(Api::new(settings, shared.allow_http, environment)),
            timeout: shared.timeout.get(),
        }
    }

    /// The feed, set to read on from `session`. Both end up with the newer of their tokens.
    fn resume<'a>(&self, feed: &'a mut Option<Feed>, session: &mut Session) -> &'a mut Feed {
        feed.take_if(|feed| feed.address.conversation != session.conversation);
        let resumed = || Feed::resumed(Arc::clone(&self.api), session.address(), session.streams);
        let feed = feed.get_or_insert_with(resumed);
        if let (Some(held), Some(stored)) = (&feed.address.token, &session.token)
            && held.is_newer_than(stored)
        {
            session.token = Some(held.clone());
        }
        feed.address.token.clone_from(&session.token);
        feed.rewind(&session.cursor);
        feed
    }

    /// Reads whatever belongs with what has just been read. Nothing can follow a transfer or a
    /// close, so those wait for the bot to fall quiet.
    async fn settle(&self, feed: &mut Feed) {
        let closing_pause = self.api.settings.closing_pause.get();
        for _ in 0..MOST_PAUSES {
            let (closing, read) = (feed.unread.iter().any(reply::is_last), feed.unread.len());
            // What a failed request would have brought is left to the listener.
            if closing {
                let _ = timeout(closing_pause, feed.more(Pace::Awaiting)).await;
                if feed.unread.len() == read {
                    let _ = timeout(closing_pause + self.timeout / 10, feed.poll()).await;
                }
            } else if feed.is_streaming() {
                let _ = timeout(FRAME_GAP, feed.more(Pace::Awaiting)).await;
            }
            if feed.unread.len() == read {
                return;
            }
        }
    }

    /// Makes a reply of what is unread, and moves `session` past it even if it cannot be played.
    /// The number is how many activities were taken.
    async fn take(
        &self,
        conversation: &Conversation,
        feed: &Feed,
        session: &mut Session,
    ) -> (Result<Reply, Failure>, usize) {
        let (reply, taken) = hooked::read(conversation, &feed.unread, session, &self.api).await;
        if taken == feed.unread.len() {
            session.cursor.clone_from(&feed.cursor);
        } else {
            // The watermark stays, so the rest is read again.
            for activity in &feed.unread[..taken] {
                session.cursor.note(activity);
            }
        }
        let reply = reply.map(|reply| Reply {
            external_conversation_id: Some(session.conversation.clone()),
            ..reply
        });
        (reply, taken)
    }

    /// Refreshes the conversation's token if it is due. Only a lost conversation is an error,
    /// since the old token has half of its life left.
    async fn refresh(&self, live: &mut Live, session: &mut Session) -> Result<(), ApiError> {
        let due = live
            .next_refresh(session)
            .filter(|at| *at <= Instant::now());
        let (Some(_), Some(token), Some(feed)) = (due, &session.token, &mut live.feed) else {
            return Ok(());
        };
        match self.api.refresh(token).await {
            Ok(token) => {
                session.token = Some(token);
                feed.address.token.clone_from(&session.token);
            }
            Err(error) if error.kind == Kind::Expired => return Err(error),
            Err(error) => {
                tracing::warn!(error = %error.attempt, "cannot refresh a conversation's token");
                let pause = self.api.settings.idle_poll_interval.get();
                live.refresh_at = Some(Instant::now() + pause * 3);
            }
        }
        Ok(())
    }
}

impl Live {
    fn next_refresh(&self, session: &Session) -> Option<Instant> {
        let wait = session.token.as_ref()?.refresh_in();
        Some(Instant::now() + wait).max(self.refresh_at)
    }
}

impl Backend for DirectLine {
    fn kind(&self) -> &'static str {
        "direct-line"
    }

    fn attempt<'a>(&'a self, call: &'a Call) -> BoxFuture<'a, Result<Reply, AttemptError>> {
        Box::pin(async {
            let live = call.conversation.live::<Mutex<Live>>();
            self.ask(call, &mut *live.lock().await).await
        })
    }

    fn listens(&self) -> bool {
        true
    }

    fn owes_answer(&self, session: &BackendSession) -> bool {
        Session::load(session).is_some_and(|session| session.awaiting)
    }

    fn listen<'a>(
        &'a self,
        conversation: &'a Conversation,
        session: BackendSession,
    ) -> BoxFuture<'a, Outcome> {
        Box::pin(async move {
            let Some(session) = Session::load(&session) else {
                return std::future::pending().await;
            };
            let live = conversation.live::<Mutex<Live>>();
            let live = &mut *live.lock().await;
            self.hear(conversation, live, session).await
        })
    }

    fn notify<'a>(
        &'a self,
        conversation: &'a Conversation,
        session: &'a BackendSession,
        notice: Notice,
    ) -> BoxFuture<'a, Result<(), Failure>> {
        Box::pin(async move {
            // Direct Line has no activity for the end of typing.
            let (Notice::Typing(true), Some(session)) = (notice, Session::load(session)) else {
                return Ok(());
            };
            let activity = serde_json::json!({"type": "typing", "from": {"id": session.user}});
            let key = notice.key(conversation);
            let posted = self.api.post(&session.address(), &activity, &key).await;
            posted.map(drop).map_err(|error| error.attempt.failure)
        })
    }

    fn health(&self) -> BoxFuture<'_, Result<(), Failure>> {
        Box::pin(async { self.api.check_service().await.map(drop) })
    }

    fn probes(&self) -> Vec<Probe<'_>> {
        let token = self.api.settings.token_url.as_ref();
        let token = token.map(|_| Probe::new("token", self.api.check_token()));
        let service = Probe::new("service", self.api.check_service());
        token.into_iter().chain([service]).collect()
    }
}
