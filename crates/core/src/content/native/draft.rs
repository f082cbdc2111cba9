//! Writes blocks as the platform's elements, or as plain text.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::{
    Block, Button, Click, Degradation, Image, address,
    postbacks::{Offer, PLAIN},
};
use crate::content::split_text;

const MAX_TEXT: usize = 5_000;
const MAX_ALT: usize = 2_000;
const MAX_LABEL: usize = 128;
const MAX_SAID: usize = 256;
/// More than this cannot be read in a chat window.
const MAX_COLUMNS: usize = 6;
const MAX_COLUMN_DEPTH: usize = 3;
/// For a click of which the bot gave nothing to show.
const UNNAMED: &str = "Select";

/// What goes with one way of showing some content. It counts only if that way is chosen.
#[derive(Default)]
pub(super) struct Draft {
    pub degraded: Vec<Degradation>,
    pub offers: Vec<Offer>,
    pub has_buttons: bool,
    /// How often each label has been listed as text.
    listed: HashMap<String, usize>,
}

/// A button as far as it can be shown, and the text for what cannot.
pub(super) struct Shown {
    pub note: Option<String>,
    pub button: Option<Value>,
}

impl Draft {
    pub fn elements(&mut self, blocks: &[Block], depth: usize) -> Vec<Value> {
        let each = blocks.iter().map(|block| self.block(block, depth));
        each.flatten().collect()
    }

    fn block(&mut self, block: &Block, depth: usize) -> Vec<Value> {
        match block {
            Block::Title(text) => self.styled(text, &json!({"bold": true, "size": "large"})),
            Block::Subtitle(text) => self.styled(text, &json!({"italic": true})),
            Block::Text(text) => self.text(text),
            Block::Image(image) => self.image(image),
            Block::Button(button) => self.button_with_note(button),
            Block::Facts(facts) => {
                let each = facts.iter().map(|(name, value)| pair(name, value));
                each.flat_map(|line| self.text(&line)).collect()
            }
            Block::Columns(columns) => self.columns(columns, depth),
            Block::Input(_) | Block::Media { .. } | Block::Unsupported(_) => {
                let lines = self.lines(std::slice::from_ref(block));
                self.text(&lines.join("\n"))
            }
        }
    }

    fn text(&mut self, text: &str) -> Vec<Value> {
        let mut parts = split_text(text.trim(), MAX_TEXT);
        parts.retain(|part| !part.trim().is_empty());
        if parts.len() > 1 {
            self.degraded.push(Degradation::LongText);
        }
        let element = |part| json!({"type": "text", "text": part});
        parts.into_iter().map(element).collect()
    }

    fn styled(&mut self, text: &str, style: &Value) -> Vec<Value> {
        let mut elements = self.text(text);
        for element in &mut elements {
            element["style"] = style.clone();
        }
        elements
    }

    fn columns(&mut self, columns: &[Vec<Block>], depth: usize) -> Vec<Value> {
        let each = columns
            .iter()
            .map(|blocks| self.elements(blocks, depth + 1));
        let columns: Vec<_> = each.filter(|elements| !elements.is_empty()).collect();
        if columns.len() > MAX_COLUMNS || (columns.len() > 1 && depth >= MAX_COLUMN_DEPTH) {
            self.degraded.push(Degradation::StackedColumns);
        } else if columns.len() > 1 {
            let columns: Vec<_> = columns.into_iter().map(vertical).collect();
            return vec![json!({"type": "horizontal", "elements": columns})];
        }
        columns.into_iter().flatten().collect()
    }

    fn image(&mut self, image: &Image) -> Vec<Value> {
        let (alt, button) = (image.alt.trim(), image.button());
        if image.url.trim().is_empty() && alt.is_empty() {
            return Vec::from_iter(button.iter().flat_map(|it| self.button_with_note(it)));
        }
        let url = match address::image(&image.url) {
            Ok(url) => url,
            Err(kind) => {
                self.degraded.push(kind);
                let mut elements = self.text(&image.described());
                elements.extend(button.iter().flat_map(|it| self.button_with_note(it)));
                return elements;
            }
        };
        let mut element = json!({"type": "image", "url": url});
        let mut notes = Vec::new();
        if !alt.is_empty() {
            element["alt"] = shortened(alt, MAX_ALT).into();
            element["tooltip"] = shortened(alt, MAX_SAID).into();
            if element["alt"] != alt {
                self.degraded.push(Degradation::LongText);
                notes = self.text(alt);
            }
        }
        match button.map(|button| self.click(&button)) {
            Some(Ok(click)) => element["click"] = click,
            Some(Err(note)) => notes.extend(self.text(&note)),
            None => {}
        }
        [element].into_iter().chain(notes).collect()
    }

    fn button_with_note(&mut self, button: &Button) -> Vec<Value> {
        let Shown { note, button } = self.button(button);
        let mut elements = self.text(&note.unwrap_or_default());
        elements.extend(button);
        elements
    }

    pub fn button(&mut self, button: &Button) -> Shown {
        let click = match self.click(button) {
            Ok(click) => click,
            Err(note) => {
                return Shown {
                    note: Some(note),
                    button: None,
                };
            }
        };
        let label = button.shown_label();
        let title = shortened(label, MAX_LABEL);
        let note = (title != label).then(|| label.to_owned());
        if note.is_some() {
            self.degraded.push(Degradation::LongLabel);
        }
        let button = json!({"type": "button", "title": title, "tooltip": title, "click": click});
        Shown {
            note,
            button: Some(button),
        }
    }

