//! Turns the derived schema, which describes values once they are loaded, into one of the file.
//!
//! The loader types each scalar by its setting, expands variables, reads null as unset and refuses
//! unknown keys everywhere. An editor does none of that unless the schema says so.

use serde_json::{Map, Value, json};

type Keywords = Map<String, Value>;

const VARIABLE: &str = r"\$\{[A-Za-z_][A-Za-z0-9_]*\}";
const INTEGER: &str = r"^\s*[-+]?[0-9]+\s*$";
const NUMBER: &str = r"^\s*[-+]?[0-9.]+([eE][-+]?[0-9]+)?\s*$";
const BOOLEAN: &str =
    r"^\s*([Tt][Rr][Uu][Ee]|[Ff][Aa][Ll][Ss][Ee]|[Yy][Ee][Ss]|[Nn][Oo]|[Oo][Nn]|[Oo][Ff][Ff])\s*$";
const DURATION: &str = r"^\s*[0-9][0-9.\s]*[^0-9.\s]";

pub(super) fn loosen(schema: &mut Value) {
    let Some(keywords) = schema.as_object_mut() else {
        return;
    };
    // A variable may fit several forms at once.
    if let Some(forms) = keywords.shift_remove("oneOf") {
        keywords.insert("anyOf".into(), forms);
    }
    // An editor shows this as it is, so the source's line breaks must go.
    if let Some(Value::String(text)) = keywords.get_mut("description") {
        *text = text.replace('\n', " ");
    }
    let format = keywords.shift_remove("format").unwrap_or_default();
    if keywords.contains_key("anyOf") {
        choice(keywords);
    } else if keywords.contains_key("enum") {
        words(keywords);
    } else if !keywords.contains_key("const") {
        typed(keywords, format.as_str().unwrap_or_default());
    }
}

fn variable() -> Value {
    json!({"type": "string", "pattern": VARIABLE})
}

/// Keys that stand beside the forms move into each of them, so that each can be closed.
fn choice(keywords: &mut Keywords) {
    let shared = keywords.shift_remove("properties");
    let required = keywords.shift_remove("required");
    if shared.is_some() {
        keywords.shift_remove("additionalProperties");
    }
    let Some(Value::Array(forms)) = keywords.get_mut("anyOf") else {
        return;
    };
    for form in forms.iter_mut().filter(|form| form.is_object()) {
        for (key, schema) in shared.iter().filter_map(Value::as_object).flatten() {
            form["properties"][key] = schema.clone();
        }
        for key in required.iter().filter_map(Value::as_array).flatten() {
            push(&mut form["required"], key.clone());
        }
        loosen(form);
    }
    if forms.iter().any(|form| form.get("const").is_some()) {
        forms.push(variable());
    } else if let Some(tag) = forms.first().and_then(tag_of) {
        // Which keys belong is not known until the variable is.
        let form = json!({"type": "object", "properties": {tag: variable()}, "required": [tag]});
        forms.push(form);
    }
}

fn tag_of(form: &Value) -> Option<&str> {
    let mut properties = form["properties"].as_object()?.iter();
    let (key, _) = properties.find(|(_, schema)| schema.get("const").is_some())?;
    Some(key)
}

fn words(keywords: &mut Keywords) {
    keywords.shift_remove("type");
    let words = keywords.shift_remove("enum");
    keywords.insert("anyOf".into(), json!([{"enum": words}, variable()]));
}

fn typed(keywords: &mut Keywords, format: &str) {
    // Whether null will do is for the mapping that holds the value to say.
    let kind = match keywords.get("type") {
        Some(Value::Array(kinds)) => kinds.iter().find(|kind| *kind != "null"),
        one => one,
    };
    let own = keywords.get("pattern").and_then(Value::as_str);
    let (kinds, pattern) = match (kind.and_then(Value::as_str), format) {
        (Some("object"), _) => return mapping(keywords),
        (Some("array"), _) => return keywords.get_mut("items").into_iter().for_each(loosen),
        (Some("boolean"), _) => (json!(["boolean", "string"]), Some(BOOLEAN)),
        (Some("integer"), _) => (json!(["integer", "string"]), Some(INTEGER)),
        (Some("number"), _) => (json!(["number", "string"]), Some(NUMBER)),
        (Some("string"), "interval" | "pause") => (json!("string"), Some(DURATION)),
        (Some("string"), _) => (json!(["string", "number", "boolean"]), own),
        _ => return,
    };
    let pattern = pattern.map(|pattern| format!("{pattern}|{VARIABLE}"));
    keywords.insert("type".into(), kinds);
    if let Some(pattern) = pattern {
        keywords.insert("pattern".into(), pattern.into());
    }
    // Zero alone needs no unit.
    if format == "pause" {
        let with_unit = json!({
            "type": keywords.shift_remove("type"),
            "pattern": keywords.shift_remove("pattern"),
        });
        keywords.insert("anyOf".into(), json!([with_unit, {"enum": [0, "0"]}]));
    }
}

fn mapping(keywords: &mut Keywords) {
    let required = keywords.get("required").and_then(Value::as_array).cloned();
    let required = required.unwrap_or_default();
    let properties = keywords.get_mut("properties");
    for (key, schema) in properties
        .and_then(Value::as_object_mut)
        .into_iter()
        .flatten()
    {
        loosen(schema);
        if !required.iter().any(|name| name == key) {
            allow_null(schema);
        }
    }
    let others = keywords.entry("additionalProperties");
    let others = others.or_insert(false.into());
    loosen(others);
    allow_null(others);
}

fn allow_null(schema: &mut Value) {
    if let Some(kinds) = schema.get_mut("type") {
        push(kinds, "null".into());
    }
    if let Some(forms) = schema.get_mut("anyOf") {
        push(forms, json!({"type": "null"}));
    }
}

/// Adds `item` to a keyword that is absent, one value or a list.
fn push(keyword: &mut Value, item: Value) {
    let mut items = match keyword.take() {
        Value::Array(items) => items,
        Value::Null => Vec::new(),
        one => vec![one],
    };
    if !items.contains(&item) {
        items.push(item);
    }
    *keyword = items.into();
}
