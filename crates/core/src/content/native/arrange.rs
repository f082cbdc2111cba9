//! Fits cards and choices into messages that the platform takes.

use serde_json::{Value, json};

use super::{
    Block, Button, Card, Degradation, Layout, Postbacks,
    draft::{Draft, vertical},
};
use crate::{
    Body, Failure, Item, Message, RawJson,
    content::{Piece, ReplyBuilder, elements, shape::Shape, split_text},
};

const MAX_CAROUSEL_CARDS: usize = 10;
/// Cards past this are sent together as text, so that one answer cannot flood a conversation.
const MAX_CARDS: usize = 30;
const MAX_QUICK_REPLIES: usize = 24;
const QUICK_REPLIES_PER_ROW: usize = 4;

impl ReplyBuilder {
    /// Adds a vendor's cards. They count as one item, and only one item too many fails.
    pub fn cards(
        &mut self,
        cards: &[Card],
        layout: Layout,
        postbacks: &mut Postbacks,
        path: &str,
    ) -> Result<(), Failure> {
        if !cards.is_empty() {
            self.count_item(path)?;
            self.arrange(cards, layout, postbacks);
        }
        Ok(())
    }

    /// Adds quick replies under `text`, or else under the latest message that the consumer sees.
    /// If there is none, or it has quick replies already, they become a card of buttons.
    pub fn choices(
        &mut self,
        text: Option<&str>,
        choices: &[Button],
        postbacks: &mut Postbacks,
        path: &str,
    ) -> Result<(), Failure> {
        self.text(text.unwrap_or_default(), Default::default(), path)?;
        if choices.is_empty() {
            return Ok(());
        }
        if self.open_message().is_none() {
            self.degrade(Degradation::ChoicesAsCard);
            let card = Card::new(choices.iter().cloned().map(Block::Button));
            return self.cards(&[card], Layout::List, postbacks, path);
        }
        let most = choices.len().min(MAX_QUICK_REPLIES);
        let mut attempts = (0..=most).rev();
        let Some(mut chips) = attempts.find_map(|count| self.chips(&choices[..count])) else {
            return Ok(());
        };
        if choices.len() > most {
            self.degrade(Degradation::TooManyButtons);
        }
        if chips.count < most {
            self.degrade(Degradation::Oversize);
        }
        for choice in &choices[chips.count..] {
            chips.notes.push(chips.draft.listed(choice));
        }
        self.say(&chips.notes.join("\n"));
        if let Some(message) = self.open_message() {
            message.quick_replies = chips.json;
        }
        self.adopt(chips.draft, postbacks, false);
        Ok(())
    }

    /// Records a degradation that only the adapter can see.
    pub fn degrade(&mut self, kind: Degradation) {
        self.reply.degraded.push(kind);
    }

    /// `None` if so many choices do not fit in one set of quick replies.
    fn chips(&self, choices: &[Button]) -> Option<Chips> {
        let (mut draft, mut notes, mut replies) = (Draft::default(), Vec::new(), Vec::new());
        for choice in choices {
            draft.count_label(choice.shown_label());
            let shown = draft.button(choice);
            notes.extend(shown.note.map(|note| format!("• {note}")));
            replies.extend(shown.button);
        }
        let json = if replies.is_empty() {
            None
        } else {
            let per_row = replies.len().min(QUICK_REPLIES_PER_ROW);
            let set = json!({"type": "quickReplies", "itemsPerRow": per_row, "replies": replies});
            Some(self.fitting(&set, &elements::QUICK_REPLIES)?)
        };
        let count = choices.len();
        Some(Chips {
            count,
            json,
            notes,
            draft,
        })
    }

    fn arrange(&mut self, cards: &[Card], layout: Layout, postbacks: &mut Postbacks) {
        let (shown, surplus) = cards.split_at(cards.len().min(MAX_CARDS));
        // One draft for all text, so that its labels are numbered across cards.
        let mut as_text = Draft::default();
        let mut row = Vec::new();
        let mut filled = 0;
        for card in shown {
            let mut draft = Draft::default();
            let elements = draft.elements(&card.blocks, 0);
            if elements.is_empty() {
                self.degrade(Degradation::EmptyCard);
                continue;
            }
            filled += 1;
            let content = vertical(elements);
            if self.fitting(&content, &elements::RICH_CONTENT).is_none() {
                self.degrade(Degradation::Oversize);
                self.show(std::mem::take(&mut row));
                self.say(&as_text.lines(&card.blocks).join("\n"));
                continue;
            }
            self.adopt(draft, postbacks, true);
            row.push(content);
            if layout == Layout::List {
                self.show(std::mem::take(&mut row));
            } else {
                self.cut_if_overfull(&mut row);
            }
        }
        self.show(row);
        if layout == Layout::Carousel && filled == 1 {
            self.degrade(Degradation::SingleCardCarousel);
        }
        if !surplus.is_empty() {
            self.degrade(Degradation::TooManyCards);
            let each = surplus.iter().map(|card| as_text.lines(&card.blocks));
            let each = each.filter(|lines| !lines.is_empty());
            let texts: Vec<_> = each.map(|lines| lines.join("\n")).collect();
            self.say(&texts.join("\n\n"));
        }
        self.adopt(as_text, postbacks, true);
    }

    /// Leaves the newest card for the next carousel, if this one cannot take it.
    fn cut_if_overfull(&mut self, row: &mut Vec<Value>) {
        if row.len() > MAX_CAROUSEL_CARDS {
            self.degrade(Degradation::TooManyCards);
        } else if self
            .fitting(&together(row), &elements::RICH_CONTENT)
            .is_none()
        {
            self.degrade(Degradation::Oversize);
        } else {
            return;
        }
        let newest = row.split_off(row.len().saturating_sub(1));
        self.show(std::mem::replace(row, newest));
    }

    /// Sends cards that are known to fit together.
    fn show(&mut self, row: Vec<Value>) {
        if !row.is_empty() {
            let message = Message::new(Body::Rich(RawJson::from(&together(&row))));
            self.reply.items.push(Item::Message(message));
        }
    }

    fn say(&mut self, text: &str) {
        let parts = split_text(text, self.limits.text_characters).into_iter();
        let parts = parts.filter(|part| !part.trim().is_empty());
        let messages = parts.map(|part| Item::Message(Message::text(part)));
        self.reply.items.extend(messages);
    }

    fn fitting(&self, value: &Value, shape: &Shape) -> Option<RawJson> {
        self.checked(Piece { value, path: "$" }, shape).ok()
    }

    fn adopt(&mut self, draft: Draft, postbacks: &mut Postbacks, stays_on_screen: bool) {
        self.reply.degraded.extend(draft.degraded);
        if draft.has_buttons {
            postbacks.open_offer();
        }
        for offer in draft.offers {
            for _ in 0..postbacks.keep(offer, stays_on_screen) {
                self.degrade(Degradation::PostbackTooLarge);
            }
        }
    }
}

/// The first `count` choices as quick replies, with the text for what those cannot show.
struct Chips {
    count: usize,
    json: Option<RawJson>,
    notes: Vec<String>,
    draft: Draft,
}

fn together(row: &[Value]) -> Value {
    match row {
        [only] => only.clone(),
        cards => json!({"type": "carousel", "padding": 10, "elements": cards}),
    }
}
