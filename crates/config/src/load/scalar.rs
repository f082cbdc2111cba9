//! Gives a scalar the type its setting wants. No message here quotes the value.

use std::path::Path;

use serde_json::{Number, Value};

use super::shape::Shape;
use super::tree::{Origin, Scalar};
use crate::{FilePath, HttpUrl, Interval, Pause, Secret};

/// Starts every stand-in string, so that a complaint about one can be recognised.
pub(super) const STAND_IN: &str = "stand-in-value-";

pub(super) fn convert(scalar: &Scalar, shape: &Shape, folder: &Path) -> Result<Value, String> {
    let text = scalar.text.as_str();
    let types = shape.types();
    // Where several types would do, a string loses nothing of the spelling.
    if types.contains(&"string") {
        return string(text, shape, folder);
    }
    match types.first().copied() {
        Some("boolean") => boolean(text.trim()),
        Some("integer") => integer(text.trim(), shape),
        Some("number") => number(text.trim(), shape),
        _ => Ok(free_form(scalar)),
    }
}

/// With no type to go by, an unquoted scalar is read as JSON would read it, unless that would
/// lose digits.
fn free_form(Scalar { text, origin }: &Scalar) -> Value {
    match serde_json::from_str(text)
        .ok()
        .filter(|_| *origin == Origin::Unquoted)
    {
        Some(Value::Number(n)) if !n.is_f64() || text.contains(['.', 'e', 'E']) => n.into(),
        Some(Value::Bool(flag)) => flag.into(),
        _ => text.as_str().into(),
    }
}

fn boolean(text: &str) -> Result<Value, String> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "yes" | "on" => Ok(true.into()),
        "false" | "no" | "off" => Ok(false.into()),
        _ => Err("expected true or false".into()),
    }
}

fn integer(text: &str, shape: &Shape) -> Result<Value, String> {
    let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err("expected a whole number".into());
    }
    let overflowed = if text.starts_with('-') {
        i128::MIN
    } else {
        i128::MAX
    };
    let value = text.parse().unwrap_or(overflowed);
    in_range(value as f64, shape)?;
    // The schema gives the wider integers a format but no bounds.
    let (least, most): (i128, i128) = match shape.format() {
        "int32" => (i32::MIN.into(), i32::MAX.into()),
        "uint32" => (0, u32::MAX.into()),
        "int" | "int64" => (i64::MIN.into(), i64::MAX.into()),
        _ => (i64::MIN.into(), u64::MAX.into()),
    };
    match Number::from_i128(value) {
        Some(number) if (least..=most).contains(&value) => Ok(number.into()),
        _ if value < least => Err(format!("must be at least {least}")),
        _ => Err(format!("must be at most {most}")),
    }
}

fn number(text: &str, shape: &Shape) -> Result<Value, String> {
    let value = text.parse().ok().filter(|value: &f64| value.is_finite());
    let value = value.ok_or("expected a number")?;
    in_range(value, shape)?;
    Ok(value.into())
}

fn in_range(value: f64, shape: &Shape) -> Result<(), String> {
    match shape.bounds("minimum", "maximum") {
        (Some(least), Some(most)) if value < least || value > most => {
            Err(format!("must be between {least} and {most}"))
        }
        (Some(least), _) if value < least => Err(format!("must be at least {least}")),
        (_, Some(most)) if value > most => Err(format!("must be at most {most}")),
        _ => Ok(()),
    }
}

/// Checks how many characters, items or keys a value has.
pub(super) fn sized(
    size: usize,
    bounds: (Option<f64>, Option<f64>),
    unit: &str,
) -> Result<(), String> {
    let size = size as f64;
    match bounds {
        (Some(1.0), _) if size < 1.0 => Err("must not be empty".into()),
        (Some(least), _) if size < least => Err(format!("must have at least {least} {unit}")),
        (_, Some(most)) if size > most => Err(format!("must have at most {most} {unit}")),
        _ => Ok(()),
    }
}

fn string(text: &str, shape: &Shape, folder: &Path) -> Result<Value, String> {
    sized(
        text.chars().count(),
        shape.bounds("minLength", "maxLength"),
        "characters",
    )?;
    for pattern in shape.each("pattern").filter_map(Value::as_str) {
        let regex = regex_lite::Regex::new(pattern)
            .map_err(|error| format!("cannot be checked against `{pattern}`: {error}"))?;
        if !regex.is_match(text) {
            return Err(format!("must match the pattern `{pattern}`"));
        }
    }
    let fault = match shape.format() {
        FilePath::FORMAT => return file_path(text, folder),
        HttpUrl::FORMAT => HttpUrl::parse(text).err().map(|error| error.to_string()),
        Interval::FORMAT => text
            .parse::<Interval>()
            .err()
            .map(|error| error.to_string()),
        Pause::FORMAT => text.parse::<Pause>().err().map(|error| error.to_string()),
        _ => None,
    };
    fault.map_or_else(|| Ok(text.into()), Err)
}

fn file_path(text: &str, folder: &Path) -> Result<Value, String> {
    let text = text.trim_end_matches(['\r', '\n']);
    // Paths are printed, so a key given in place of its file must stop here.
    if text.contains(char::is_control) || text.starts_with('{') || text.starts_with("-----") {
        return Err("expected the path of a file, not its content".into());
    }
    let path = folder.join(text);
    let path = path
        .to_str()
        .ok_or("the name of this file's folder is not UTF-8")?;
    Ok(path.into())
}

/// What a setting of this shape expects, for an error message.
pub(super) fn expectation(shape: &Shape) -> &'static str {
    match (shape.types().first().copied(), shape.format()) {
        (Some("object"), Secret::FORMAT) => "`{file: PATH}`",
        (_, FilePath::FORMAT) => "a path",
        (_, HttpUrl::FORMAT) => "a URL",
        (_, Interval::FORMAT | Pause::FORMAT) => "a duration such as `60s`",
        (Some("object"), _) => "a mapping of `key: value`",
        (Some("array"), _) => "a list",
        (Some("boolean"), _) => "true or false",
        (Some("integer"), _) => "a whole number",
        (Some("number"), _) => "a number",
        _ => "a string",
    }
}

/// A harmless scalar to take the place of a wrong one. Strings differ by `serial`, so that two
/// of them do not look like a duplicate.
pub(super) fn stand_in(shape: &Shape, serial: usize) -> Value {
    if let Some(word) = shape.words().first() {
        return (*word).into();
    }
    match (shape.types().first().copied(), shape.format()) {
        (Some("boolean"), _) => true.into(),
        (Some("integer" | "number"), _) => shape.get("minimum").cloned().unwrap_or(1.into()),
        (_, HttpUrl::FORMAT) => format!("https://{STAND_IN}{serial}.invalid").into(),
        (_, Interval::FORMAT | Pause::FORMAT) => "1s".into(),
        _ => format!("{STAND_IN}{serial}").into(),
    }
}
