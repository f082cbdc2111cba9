//! What goes to a backend.

use crate::{RawJson, Sequence};

/// The text that stands for a consumer's file, as bots for the hosted connector expect it.
pub const FILE_PLACEHOLDER: &str = "com.liveperson.bot-connectors.consumer.send-file";
/// The text that stands for a consumer's rich content, for bots that only take text.
pub const RICH_CONTENT_PLACEHOLDER: &str =
    "com.liveperson.bot-connectors.consumer.send-rich-content";

/// Something the consumer sent.
#[derive(Clone, Debug, PartialEq)]
pub struct ConsumerMessage {
    pub utterance: Utterance,
    /// The platform's event, which bots know as `lpEvent`.
    pub event: RawJson,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Utterance {
    Text(String),
    RichContent(RawJson),
    File(Box<SharedFile>),
    /// Nobody spoke: the bot has just joined and may greet.
    Welcome {
        last_consumer_text: Option<String>,
    },
}

impl Utterance {
    /// What a bot that only takes text is given. A welcome has none.
    pub fn as_text(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            Self::RichContent(_) => Some(RICH_CONTENT_PLACEHOLDER),
            Self::File(_) => Some(FILE_PLACEHOLDER),
            Self::Welcome { .. } => None,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct SharedFile {
    pub relative_path: String,
    pub file_type: String,
    pub caption: Option<String>,
}

/// One question to a backend.
#[derive(Clone, Debug, PartialEq)]
pub struct Turn {
    /// The `Idempotency-Key`: the same whenever this turn is asked again.
    pub key: String,
    /// The consumer's message. A welcome has none.
    pub sequence: Option<Sequence>,
    pub utterance: Utterance,
    /// The `lpEvent` to pass on: always a JSON object.
    pub event: RawJson,
    /// An earlier run may have sent this turn already and died before it stored the answer.
    pub maybe_repeat: bool,
}

/// What a backend needs to remember between turns, in a form only that backend reads.
/// It is stored with each reply plan.
pub type BackendSession = Option<RawJson>;
