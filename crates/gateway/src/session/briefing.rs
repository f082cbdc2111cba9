//! Handover in: the earlier transcript, links to files and the consumer's typing.

use std::{sync::Arc, time::Duration};

use botgate_backends::{Conversation, Notice};
use botgate_core::{RawJson, Turn, Utterance};
use botgate_platform::{Account, Request, SignedPath};
use serde_json::{Map, Value, json};
use tokio::{
    sync::oneshot,
    time::{Instant, timeout},
};

use super::{Finished, Session, Tag, Visit, transcript::Transcript};

/// A turn waits this long for its file's link, and then goes without.
const LINK_LIMIT: Duration = Duration::from_secs(2);

/// What is being fetched for a turn's `lpEvent`.
#[derive(Default)]
pub(super) struct Extras {
    transcript: Option<Transcript>,
    file: Option<oneshot::Receiver<SignedPath>>,
}

impl Session {
    pub(super) fn fetch_extras(&mut self, visit: &Visit, turn: &Turn) -> Option<Box<Extras>> {
        let rule = self.bot.settings.rules.handover_in.clone()?;
        let mut extras = Box::<Extras>::default();
        let slot = self.slot(visit)?;
        if let Some((_, typing)) = slot.typing_notice.take() {
            typing.abort();
        }
        if slot.machine.owes_briefing() {
            extras.transcript =
                self.read_transcript(visit, rule.max_messages, rule.max_bytes, rule.private_notes);
        }
        if let Utterance::File(file) = &turn.utterance
            && rule.file_links
            && !file.relative_path.is_empty()
        {
            let (sender, signed) = oneshot::channel();
            let request = Request::SignDownload(file.relative_path.clone());
            self.agent.send(request, Tag::Download(sender));
            extras.file = Some(signed);
        }
        Some(extras)
    }

    /// A conversation has one such call at most, so a consumer cannot pile them up.
    pub(super) fn tell_of_typing(&mut self, visit: &Visit, typing: bool) {
        let rule = self.bot.settings.rules.handover_in.as_ref();
        if !rule.is_some_and(|rule| rule.typing) {
            return;
        }
        let Some(slot) = self.slot(visit) else {
            return;
        };
        let is_known = match &slot.typing_notice {
            Some((true, call)) => typing && !call.is_finished(),
            _ => !typing,
        };
        if is_known || !slot.machine.may_tell_of_typing(Instant::now().into_std()) {
            return;
        }
        let conversation = Arc::new(Conversation::new(slot.info.clone(), None));
        let session = slot.machine.backend_session().clone();
        let call = self.notify_backend(conversation, session, Notice::Typing(typing));
        let slot = self.slot(visit);
        if let Some((_, earlier)) = slot.and_then(|s| s.typing_notice.replace((typing, call))) {
            earlier.abort();
        }
    }

    pub(super) fn notify_backend(
        &mut self,
        conversation: Arc<Conversation>,
        session: botgate_core::BackendSession,
        notice: Notice,
    ) -> tokio::task::AbortHandle {
        let bot = self.bot.clone();
        self.tasks.spawn(async move {
            if let Err(failure) = bot.pipeline.notify(&conversation, &session, notice).await {
                let conversation = &conversation.info().conversation;
                tracing::debug!(%conversation, ?notice, cause = %failure.cause, "not delivered");
            }
            Finished::Notice
        })
    }
}

impl Extras {
    /// Adds whatever comes in time. True if the transcript did.
    pub async fn add_to(self: Box<Self>, turn: &mut Turn, account: &Account) -> bool {
        let mut found = Map::new();
        if let Some(transcript) = self.transcript
            && let Some(lines) = transcript.wait().await
        {
            found.insert("transcript".into(), json!(lines));
        }
        let briefed = !found.is_empty();
        if let Some(signed) = self.file {
            let link = async { account.download_url(&signed.await.ok()?).await.ok() };
            match timeout(LINK_LIMIT, link).await {
                Ok(Some(url)) => drop(found.insert("downloadUrl".into(), url.as_str().into())),
                _ => tracing::warn!("the platform gave no link to the consumer's file"),
            }
        }
        if found.is_empty() {
            return false;
        }
        let Ok(Value::Object(mut event)) = turn.event.to_value() else {
            return false;
        };
        event.extend(found);
        turn.event = RawJson::from(&Value::Object(event));
        briefed
    }
}
