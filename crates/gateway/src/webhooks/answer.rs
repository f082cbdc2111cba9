//! The commands with which a receiver may answer.

use serde_json::Value;

const MOST_COMMANDS: usize = 20;

#[derive(Debug, PartialEq)]
pub(super) enum Instruction {
    Say(String),
    Transfer {
        skill_id: Option<String>,
        agent: Option<String>,
    },
    Close,
}

/// All of the commands or none, since half of a list could promise a transfer and not make it.
/// An answer such as `OK` or `{"received": true}` holds none.
pub(super) fn parse(body: &str) -> Result<Vec<Instruction>, String> {
    let commands = match botgate_net::json::parse(body) {
        Ok(Value::Array(commands)) => commands,
        Ok(single @ Value::Object(_)) if instruction(&single).is_ok() => vec![single],
        Err(_) if body.trim_start().starts_with('[') => return Err("it is not JSON".into()),
        _ => Vec::new(),
    };
    if commands.len() > MOST_COMMANDS {
        return Err(format!("it has more than {MOST_COMMANDS} commands"));
    }
    let read = |(place, command)| instruction(command).map_err(|why| format!("$[{place}]{why}"));
    commands.iter().enumerate().map(read).collect()
}

fn instruction(command: &Value) -> Result<Instruction, &'static str> {
    match command["type"].as_str() {
        Some("systemMessage") => match command["text"].as_str() {
            Some(text) if !text.trim().is_empty() => Ok(Instruction::Say(text.into())),
            _ => Err(".text must be a string that is not empty"),
        },
        Some("transfer") => {
            let skill_id = id(&command["skillId"], false);
            let skill_id = skill_id.ok_or(".skillId must be a skill's number, not its name")?;
            let agent = id(&command["agentId"], true).ok_or(".agentId must be a user's id")?;
            if skill_id.is_none() && agent.is_none() {
                return Err(" needs a skillId or an agentId");
            }
            Ok(Instruction::Transfer { skill_id, agent })
        }
        Some("closeConversation") => Ok(Instruction::Close),
        _ => Err(".type must be systemMessage, transfer or closeConversation"),
    }
}

/// `Some(None)` if it is left out. A user's id may be `prefixed` with the account and a dot.
fn id(value: &Value, prefixed: bool) -> Option<Option<String>> {
    let text = match value {
        Value::Null => return Some(None),
        Value::String(text) if text.is_empty() => return Some(None),
        Value::String(text) => text.clone(),
        other => other.as_u64()?.to_string(),
    };
    let number = match text.split_once('.') {
        Some((_, number)) if prefixed => number,
        _ => &text,
    };
    number.parse::<u64>().is_ok().then_some(Some(text))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_acknowledgement_holds_no_commands() {
        for body in [
            "",
            "OK",
            "null",
            "[]",
            r#"{"ok":true}"#,
            r#"{"type":"ack"}"#,
        ] {
            assert_eq!(parse(body), Ok(Vec::new()), "{body}");
        }
    }

    #[test]
    fn ids_are_numbers_or_strings_and_one_command_needs_no_list() {
        let transfer = Instruction::Transfer {
            skill_id: Some("7".into()),
            agent: Some("le12.9".into()),
        };
        let body = r#"{"type":"transfer","skillId":7,"agentId":"le12.9"}"#;
        assert_eq!(parse(body), Ok(vec![transfer]));
    }

    #[test]
    fn one_bad_command_refuses_the_list_and_is_named_without_being_quoted() {
        for (bad, place) in [
            (r#"{"type":"transfer","skillId":"Secret"}"#, "$[1].skillId"),
            (r#"{"type":"transfer","agentId":"Secret"}"#, "$[1].agentId"),
            (r#"{"type":"transfer"}"#, "$[1] needs"),
            (r#"{"type":"systemMessage","text":" "}"#, "$[1].text"),
            (r#"{"type":"Secret"}"#, "$[1].type"),
            (r#"{"type":"#, "it is not JSON"),
        ] {
            let why = parse(&format!(r#"[{{"type":"closeConversation"}},{bad}]"#)).unwrap_err();
            assert!(why.starts_with(place) && !why.contains("Secret"), "{why}");
        }
    }
}
