//! The kinds of ES message that were made for Google Assistant.

use botgate_core::{
    Failure,
    content::native::{Block, Button, Card, Click, Image, Layout},
};

use super::{Answer, kind_of, one_or_many, words};
use crate::shared::{reader::Node, ssml};

const KINDS: &[&str] = &[
    "simpleResponses",
    "suggestions",
    "linkOutSuggestion",
    "basicCard",
    "listSelect",
    "carouselSelect",
    "browseCarouselCard",
    "tableCard",
    "mediaContent",
];

/// False if the message is of none of these kinds.
pub(super) fn read(answer: &mut Answer<'_>, message: &Node<'_>) -> Result<bool, Failure> {
    let Some((kind, content)) = kind_of(message, KINDS) else {
        return Ok(false);
    };
    let content = content.object()?;
    let each = |key| one_or_many(content.field(key)).into_iter();
    match kind {
        "simpleResponses" => {
            for response in each("simpleResponses") {
                answer.say(&simple_text(&response), &response)?;
            }
        }
        "suggestions" => {
            let labels = each("suggestions").map(|chip| words(&chip, "title"));
            answer.choices("", &labels.map(Button::say).collect::<Vec<_>>(), &content)?;
        }
        "linkOutSuggestion" => {
            let link = link(words(&content, "destinationName"), words(&content, "uri"));
            answer.card([link], &content)?;
        }
        "basicCard" | "tableCard" => {
            let mut blocks = heading(&content);
            blocks.push(Block::Text(words(&content, "formattedText")));
            blocks.extend(each("rows").map(|row| table_row(&content, &row)));
            blocks.extend(each("buttons").map(|button| {
                link(
                    words(&button, "title"),
                    words(&button.field("openUriAction"), "uri"),
                )
            }));
            answer.card(blocks, &content)?;
        }
        "listSelect" => {
            let mut blocks = heading(&content);
            for item in each("items") {
                blocks.extend(image(&item.field("image")));
                blocks.extend([option(&item), Block::Text(words(&item, "description"))]);
            }
            answer.card(blocks, &content)?;
        }
        "carouselSelect" | "browseCarouselCard" => {
            let cards: Vec<_> = each("items").map(|item| carousel_card(&item)).collect();
            answer.cards(&cards, Layout::Carousel, &content)?;
        }
        _ => {
            let media = each("mediaObjects").map(|media| Block::Media {
                text: words(&media, "name"),
                url: words(&media, "contentUrl"),
            });
            answer.card(media, &content)?;
        }
    }
    Ok(true)
}

/// The console accepts SSML in `textToSpeech` too.
fn simple_text(response: &Node<'_>) -> String {
    let [display, speech, markup] =
        ["displayText", "textToSpeech", "ssml"].map(|key| words(response, key));
    if !display.trim().is_empty() {
        display
    } else if speech.trim().is_empty() {
        ssml::strip(&markup)
    } else if ssml::is_document(&speech) {
        ssml::strip(&speech)
    } else {
        speech
    }
}

pub(super) fn image(image: &Node<'_>) -> Option<Block> {
    let image = image.given()?;
    Some(Block::Image(Image::new(
        words(image, "imageUri"),
        words(image, "accessibilityText"),
    )))
}

fn heading(card: &Node<'_>) -> Vec<Block> {
    let titles = [
        Block::Title(words(card, "title")),
        Block::Subtitle(words(card, "subtitle")),
    ];
    image(&card.field("image"))
        .into_iter()
        .chain(titles)
        .collect()
}

fn link(label: String, address: String) -> Block {
    Block::Button(Button::new(label, Click::Open(address)))
}

/// An item that the consumer picks by its title, and the agent knows by its key.
fn option(item: &Node<'_>) -> Block {
    let (title, key) = (words(item, "title"), words(&item.field("info"), "key"));
    Block::Button(if key.trim().is_empty() {
        Button::say(title)
    } else {
        Button::new(title, Click::Postback(key.into()))
    })
}

fn carousel_card(item: &Node<'_>) -> Card {
    let mut blocks = heading(item);
    blocks.extend(["description", "footer"].map(|key| Block::Text(words(item, key))));
    blocks.push(match item.field("openUriAction").given() {
        Some(action) => link(words(item, "title"), words(action, "url")),
        None => option(item),
    });
    Card::new(blocks)
}

fn table_row(table: &Node<'_>, row: &Node<'_>) -> Block {
    let columns = one_or_many(table.field("columnProperties"));
    let header = |index| columns.get(index).map(|column| words(column, "header"));
    let cells = one_or_many(row.field("cells")).into_iter().enumerate();
    let facts =
        cells.map(|(index, cell)| (header(index).unwrap_or_default(), words(&cell, "text")));
    Block::Facts(facts.collect())
}
