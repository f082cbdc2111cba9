//! Hostile cards and choices: the platform takes what they become, and every word is still there.

use std::collections::BTreeSet;

use botgate_core::{
    Body, Item, RawJson, Reply, Utterance,
    content::{
        ReplyBuilder, ReplyLimits,
        native::{Block, Button, Card, Click, Degradation, Image, Layout, Postbacks},
    },
};
use fastrand::Rng;
use serde_json::{Value, json};

use super::corpus::Corpus;
use crate::support::turn;

const URL_STARTS: [&str; 12] = [
    "https://example.com/",
    "https://example.com/",
    "https://example.com/",
    "http://example.com/",
    " HTTPS://bücher.example:8443/a b?",
    "https://[::1]/%#",
    "https://[/",
    "https://",
    "/",
    "",
    "data:image/png;base64,",
    "tel:",
];
const FILLERS: [&str; 8] = [
    "a",
    "word ",
    "👩‍👩‍👧",
    "é\u{301}",
    "\"\\",
    "<b>%[",
    "\n\n",
    "\u{0}\u{202e}",
];

pub fn hostile_text(random: &mut Rng) -> String {
    let length = match random.u8(..40) {
        0 => random.usize(1_000..6_000),
        1..4 => random.usize(100..300),
        _ => random.usize(..4),
    };
    random.choice(FILLERS).unwrap().repeat(length)
}

pub fn hostile_url(random: &mut Rng) -> String {
    format!(
        "{}{}",
        random.choice(URL_STARTS).unwrap(),
        hostile_text(random)
    )
}

/// Mostly a few, now and then far too many.
pub fn how_many(random: &mut Rng) -> usize {
    if random.u8(..12) == 0 {
        random.usize(8..36)
    } else {
        random.usize(..4)
    }
}

struct Generator {
    random: Rng,
    /// Every text that a consumer must be able to read.
    texts: Vec<String>,
    values: Vec<Value>,
}

impl Generator {
    fn text(&mut self) -> String {
        if self.random.u8(..10) == 0 {
            return " ".repeat(self.random.usize(..2));
        }
        let text = format!("#{}:{}", self.texts.len(), hostile_text(&mut self.random));
        self.texts.push(text.clone());
        text
    }

    fn several<T>(&mut self, mut make: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..how_many(&mut self.random))
            .map(|_| make(self))
            .collect()
    }

    fn click(&mut self) -> Click {
        match self.random.u8(..3) {
            0 => Click::Open(hostile_url(&mut self.random)),
            1 => {
                let text = hostile_text(&mut self.random);
                self.values.push(json!(text));
                Click::Say(text)
            }
            _ => {
                let size = if self.random.u8(..200) == 0 {
                    70_000
                } else {
                    self.random.usize(..60)
                };
                let value = json!({"n": self.values.len(), "data": "a".repeat(size)});
                self.values.push(value.clone());
                Click::Postback(value)
            }
        }
    }

    fn button(&mut self) -> Button {
        Button::new(self.text(), self.click())
    }

    fn block(&mut self, depth: u8) -> Block {
        match self.random.u8(..14) {
            0 => Block::Title(self.text()),
            1 => Block::Subtitle(self.text()),
            2 | 3 => Block::Image(Image {
                url: hostile_url(&mut self.random),
                alt: self.text(),
                click: self.random.bool().then(|| self.click()),
            }),
            4..7 => Block::Button(self.button()),
            7 => Block::Facts(self.several(|it| (it.text(), it.text()))),
            8 if depth < 4 => {
                let columns = (0..self.random.u8(..9)).map(|_| vec![self.block(depth + 1)]);
                Block::Columns(columns.collect())
            }
            9 => Block::Input(self.text()),
            10 => Block::Media {
                text: self.text(),
                url: hostile_url(&mut self.random),
            },
            11 => Block::Unsupported(self.text()),
            _ => Block::Text(self.text()),
        }
    }

    fn reply(&mut self, postbacks: &mut Postbacks) -> Reply {
        let mut reply = ReplyBuilder::new(ReplyLimits::default());
        let cards = self.several(|it| Card::new(it.several(|it| it.block(0))));
        let layout = self
            .random
            .choice([Layout::List, Layout::Carousel])
            .unwrap();
        reply.cards(&cards, layout, postbacks, "$").unwrap();
        let (text, choices) = (
            self.random.bool().then(|| self.text()),
            self.several(Self::button),
        );
        reply
            .choices(text.as_deref(), &choices, postbacks, "$")
            .unwrap();
        reply.delay(0.0, false, "$").unwrap();
        reply.finish("$").unwrap()
    }
}

/// What a consumer is given.
#[derive(Default)]
struct Screen {
    text: String,
    clicks: Vec<Value>,
}

impl Screen {
    fn of(reply: &Reply) -> Self {
        let mut screen = Self::default();
        for item in &reply.items {
            let Item::Message(message) = item else {
                continue;
            };
            match &message.body {
                Body::Text(text) => screen.text.push_str(text),
                Body::Rich(card) => screen.read(&card.to_value().unwrap()),
            }
            if let Some(replies) = &message.quick_replies {
                screen.read(&replies.to_value().unwrap());
            }
        }
        screen.text = without_spaces(&screen.text);
        screen
    }

    fn read(&mut self, element: &Value) {
        self.text.extend(
            ["text", "title", "alt"]
                .iter()
                .filter_map(|key| element[key].as_str()),
        );
        self.clicks.extend(element.get("click").cloned());
        let children = element["elements"]
            .as_array()
            .or(element["replies"].as_array());
        children
            .into_iter()
            .flatten()
            .for_each(|child| self.read(child));
    }
}

fn without_spaces(text: &str) -> String {
    text.split_whitespace().collect()
}

#[test]
fn any_content_is_valid_readable_and_clickable() {
    let mut corpus = Corpus::new("generated");
    let (mut kinds, mut resolved) = (BTreeSet::new(), 0);
    for seed in 0..300 {
        let mut generator = Generator {
            random: Rng::with_seed(seed),
            texts: Vec::new(),
            values: Vec::new(),
        };
        let mut postbacks = Postbacks::default();
        let reply = generator.reply(&mut postbacks);
        corpus.add(&reply);
        kinds.extend(reply.degraded.iter().copied());

        let screen = Screen::of(&reply);
        for (index, text) in generator.texts.iter().enumerate() {
            assert!(
                screen.text.contains(&without_spaces(text)),
                "seed {seed}, text {index}"
            );
        }
        for click in screen.clicks {
            if click["metadata"][0]["id"]
                .as_str()
                .is_none_or(|id| id == "bg-text")
            {
                continue;
            }
            let mut turn = turn(1, Utterance::Text(String::new()));
            turn.event = RawJson::from(&json!({"metadata": click["metadata"]}));
            match postbacks.resolve(&turn) {
                Some(value) => {
                    // A button with nothing to say says its label.
                    let is_label = generator.texts.iter().any(|text| value == text.trim());
                    assert!(is_label || generator.values.contains(&value), "seed {seed}");
                    resolved += 1;
                }
                None => assert!(
                    reply.degraded.contains(&Degradation::PostbackTooLarge),
                    "seed {seed}"
                ),
            }
        }
    }
    assert_eq!(Vec::from_iter(kinds), Degradation::ALL);
    assert!(resolved > 100, "{resolved}");
    corpus.save();
}
