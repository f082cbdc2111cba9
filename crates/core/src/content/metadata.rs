//! The two kinds of metadata that a message may carry.

use base64::{
    Engine,
    engine::general_purpose::{STANDARD, STANDARD_NO_PAD},
};
use serde_json::{Map, Value};

use super::Piece;
use crate::{Cause, Failure};

/// The platform documents "5k" without a unit. This is the lowest reading of it.
const MAX_ENCODED_CHARACTERS: usize = 5_000;

/// The entries of `metadata`, which bots write as an array or as one object.
pub(super) fn entries(metadata: Piece<'_>) -> Result<Vec<Value>, Failure> {
    let Value::Array(values) = metadata.value else {
        return Ok(entry(metadata.value, metadata.path)?.into_iter().collect());
    };
    let mut entries = Vec::new();
    for (index, value) in values.iter().enumerate() {
        entries.extend(entry(value, &format!("{}[{index}]", metadata.path))?);
    }
    Ok(entries)
}

fn entry(value: &Value, path: &str) -> Result<Option<Value>, Failure> {
    match value {
        Value::Null => Ok(None),
        Value::Object(fields) => {
            let mut fields: Map<_, _> = fields.clone();
            fields.retain(|_, value| !value.is_null());
            Ok((!fields.is_empty()).then_some(Value::Object(fields)))
        }
        _ => Err(invalid("a metadata entry must be an object", path)),
    }
}

/// `encodedMetadata` as standard, padded base64. The platform drops a message with any other
/// kind and tells nobody, so that is refused here.
pub(super) fn encoded(encoded: Piece<'_>) -> Result<Option<String>, Failure> {
    let not_base64 = || invalid("encodedMetadata must be a base64 string", encoded.path);
    let text = match encoded.value {
        Value::Null => return Ok(None),
        Value::String(text) => text,
        _ => return Err(not_base64()),
    };
    // Encoders differ in line breaks, alphabet and padding.
    let digits: String = text
        .split_ascii_whitespace()
        .flat_map(str::chars)
        .map(|digit| match digit {
            '-' => '+',
            '_' => '/',
            other => other,
        })
        .collect();
    let bytes = STANDARD_NO_PAD.decode(digits.trim_end_matches('='));
    let text = STANDARD.encode(bytes.map_err(|_| not_base64())?);
    if text.len() > MAX_ENCODED_CHARACTERS {
        let detail = format!(
            "encodedMetadata has {} characters, and the limit is {MAX_ENCODED_CHARACTERS}",
            text.len()
        );
        return Err(invalid(detail, encoded.path));
    }
    Ok((!text.is_empty()).then_some(text))
}

fn invalid(detail: impl Into<String>, path: &str) -> Failure {
    Failure::new(Cause::InvalidMetadata, detail).at(path)
}
