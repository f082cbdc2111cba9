//! The events of a dialog, live or from history.

use std::borrow::Cow;

use botgate_core::{
    Audience, ConsumerMessage, DialogEvent, EventKind, RawJson, Sequence, SharedFile, Utterance,
};

use super::{Participants, json::Json, participants::Role};
use crate::Identity;

/// One event, read only as far as is needed to route it.
#[derive(Clone, Debug, PartialEq)]
pub struct MessagingEvent {
    /// Only where it differs from the dialog's id.
    conversation: Option<Box<str>>,
    dialog: Box<str>,
    sequence: Option<Sequence>,
    /// The whole event, if it is a message. Receipts and typing need no second look.
    message: Option<RawJson>,
}

impl MessagingEvent {
    /// `queried` is the dialog whose history this is. `None` if the event belongs nowhere.
    pub(crate) fn parse(body: Json<'_>, queried: Option<&str>) -> Option<Self> {
        let [conversation, dialog, sequence, event] =
            body.fields(["conversationId", "dialogId", "sequence", "event"]);
        let conversation = conversation.name();
        let dialog = dialog.name();
        let dialog = dialog.as_deref().or(queried).or(conversation.as_deref())?;
        let kind = event.get("type");
        let sequence = sequence.number().filter(|_| !kind.is("ChatStateEvent"));
        let is_message = kind.is("ContentEvent") || kind.is("RichContentEvent");
        Some(Self {
            conversation: conversation
                .as_deref()
                .filter(|&id| id != dialog)
                .map(Box::from),
            dialog: dialog.into(),
            sequence,
            message: is_message.then(|| body.raw()).flatten(),
        })
    }

    pub fn conversation(&self) -> &str {
        self.conversation.as_deref().unwrap_or(&self.dialog)
    }

    pub fn dialog(&self) -> &str {
        &self.dialog
    }

    /// Its place in the dialog. Typing has none, whatever number it carries.
    pub fn sequence(&self) -> Option<Sequence> {
        self.sequence
    }

    /// What the event means for whose turn it is. `None` if it has no place in the dialog.
    pub fn classify(self, us: &Identity, participants: &Participants) -> Option<DialogEvent> {
        let sequence = self.sequence?;
        let kind = self.message.and_then(|raw| kind(&raw, us, participants));
        Some(DialogEvent {
            sequence,
            kind: kind.unwrap_or(EventKind::Other),
        })
    }
}

fn kind(raw: &RawJson, us: &Identity, participants: &Participants) -> Option<EventKind> {
    let names = [
        "originatorId",
        "originatorPId",
        "originatorMetadata",
        "messageAudience",
        "event",
    ];
    let [id, pid, originator, audience, event] = Json::fields_of(raw.get(), names);
    let [other_pid, role] = originator.fields(["id", "role"]);
    let ids = [id, pid, other_pid].map(Json::name);
    let known_ids = || ids.iter().flatten();
    let audience = if audience.is("AGENTS_AND_MANAGERS") {
        Audience::Agents
    } else {
        Audience::All
    };

    let stated = role.name().map(|name| Role::named(&name));
    // The platform may write an automatic message in the name of the agent who caused it.
    if role.is("CONTROLLER") {
        return None;
    }
    if known_ids().any(|id| participants.is_us(id, us)) {
        return Some(EventKind::Own(audience));
    }
    let role = stated
        .or_else(|| known_ids().find_map(|id| participants.role_of(id)))
        .or_else(|| role_by_form(&ids, participants))?;
    match role {
        Role::Consumer => Some(EventKind::Consumer(ConsumerMessage {
            utterance: utterance(event)?,
            event: raw.clone(),
        })),
        Role::AssignedAgent | Role::Agent => audience.is_all().then_some(EventKind::Agent),
        Role::System => None,
    }
}

/// The last resort, for someone who has left: an agent has two ids, one of them `account.user`.
fn role_by_form(ids: &[Option<Cow<'_, str>>], participants: &Participants) -> Option<Role> {
    let mut ids = ids.iter().flatten();
    let first = ids.next()?;
    // A UUID may be either's, but only consumers have ids of 64 hex digits.
    let is_digest = first.len() == 64 && first.bytes().all(|byte| byte.is_ascii_hexdigit());
    let is_agent = first.contains('.')
        || ids.any(|other| other != first)
        || (participants.consumer().is_some() && !is_digest);
    Some(if is_agent {
        Role::Agent
    } else {
        Role::Consumer
    })
}

fn utterance(event: Json<'_>) -> Option<Utterance> {
    let [kind, content_type, message, content] =
        event.fields(["type", "contentType", "message", "content"]);
    if kind.is("RichContentEvent") {
        return content.raw().map(Utterance::RichContent);
    }
    let content_type = content_type.name();
    let is_text = content_type
        .as_ref()
        .is_none_or(|name| name.to_ascii_lowercase().starts_with("text/"));
    if is_text && !message.is_object() {
        return message.text().map(|text| Utterance::Text(text.into()));
    }
    // Forms and whatever else comes: the consumer did send something, so the bot is told.
    let [path, file_type, caption] = message.fields(["relativePath", "fileType", "caption"]);
    Some(Utterance::File(Box::new(SharedFile {
        relative_path: path.id().unwrap_or_default(),
        file_type: file_type.name().or(content_type).unwrap_or_default().into(),
        caption: caption.id(),
    })))
}
