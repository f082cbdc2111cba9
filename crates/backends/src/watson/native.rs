//! Watson's own options, media and search results, as buttons and cards.

use botgate_core::{
    Failure,
    content::native::{Block, Button, Card, Click, Image},
};
use serde_json::{Map, Value};

use crate::shared::{payload, reader::Node};

/// What an option's input may hold besides its text, to steer the assistant.
const STEERING: [&str; 3] = ["intents", "entities", "suggestion_id"];

/// The buttons of `options` or `suggestions`.
pub(super) fn buttons(list: &Node<'_>) -> Result<Vec<Button>, Failure> {
    let options = list.objects()?;
    if options.is_empty() {
        return Err(list.invalid("expected at least one option"));
    }
    Ok(options.iter().map(button).collect())
}

fn button(option: &Node<'_>) -> Button {
    let (label, input) = (option.words("label"), option.field("value").field("input"));
    let text = input.words("text");
    let steering = STEERING.iter().filter_map(|&key| {
        let value = input.field(key).piece()?.value.clone();
        (!value.as_array().is_some_and(Vec::is_empty)).then(|| (key.to_owned(), value))
    });
    let mut hidden: Map<_, _> = steering.collect();
    if hidden.is_empty() {
        return payload::button(label, text);
    }
    let said = if text.trim().is_empty() {
        &label
    } else {
        &text
    };
    hidden.insert("text".into(), said.as_str().into());
    Button::new(label, Click::Postback(Value::Object(hidden)))
}

/// An `image`, or a `video`, `audio` or `iframe`.
pub(super) fn media(item: &Node<'_>, is_image: bool) -> Result<Card, Failure> {
    let source = item.field("source");
    let url = source.optional(Node::text)?;
    let url = url
        .ok_or_else(|| source.expected("an address"))?
        .into_owned();
    let (title, description) = (item.words("title"), Block::Text(item.words("description")));
    Ok(if is_image {
        let image = Image::new(url, item.words("alt_text"));
        Card::new([Block::Image(image), Block::Title(title), description])
    } else {
        Card::new([Block::Media { text: title, url }, description])
    })
}

/// A card for each result of a search.
pub(super) fn results(list: &Node<'_>) -> Result<Vec<Card>, Failure> {
    let card = |result: &Node<'_>| {
        let text = [
            Block::Title(result.words("title")),
            Block::Text(result.words("body")),
        ];
        Card::new(text.into_iter().chain(link(result, String::new())))
    };
    Ok(list.objects()?.iter().map(card).collect())
}

/// One card with a link to each source that has an address, or none.
pub(super) fn citations(list: &Node<'_>) -> Result<Option<Card>, Failure> {
    let sources = list.objects()?;
    let links = sources
        .iter()
        .filter_map(|each| link(each, each.words("title")));
    Ok(Some(Card::new(links)).filter(|card| !card.blocks.is_empty()))
}

fn link(result: &Node<'_>, label: String) -> Option<Block> {
    let url = Some(result.words("url")).filter(|url| !url.trim().is_empty())?;
    Some(Block::Button(Button::new(label, Click::Open(url))))
}