    /// The platform's `click`, or the text that has to stand for it.
    fn click(&mut self, button: &Button) -> Result<Value, String> {
        let label = button.shown_label();
        let (said, value) = match &button.click {
            Click::Open(url) => {
                return match address::link(url) {
                    Ok(uri) => Ok(json!({"actions": [{"type": "link", "uri": uri}]})),
                    Err(kind) => {
                        self.degraded.push(kind);
                        Err(button.link_text(url))
                    }
                };
            }
            Click::Say(text) => {
                let text = if text.trim().is_empty() { label } else { text };
                if shortened(text, MAX_SAID) == text {
                    self.has_buttons = true;
                    return Ok(publish(text, PLAIN));
                }
                self.degraded.push(Degradation::LongText);
                (shortened(text.trim(), MAX_SAID), &Value::from(text))
            }
            Click::Postback(value) => (shortened(label, MAX_SAID), value),
        };
        let id = self.offer(said.clone(), value);
        Ok(publish(&said, &id))
    }

    fn offer(&mut self, said: String, value: &Value) -> String {
        let json = value.to_string();
        let offer = Offer { said, json };
        let id = offer.id();
        self.has_buttons = true;
        self.offers.push(offer);
        id
    }

    /// The blocks as plain text, for when no card can hold them.
    pub fn lines(&mut self, blocks: &[Block]) -> Vec<String> {
        let mut lines = Vec::new();
        for block in blocks {
            match block {
                Block::Title(text) | Block::Subtitle(text) | Block::Text(text) => {
                    lines.push(text.trim().to_owned());
                }
                Block::Image(image) => {
                    lines.push(image.described());
                    lines.extend(image.button().map(|button| self.listed(&button)));
                }
                Block::Button(button) => lines.push(self.listed(button)),
                Block::Facts(facts) => {
                    lines.extend(facts.iter().map(|(name, value)| pair(name, value)));
                }
                Block::Columns(columns) => {
                    lines.extend(columns.iter().flat_map(|blocks| self.lines(blocks)));
                }
                Block::Input(text) => {
                    lines.push(self.stand_in(Degradation::Input, text, "[Input]"))
                }
                Block::Media { text, url } => {
                    let text = pair(text, address::readable(url));
                    lines.push(self.stand_in(Degradation::Media, &text, "[Attachment]"));
                }
                Block::Unsupported(text) => {
                    let kind = Degradation::UnsupportedElement;
                    lines.push(self.stand_in(kind, text, "[Unsupported content]"));
                }
            }
        }
        lines.retain(|line| !line.is_empty());
        lines
    }

    fn stand_in(&mut self, kind: Degradation, text: &str, otherwise: &str) -> String {
        self.degraded.push(kind);
        let text = text.trim();
        if text.is_empty() { otherwise } else { text }.to_owned()
    }

    /// A button as a line of text. Typing its label picks it, so repeated labels are numbered.
    pub fn listed(&mut self, button: &Button) -> String {
        let label = button.shown_label();
        let value = match &button.click {
            Click::Open(url) => return format!("• {}", button.link_text(url)),
            Click::Say(text) if text.trim().is_empty() => &Value::from(label),
            Click::Say(text) => &Value::from(text.as_str()),
            Click::Postback(value) => value,
        };
        let said = match self.count_label(label) {
            1 => label.to_owned(),
            count => format!("{label} ({count})"),
        };
        let line = format!("• {said}");
        self.has_buttons = true;
        if !matches!(button.click, Click::Say(_)) || *value != said {
            self.offer(said, value);
        }
        line
    }

    /// Counts one more button with this label.
    pub fn count_label(&mut self, label: &str) -> usize {
        let count = self.listed.entry(label.to_lowercase()).or_default();
        *count += 1;
        *count
    }
}

impl Button {
    pub(super) fn shown_label(&self) -> &str {
        let implied = match &self.click {
            Click::Say(text) => text.trim(),
            Click::Open(url) => address::readable(url),
            Click::Postback(_) => "",
        };
        let mut candidates = [self.label.trim(), implied].into_iter();
        candidates.find(|it| !it.is_empty()).unwrap_or(UNNAMED)
    }

    fn link_text(&self, url: &str) -> String {
        match (self.shown_label(), address::readable(url)) {
            (label, url) if label == url => label.to_owned(),
            (label, url) => pair(label, url),
        }
    }
}

impl Image {
    fn button(&self) -> Option<Button> {
        let click = self.click.clone()?;
        Some(Button::new(self.alt.clone(), click))
    }

    fn described(&self) -> String {
        let name = pair("Image", &self.alt);
        let line = format!("[{name}] {}", address::readable(&self.url));
        line.trim_end().to_owned()
    }
}

pub(super) fn vertical(elements: Vec<Value>) -> Value {
    let mut layout = json!({"type": "vertical"});
    layout["elements"] = Value::Array(elements);
    layout
}

fn publish(text: &str, id: &str) -> Value {
    json!({
        "actions": [{"type": "publishText", "text": text}],
        "metadata": [{"type": "ExternalId", "id": id}],
    })
}

fn pair(name: &str, value: &str) -> String {
    match (name.trim(), value.trim()) {
        (only, "") | ("", only) => only.to_owned(),
        (name, value) if name.ends_with(':') => format!("{name} {value}"),
        (name, value) => format!("{name}: {value}"),
    }
}

/// At most `longest` UTF-16 code units, with an ellipsis where it was cut.
fn shortened(text: &str, longest: usize) -> String {
    if text.encode_utf16().nth(longest).is_none() {
        return text.to_owned();
    }
    let start: String = text.chars().take(longest + 1).collect();
    let parts = split_text(&start, longest - 1);
    format!("{}…", parts.first().map_or("", |part| part.trim_end()))
}
