//! The bodies that are sent to the service.

use botgate_core::{FILE_PLACEHOLDER, RawJson, Sdes, SkillId, Turn, UserId, Utterance};
use serde::Serialize;
use serde_json::{Value, json};

use crate::{Conversation, Notice};

/// How the platform spells "no skill". Services may require a `skillId`.
const NO_SKILL: &str = "-1";

/// The body that creates a conversation. What is not known is left out.
pub(super) fn creation(conversation: &Conversation) -> Value {
    let info = conversation.info();
    let visitor = &info.visitor;
    json!({
        "sdes": conversation.sdes().unwrap_or(&Sdes::default()).to_value(),
        "context": without_nulls(json!({
            "type": "MESSAGING",
            "skillId": info.skill.as_ref().map_or(NO_SKILL, SkillId::as_str),
            "campaignId": info.campaign,
            "engagementId": info.engagement,
            "assignedAgentId": info.agent,
            "visitor": without_nulls(json!({
                "sharkVisitorId": visitor.visitor_id,
                "sharkSessionId": visitor.session_id,
                "consumerId": visitor.consumer.as_ref().map(UserId::as_str),
                "ipAddress": visitor.ip_address,
                "browser": visitor.browser,
                "os": visitor.os,
                "osVersion": visitor.os_version,
                "language": visitor.language,
            })),
        })),
    })
}

/// An event that is no turn.
pub(super) fn notice(conversation: &Conversation, notice: Notice) -> Value {
    let info = conversation.info();
    let (kind, source, data) = match notice {
        Notice::Typing(typing) => ("TYPING", "CONSUMER", json!({"typing": typing})),
        Notice::SurveyEnded => ("CLOSE_CONVERSATION", "CONVERSATION", json!({})),
    };
    let event = json!({"conversationId": info.conversation, "dialogId": info.dialog});
    json!({"type": kind, "source": source, "data": data, "context": {"lpEvent": event}})
}

fn without_nulls(mut object: Value) -> Value {
    if let Some(fields) = object.as_object_mut() {
        fields.retain(|_, value| !value.is_null());
    }
    object
}

#[derive(Serialize)]
pub(super) struct Event<'a> {
    #[serde(flatten)]
    payload: Payload<'a>,
    source: &'static str,
    context: Context<'a>,
}

#[derive(Serialize)]
#[serde(tag = "type", content = "data", rename_all = "SCREAMING_SNAKE_CASE")]
enum Payload<'a> {
    Text { message: &'a str },
    RichContent { content: &'a RawJson },
    Start {},
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Context<'a> {
    lp_event: &'a RawJson,
}

impl<'a> Event<'a> {
    pub(super) fn of(turn: &'a Turn) -> Self {
        let (source, payload) = match &turn.utterance {
            Utterance::Text(message) => ("CONSUMER", Payload::Text { message }),
            Utterance::RichContent(content) => ("CONSUMER", Payload::RichContent { content }),
            // Services built on LivePerson's reference answer 400 to a `hosted-file` event.
            Utterance::File(_) => {
                let message = FILE_PLACEHOLDER;
                ("CONSUMER", Payload::Text { message })
            }
            Utterance::Welcome { .. } => ("CONVERSATION", Payload::Start {}),
        };
        let lp_event = &turn.event;
        Self {
            payload,
            source,
            context: Context { lp_event },
        }
    }
}
