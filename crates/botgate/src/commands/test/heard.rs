//! What a bot said, reduced to what a script can check, and written as a script would.

use botgate_core::{Action, Body, Intent, Item, Message, RawJson, Reply, Ttr};
use serde_json::Value;

use super::script::{CHANGE_TTR, CLOSE, INVOKE_FUNCTION, NOTE, TRANSFER};

#[derive(Clone, Debug)]
pub struct Heard {
    pub what: What,
    /// The most confident intent of the reply that it was part of.
    pub intent: Option<Intent>,
}

#[derive(Clone, Debug)]
pub enum What {
    Message(Shown),
    Note(String),
    Action(&'static str, Vec<String>),
}

/// A message as the consumer sees it.
#[derive(Clone, Debug, Default)]
pub struct Shown {
    pub text: Option<String>,
    pub is_card: bool,
    /// Each piece of text on its cards.
    pub cards: Vec<String>,
    pub buttons: Vec<Button>,
    pub media: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Button {
    pub title: String,
    /// What a click sends. A link sends nothing.
    pub says: Option<String>,
    pub metadata: Vec<Value>,
}

impl Heard {
    /// Delays are left out: a script does not wait for them.
    pub fn all(reply: Reply) -> impl Iterator<Item = Self> {
        let intents = reply.intents.into_iter();
        let intent = intents.min_by(|a, b| b.confidence.total_cmp(&a.confidence));
        let messages = reply.items.into_iter().filter_map(|item| match item {
            Item::Message(message) => Some(What::message(&message)),
            Item::Delay(_) => None,
        });
        let all = messages.chain(reply.action.map(What::action));
        all.map(move |what| {
            let intent = intent.clone();
            Self { what, intent }
        })
    }

    /// The lines of a `#bot` section that would match it.
    pub fn lines(&self) -> Vec<String> {
        let list = |keyword: &str, items: &[String]| {
            let items: Vec<_> = items.iter().map(|item| item.replace('|', "\\|")).collect();
            format!("{keyword} {}", items.join("|")).trim().to_owned()
        };
        match &self.what {
            What::Note(text) => vec![format!("{NOTE} {text}")],
            What::Action(keyword, arguments) => vec![list(keyword, arguments)],
            What::Message(shown) => {
                let lines = [
                    shown.text.clone(),
                    shown.is_card.then(|| list("CARDS", &shown.cards)),
                    (!shown.media.is_empty()).then(|| list("MEDIA", &shown.media)),
                    (!shown.buttons.is_empty()).then(|| list("BUTTONS", &shown.titles())),
                ];
                lines.into_iter().flatten().collect()
            }
        }
    }
}

impl What {
    fn message(message: &Message) -> Self {
        let parsed = |json: &RawJson| json.to_value().unwrap_or_default();
        let mut shown = Shown::default();
        match &message.body {
            Body::Text(text) => shown.text = Some(text.clone()),
            Body::Rich(content) => {
                shown.is_card = true;
                shown.collect(&parsed(content));
            }
        }
        if let Some(quick_replies) = &message.quick_replies {
            shown.collect(&parsed(quick_replies));
        }
        match message.audience.is_all() {
            true => Self::Message(shown),
            false => Self::Note(shown.words()),
        }
    }

    fn action(action: Action) -> Self {
        match action {
            Action::Transfer(to) => {
                Self::Action(TRANSFER, to.skill.into_iter().chain(to.agent).collect())
            }
            Action::Close { survey: true } => Self::Action(CLOSE, vec!["survey".into()]),
            Action::Close { survey: false } => Self::Action(CLOSE, vec!["no-survey".into()]),
            Action::InvokeFunction(call) => Self::Action(INVOKE_FUNCTION, vec![call.lambda]),
            Action::ChangeTtr(ttr) => {
                let arguments = match ttr {
                    Ttr::Urgent => vec!["URGENT".into()],
                    Ttr::Normal => vec!["NORMAL".into()],
                    Ttr::Prioritized => vec!["PRIORITIZED".into()],
                    Ttr::Custom { seconds } => vec!["CUSTOM".into(), seconds.to_string()],
                };
                Self::Action(CHANGE_TTR, arguments)
            }
        }
    }
}

impl Shown {
    /// Its text, or for a card all the text on it.
    pub fn words(&self) -> String {
        self.text.clone().unwrap_or_else(|| self.cards.join("\n"))
    }

    pub fn titles(&self) -> Vec<String> {
        self.buttons.iter().map(|b| b.title.clone()).collect()
    }

    fn collect(&mut self, element: &Value) {
        let field = |name: &str| element[name].as_str().map(str::to_owned);
        match element["type"].as_str() {
            Some("button" | "submitButton") => self.buttons.push(Button::of(element)),
            Some("image") => {
                self.media.extend(field("url"));
                self.cards.extend(field("caption"));
            }
            _ => self.cards.extend(
                ["text", "title", "key", "value"]
                    .map(field)
                    .into_iter()
                    .flatten(),
            ),
        }
        let children = ["elements", "replies"].map(|name| element[name].as_array());
        for child in children.into_iter().flatten().flatten() {
            self.collect(child);
        }
    }
}

impl Button {
    fn of(element: &Value) -> Self {
        let click = &element["click"];
        let mut actions = click["actions"].as_array().into_iter().flatten();
        let publish = actions.find(|action| action["type"] == "publishText");
        Self {
            title: element["title"].as_str().unwrap_or_default().to_owned(),
            says: publish.and_then(|action| Some(action["text"].as_str()?.to_owned())),
            metadata: click["metadata"].as_array().cloned().unwrap_or_default(),
        }
    }
}
