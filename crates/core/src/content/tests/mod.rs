mod builder;
mod cards;
mod native;
mod postbacks;
mod split;

use serde_json::Value;

use super::{Piece, ReplyBuilder, ReplyLimits};

fn builder() -> ReplyBuilder {
    ReplyBuilder::new(ReplyLimits::default())
}

fn piece(value: &Value) -> Piece<'_> {
    Piece { value, path: "$" }
}
