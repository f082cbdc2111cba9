//! The body of a detectIntent request.

use botgate_core::Utterance;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::{Edition, LongText};
use crate::shared::query::head;

const LIMIT_EVENT: &str = "DIALOGFLOW_CHAR_LIMIT";

pub(super) enum Input {
    Text(String),
    Event(Event),
    /// The limit event, in place of text of which only this much would fit.
    OverLimit {
        fitting: String,
    },
}

/// An event. It is also the hidden value of a button that raises one.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Event {
    pub name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub language: Option<String>,
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    pub parameters: Map<String, Value>,
}

impl Event {
    fn named(name: &str) -> Self {
        Self {
            name: name.into(),
            ..Self::default()
        }
    }
}

impl Input {
    /// `picked` is the value behind the button that the consumer chose, if any.
    pub fn of(utterance: &Utterance, picked: Option<Value>, edition: &Edition) -> Self {
        let settings = edition.common();
        if let Some(event) = picked
            .as_ref()
            .and_then(|value| Event::deserialize(value).ok())
        {
            return Self::Event(event);
        }
        match (picked.as_ref().and_then(Value::as_str), utterance) {
            (Some(text), _) => Self::said(text, edition),
            (None, Utterance::Text(text)) => Self::said(text, edition),
            // A placeholder is a training phrase, which must arrive whole.
            (None, other) => match other.as_text().or(settings.welcome_text.as_deref()) {
                Some(text) => Self::Text(text.into()),
                None => Self::Event(Event::named(&settings.welcome_event)),
            },
        }
    }

    fn said(text: &str, edition: &Edition) -> Self {
        let (settings, limit) = (edition.common(), edition.text_limit());
        if text.trim().is_empty() {
            return Self::Text(settings.empty_text.clone());
        }
        if head(text, limit) == text {
            return Self::Text(text.into());
        }
        let fitting = head(text.trim_start(), limit).into();
        match settings.long_text {
            LongText::Event => Self::OverLimit { fitting },
            LongText::Truncate => Self::Text(fitting),
        }
    }
}

pub(super) fn body(edition: &Edition, input: &Input, payload: Value) -> Value {
    let limit_event = Event::named(LIMIT_EVENT);
    let (text, event) = match input {
        Input::Text(text) => (Some(text), None),
        Input::Event(event) => (None, Some(event)),
        Input::OverLimit { .. } => (None, Some(&limit_event)),
    };
    let language = event.and_then(|event| event.language.as_ref());
    let language = language.unwrap_or(&edition.common().language);
    let parameters = event
        .map(|event| &event.parameters)
        .filter(|given| !given.is_empty());

    let mut body = json!({"queryInput": {}, "queryParams": {"payload": payload}});
    match edition {
        Edition::Es(_) => {
            body["queryInput"] = match event {
                Some(event) => json!({"event": {"name": event.name, "languageCode": language}}),
                None => json!({"text": {"text": text, "languageCode": language}}),
            };
            if let Some(parameters) = parameters {
                body["queryInput"]["event"]["parameters"] = json!(parameters);
            }
        }
        Edition::Cx(cx) => {
            body["queryInput"] = match event {
                Some(event) => json!({"event": {"event": event.name}, "languageCode": language}),
                None => json!({"text": {"text": text}, "languageCode": language}),
            };
            // A CX event has no parameters of its own, so they become the session's.
            if let Some(parameters) = parameters {
                body["queryParams"]["parameters"] = json!(parameters);
            }
            if let Some(channel) = &cx.channel {
                body["queryParams"]["channel"] = json!(channel);
            }
            body["queryParams"]["sessionTtl"] =
                json!(format!("{}s", cx.session_ttl.get().as_secs()));
            // The full view's diagnostics can outgrow the limit on a response.
            body["responseView"] = json!("DETECT_INTENT_RESPONSE_VIEW_BASIC");
        }
    }
    body
}
