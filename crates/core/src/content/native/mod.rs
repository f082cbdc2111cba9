//! A vendor's own cards and choices, in one vocabulary that converts to the platform's content.
//!
//! An adapter maps its vendor's JSON onto [`Card`] and [`Button`], and hands them to
//! [`ReplyBuilder::cards`](super::ReplyBuilder::cards) or
//! [`ReplyBuilder::choices`](super::ReplyBuilder::choices). It need not check or shorten anything:
//! what the platform cannot show becomes readable text, and is recorded as a [`Degradation`].
//!
//! ```
//! use botgate_core::content::{ReplyBuilder, ReplyLimits, native::*};
//! use serde_json::json;
//!
//! // Lives in the adapter's session. Call `postbacks.resolve(&turn)` at the start of each turn.
//! let mut postbacks = Postbacks::default();
//! let card = Card::new([
//!     Block::Title("Parcel 7".into()),
//!     Block::Button(Button::new("Track", Click::Postback(json!({"parcel": 7})))),
//! ]);
//! let mut reply = ReplyBuilder::new(ReplyLimits::default());
//! reply.cards(&[card], Layout::List, &mut postbacks, "$.cards")?;
//! reply.choices(Some("More?"), &[Button::say("No")], &mut postbacks, "$.chips")?;
//! assert_eq!(reply.finish("$")?.items.len(), 2);
//! # Ok::<(), botgate_core::Failure>(())
//! ```

mod address;
mod arrange;
mod degradation;
mod draft;
mod postbacks;

pub use degradation::Degradation;
pub use postbacks::Postbacks;
use serde_json::Value;

/// Blocks from top to bottom. Blank ones are skipped, so an absent field may be given as `""`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Card {
    pub blocks: Vec<Block>,
}

impl Card {
    pub fn new(blocks: impl IntoIterator<Item = Block>) -> Self {
        Self {
            blocks: blocks.into_iter().collect(),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Block {
    Title(String),
    Subtitle(String),
    Text(String),
    Image(Image),
    Button(Button),
    /// Names with their values.
    Facts(Vec<(String, String)>),
    /// Side by side, each with its blocks from top to bottom.
    Columns(Vec<Vec<Block>>),
    /// A form field, which cannot be shown: its label, prompt or options as text.
    Input(String),
    /// Audio, video or a file, which cannot be shown. Either field may be blank.
    Media {
        text: String,
        url: String,
    },
    /// Anything else that cannot be shown, as whatever text describes it.
    Unsupported(String),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Image {
    pub url: String,
    /// May be blank.
    pub alt: String,
    pub click: Option<Click>,
}

impl Image {
    pub fn new(url: impl Into<String>, alt: impl Into<String>) -> Self {
        Self {
            url: url.into(),
            alt: alt.into(),
            click: None,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Button {
    /// A blank label is made from the click.
    pub label: String,
    pub click: Click,
}

impl Button {
    pub fn new(label: impl Into<String>, click: Click) -> Self {
        Self {
            label: label.into(),
            click,
        }
    }

    /// A button that says its own label.
    pub fn say(label: impl Into<String>) -> Self {
        let label = label.into();
        Self::new(label.clone(), Click::Say(label))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Click {
    /// The consumer says this text. Where the platform cannot do that, it comes back from
    /// [`Postbacks::resolve`] as a string, so an adapter must send any string as the text.
    Say(String),
    /// The consumer says the label, and [`Postbacks::resolve`] gives this value.
    Postback(Value),
    Open(String),
}

/// How several cards stand together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Layout {
    /// One message for each card.
    #[default]
    List,
    Carousel,
}
