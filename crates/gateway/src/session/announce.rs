//! What a session tells the brand's webhooks and error hook.

use botgate_backends::Conversation;
use botgate_core::{ConversationInfo, Failure, conversation::Departure};
use botgate_platform::Exit;
use serde_json::json;

use super::{Session, Slot, Visit};
use crate::webhooks::EventType;

impl Session {
    /// A stored record shows that an earlier run had the conversation, and so has announced it.
    pub(super) fn announce_start(&self, info: &ConversationInfo, updated: Option<u64>) {
        if !self.unclaimed.contains_key(&info.dialog) {
            let details = || json!({});
            self.bot
                .announce(EventType::Started, info, updated, details);
        }
    }

    /// The cursor moves with each consumer message, and so tells one silence from the next.
    pub(super) fn announce_idle(&self, visit: &Visit) {
        if let Some(slot) = self.slots.get(&visit.conversation) {
            let cursor = Some(slot.machine.farewell().cursor);
            (self.bot).announce(EventType::Idle, &slot.info, cursor, || json!({}));
        }
    }

    pub(super) fn announce_end(&self, slot: &Slot, how: Option<Departure>) {
        // The platform's word counts for more than a request of ours that it may have overtaken.
        let (kind, ours) = match (&slot.exit, how) {
            (Some(Exit::Closed) | None, Some(Departure::Closed | Departure::ClosedIdle)) => {
                (EventType::Closed, how)
            }
            (Some(Exit::Closed), _) => (EventType::Closed, None),
            (Some(Exit::Moved(_)), Some(Departure::Closed | Departure::ClosedIdle) | None) => {
                (EventType::Transferred, None)
            }
            (_, Some(_)) => (EventType::Transferred, how),
            (None, None) => (EventType::Left, None),
        };
        self.bot.announce(kind, &slot.info, slot.updated, || {
            let mut details = match ours {
                Some(Departure::Escalated(cause)) => json!({"by": "fallback", "cause": cause}),
                Some(Departure::ClosedIdle) => json!({"by": "idle"}),
                Some(_) => json!({"by": "bot"}),
                None => json!({"by": "other"}),
            };
            let skill = match &slot.exit {
                Some(Exit::Moved(skill)) => skill,
                _ => &slot.bound_for,
            };
            if kind == EventType::Transferred {
                details["toSkillId"] = json!(skill.as_ref().map(|skill| skill.as_str()));
            }
            details
        });
    }

    pub(super) fn tell_error_hook(&self, visit: &Visit, failure: &Failure) {
        let hooks = self.bot.settings.hooks.as_ref();
        if hooks.is_none_or(|hooks| hooks.error.is_none()) {
            return;
        }
        let pipeline = &self.bot.pipeline;
        let slot = self.slots.get(&visit.conversation);
        match slot.and_then(|slot| slot.context.as_ref()) {
            Some(context) => pipeline.report_failure(context, failure),
            None => {
                let (account, id) = (self.bot.account.id().clone(), visit.conversation.clone());
                let info = ConversationInfo::bare(account, id);
                pipeline.report_failure(&Conversation::new(info, None), failure);
            }
        }
    }
}
