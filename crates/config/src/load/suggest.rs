//! Messages for a key or word that is not known, with the nearest one that is.

use super::tree::{Entry, Origin, Scalar};

/// The known name that `written` is most likely a slip for, if any is close.
pub(super) fn slip_for<'k>(written: &str, known: &[&'k str]) -> Option<&'k str> {
    let (name, distance) = nearest(written, known)?;
    (distance <= name.len().div_ceil(4)).then_some(name)
}

/// Ignores case and separators, so that `clientId` is no distance from `client_id`.
fn nearest<'k>(written: &str, known: &[&'k str]) -> Option<(&'k str, usize)> {
    let bare = |name: &str| -> String {
        let letters = name.chars().filter(|c| !matches!(c, '_' | '-')).take(64);
        letters.flat_map(char::to_lowercase).collect()
    };
    let written = bare(written);
    let distances = known
        .iter()
        .map(|name| (*name, strsim::osa_distance(&written, &bare(name))));
    distances.min_by_key(|(_, distance)| *distance)
}

/// Whether an unknown key could be part of a value, and so of a secret: `{password: a,b}` and
/// `{password:ab}` both parse, each with a key that has no value.
pub(super) fn may_be_a_value(entry: &Entry) -> bool {
    entry.value.is_null() || entry.key.contains([':', '='])
}

pub(super) fn unnamed_key(known: &[&str]) -> String {
    format!(
        "unknown key, not shown as it may be part of a value (a `:` needs a space after it, and \
         a value with `,` or `{{` needs quotes); the keys here are {}",
        listed(known)
    )
}

pub(super) fn unknown_key(key: &str, known: &[&str]) -> String {
    match (slip_for(key, known), nearest(key, known)) {
        (Some(name), _) => format!("unknown key; did you mean `{name}`?"),
        (None, Some((name, _))) => {
            format!(
                "unknown key; the nearest is `{name}`, and the keys here are {}",
                listed(known)
            )
        }
        (None, None) => "unknown key; none is allowed here".to_owned(),
    }
}

pub(super) fn unknown_word(written: &Scalar, known: &[&str]) -> String {
    let mut message = "unknown value".to_owned();
    // A variable's value may be a secret that was put in the wrong place.
    if written.origin != Origin::Environment && written.text.len() <= 32 {
        message += &format!(" `{}`", written.text.escape_debug());
    }
    match slip_for(&written.text, known) {
        Some(word) => format!("{message}; did you mean `{word}`?"),
        None => format!("{message}; expected one of {}", listed(known)),
    }
}

pub(super) fn listed(names: &[&str]) -> String {
    let quoted: Vec<_> = names.iter().map(|name| format!("`{name}`")).collect();
    quoted.join(", ")
}
