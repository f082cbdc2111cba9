//! Compares a `#bot` section with what the bot said.

use super::heard::{Heard, Shown, What};
use super::script::{Check, Expectation, Test};

#[derive(Clone, Copy, Debug, Default, clap::ValueEnum)]
pub enum Matching {
    /// Anywhere in the message, in any case; * stands for any text
    #[default]
    Wildcard,
    /// The whole message, in the same case
    Exact,
}

impl Matching {
    /// Runs of white space count as one space, and HTML tags may be left out of `expected`.
    pub fn accepts(self, expected: &str, actual: &str) -> bool {
        let expected = squeeze(expected);
        let mut readings = [squeeze(actual), squeeze(&without_tags(actual))].into_iter();
        readings.any(|actual| match self {
            Self::Exact => actual == expected,
            Self::Wildcard => {
                let (expected, actual) = (expected.to_lowercase(), actual.to_lowercase());
                let mut parts = expected.split('*');
                let rest = parts.try_fold(&*actual, |rest, part| Some(rest.split_once(part)?.1));
                rest.is_some()
            }
        })
    }
}

fn squeeze(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn without_tags(text: &str) -> String {
    let mut pieces = text.split('<');
    let start = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(start, |plain, piece| match piece.split_once('>') {
        Some((tag, after)) => match tag.trim_matches(['/', ' ']) {
            "br" | "p" => plain + " " + after,
            _ => plain + after,
        },
        None => plain + "<" + piece,
    })
}

/// Why a section does not match.
#[derive(Debug, PartialEq)]
pub enum Mismatch {
    /// The bot has not said enough.
    Missing,
    /// The checks that failed, by their place in the section.
    Failed(Vec<usize>),
}

impl Expectation {
    /// A section stands for one message, unless it is only about notes and actions.
    fn wants_message(&self) -> bool {
        let tests = || self.checks.iter().map(|check| &check.test);
        tests().any(Test::is_about_message) || !self.checks.iter().any(Check::takes_its_own)
    }

    /// How many of the things that the bot said it accounts for.
    pub fn length(&self) -> usize {
        let own = self.checks.iter().filter(|check| check.takes_its_own());
        own.count() + usize::from(self.wants_message())
    }

    /// Compares the section with the start of `unchecked`, in the order of its lines.
    pub fn compare(&self, unchecked: &[Heard], matching: Matching) -> Result<(), Mismatch> {
        let mut queue = unchecked.iter();
        let (mut message, mut failed) = (None, Vec::new());
        let is_about_message = |check: &Check| check.test.is_about_message();
        let message_at = self.checks.iter().position(is_about_message);
        if self.wants_message() && message_at.is_none() {
            message = Some(queue.next().ok_or(Mismatch::Missing)?);
        }
        let first = unchecked.first().ok_or(Mismatch::Missing)?;
        for (place, check) in self.checks.iter().enumerate() {
            if message_at == Some(place) {
                message = Some(queue.next().ok_or(Mismatch::Missing)?);
            }
            let holds = |heard: &Heard| check.test.holds(heard, check.negated, matching);
            let passed = match check.test {
                Test::Note(_) | Test::Action(..) if check.negated => unchecked.iter().all(holds),
                Test::Note(_) | Test::Action(..) => holds(queue.next().ok_or(Mismatch::Missing)?),
                _ => holds(message.unwrap_or(first)),
            };
            failed.extend((!passed).then_some(place));
        }
        let is_message = message.is_none_or(|heard| matches!(heard.what, What::Message(_)));
        match failed.is_empty() && is_message {
            true => Ok(()),
            false => Err(Mismatch::Failed(failed)),
        }
    }
}

impl Check {
    fn takes_its_own(&self) -> bool {
        !self.negated && matches!(self.test, Test::Note(_) | Test::Action(..))
    }
}

impl Test {
    fn is_about_message(&self) -> bool {
        matches!(
            self,
            Self::Text(_) | Self::Buttons(_) | Self::Cards(_) | Self::Media(_)
        )
    }

    /// A list holds if all of it is there, and when negated if none of it is.
    fn holds(&self, heard: &Heard, negated: bool, matching: Matching) -> bool {
        let among = |wanted: &[String], found: &[String]| {
            let is_there = |text: &String| found.iter().any(|one| matching.accepts(text, one));
            match wanted {
                [] => found.is_empty() == negated,
                _ => wanted.iter().all(|text| is_there(text) != negated),
            }
        };
        let intent = heard.intent.as_ref();
        let is_so = match (self, &heard.what) {
            (Self::Cards(wanted), What::Message(Shown { is_card, .. })) if wanted.is_empty() => {
                *is_card
            }
            (Self::Cards(wanted), What::Message(shown)) => return among(wanted, &shown.cards),
            (Self::Buttons(wanted), What::Message(shown)) => return among(wanted, &shown.titles()),
            (Self::Media(wanted), What::Message(shown)) => return among(wanted, &shown.media),
            (Self::Text(text), What::Message(shown)) => matching.accepts(text, &shown.words()),
            (Self::Note(text), What::Note(note)) => text.is_empty() || matching.accepts(text, note),
            (Self::Action(wanted, start), What::Action(keyword, arguments)) => {
                wanted == keyword && arguments.starts_with(start)
            }
            (Self::Intent(name), _) => {
                intent.is_some_and(|i| i.id == *name || i.name.as_ref() == Some(name))
            }
            // 0.57 times 100 is just under 57.
            (Self::Confidence(least), _) => {
                intent.is_some_and(|i| i.confidence * 100.0 + 1e-9 >= *least)
            }
            _ => false,
        };
        is_so != negated
    }
}
