//! The parts of a Custom Endpoint reply.

use serde_json::{Value, json};

pub fn item(kind: &str, data: Value) -> Value {
    json!({"type": kind, "data": data})
}

pub fn text(message: &str) -> Value {
    item("TEXT", json!({"message": message}))
}

pub fn structured(content: Value) -> Value {
    item("STRUCTURED_CONTENT", json!({"structuredContent": content}))
}

/// A delay with typing.
pub fn delay(seconds: u32) -> Value {
    item("DELAY", json!({"seconds": seconds}))
}

pub fn action(name: &str, parameters: Value) -> Value {
    item("ACTION", json!({"name": name, "parameters": parameters}))
}

pub fn transfer(skill: &str) -> Value {
    action("TRANSFER", json!({"skillName": skill}))
}

pub fn close() -> Value {
    action("CLOSE_CONVERSATION", json!({}))
}

pub fn button(title: &str) -> Value {
    let click = json!({"actions": [{"type": "publishText", "text": title}]});
    json!({"type": "button", "title": title, "click": click})
}

pub fn card(title: &str) -> Value {
    json!({"type": "vertical", "elements": [{"type": "text", "text": title}, button("Buy")]})
}
