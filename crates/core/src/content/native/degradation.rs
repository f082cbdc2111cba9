//! The ways in which native content falls short of what the bot meant.

macro_rules! degradations {
    ($($(#[$doc:meta])* $variant:ident = $name:literal,)*) => {
        /// Something that the platform could not show as it was. The names are metric labels.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Degradation {
            $($(#[$doc])* $variant,)*
        }

        impl Degradation {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

degradations! {
    /// Choices past the last quick reply are listed as text.
    TooManyButtons = "too_many_buttons",
    /// A carousel is cut into several, or the last of very many cards become text.
    TooManyCards = "too_many_cards",
    /// A button is shortened, and its whole label is given as text.
    LongLabel = "long_label",
    /// A text is cut into several, or what a click says travels as a hidden value.
    LongText = "long_text",
    LongUrl = "long_url",
    /// An image that is not at an HTTPS address.
    UnsupportedImage = "unsupported_image",
    /// A link that is not to a web page.
    UnsupportedLink = "unsupported_link",
    Input = "input",
    Media = "media",
    UnsupportedElement = "unsupported_element",
    /// Columns, too many or nested too deeply, stand one below the other.
    StackedColumns = "stacked_columns",
    SingleCardCarousel = "single_card_carousel",
    EmptyCard = "empty_card",
    /// Choices with no message to go under become a card of buttons.
    ChoicesAsCard = "choices_as_card",
    /// Past the size limit: a carousel is cut into several, and a card or choices become text.
    Oversize = "oversize",
    /// There is no room to keep a hidden value, so the bot will get the label.
    PostbackTooLarge = "postback_too_large",
}
