//! `${NAME}` from the environment.

use std::ffi::OsString;

use crate::MAX_TEXT_BYTES;

/// Looks up an environment variable.
pub(super) type Environment<'a> = &'a dyn Fn(&str) -> Option<OsString>;

/// Replaces each `${NAME}` by its value and `$${` by `${`, in one pass, so that a value is never
/// expanded again. Fails with a message for each reference it cannot replace.
pub(super) fn expand(text: &str, environment: Environment) -> Result<String, Vec<String>> {
    let mut expanded = String::new();
    let mut faults = Vec::new();
    let mut rest = text;
    while let Some((before, after)) = rest.split_once("${") {
        if let Some(before) = before.strip_suffix('$') {
            expanded.extend([before, "${"]);
            rest = after;
            continue;
        }
        // The text may be a password that happens to hold `${`, so only a valid name is quoted.
        let Some((name, after)) = after.split_once('}').filter(|(name, _)| is_name(name)) else {
            faults.push(
                "`${` must start a variable such as `${NAME}`, with no default value; \
                 write `$${` for the characters themselves"
                    .to_owned(),
            );
            break;
        };
        match environment(name).map(OsString::into_string) {
            Some(Ok(value)) => expanded.extend([before, &value]),
            Some(Err(_)) => faults.push(format!("environment variable `{name}` is not UTF-8")),
            None => faults.push(format!("environment variable `{name}` is not set")),
        }
        if expanded.len() as u64 > MAX_TEXT_BYTES {
            faults.push("is too long once its variables are expanded".to_owned());
            break;
        }
        rest = after;
    }
    faults.dedup();
    if faults.is_empty() {
        Ok(expanded + rest)
    } else {
        Err(faults)
    }
}

fn is_name(name: &str) -> bool {
    name.starts_with(|c: char| !c.is_ascii_digit())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}
