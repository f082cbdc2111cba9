//! Reads Botium's text form of a conversation.

use std::time::Duration;

use super::script::{
    CHANGE_TTR, CLOSE, Check, Expectation, INVOKE_FUNCTION, Input, NOTE, Script, Step, StepKind,
    TRANSFER, Test,
};

const LONGEST_PAUSE_MS: u64 = 600_000;
const INPUTS: &[&str] = &["BUTTON", "RICH_CONTENT"];
const CHECKS: &[&str] = &[
    "BUTTONS",
    "CARDS",
    "MEDIA",
    "INTENT",
    "INTENT_CONFIDENCE",
    NOTE,
];
const ACTIONS: &[&str] = &[TRANSFER, CLOSE, CHANGE_TTR, INVOKE_FUNCTION];
/// The rest of Botium's keywords, by their start. Taken as text, a negated one would always pass.
const UNSUPPORTED: &[&str] = &[
    "ASSIGN_SCRIPTING_MEMORY",
    "BOT_CONSUMED",
    "BOT_UNCONSUMED_COUNT",
    "BUTTONS_COUNT",
    "CARDS_COUNT",
    "CLEAR_SCRIPTING_MEMORY",
    "CONDITIONAL_STEP",
    "ENTITIES",
    "ENTITY",
    "FORM",
    "FORMS",
    "INCLUDE",
    "INTENT_UNIQUE",
    "JSON_PATH",
    "MEDIA_COUNT",
    "PAUSE_ASSERTER",
    "RESPONSE_LENGTH",
    "SET_SCRIPTING_MEMORY",
    "TEXT",
    "UPDATE_CUSTOM",
    "WAITFORBOT",
];

#[derive(Debug, PartialEq)]
pub struct ScriptError {
    pub line: usize,
    pub message: String,
}

#[derive(Clone, Copy)]
struct Line<'a> {
    number: usize,
    text: &'a str,
}

impl Line<'_> {
    fn error(self, message: impl Into<String>) -> ScriptError {
        let (line, message) = (self.number, message.into());
        ScriptError { line, message }
    }

    fn step(self, kind: StepKind) -> Step {
        let line = self.number;
        Step { line, kind }
    }
}

pub fn parse(text: &str) -> Result<Script, ScriptError> {
    // Text pasted from a page may bring invisible characters along.
    let is_blank = |c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}' | '\u{1a}');
    let lines = text.split(['\n', '\r']).zip(1..).map(|(text, number)| {
        let text = text.trim_matches(is_blank);
        Line { number, text }
    });
    let lines: Vec<_> = lines.collect();
    let (mut title, mut steps) = (None, Vec::new());
    for section in lines.chunk_by(|_, next| !next.text.starts_with('#')) {
        match section {
            [header, body @ ..] if header.text.starts_with('#') => {
                read_section(*header, body, &mut steps)?;
            }
            _ => title = section.iter().map(|l| l.text).find(|t| !t.is_empty()),
        }
    }
    let speaks = |step: &Step| matches!(step.kind, StepKind::Me(_) | StepKind::Bot(_));
    if !steps.iter().any(speaks) {
        let start = Line { number: 1, text };
        return Err(start.error("the script has no `#me` or `#bot` section"));
    }
    let title = title.map(str::to_owned);
    Ok(Script { title, steps })
}

fn read_section(header: Line, body: &[Line], steps: &mut Vec<Step>) -> Result<(), ScriptError> {
    let (mut content, mut controls) = (Vec::new(), Vec::new());
    for &line in body {
        match control(line)? {
            Some(kind) => controls.push(line.step(kind)),
            None => content.push(line),
        }
    }
    let first = content.iter().find(|line| !line.text.is_empty());
    let main = match (header.text[1..].trim().to_lowercase().as_str(), first) {
        ("me", None) if !controls.is_empty() => None,
        ("me", _) => Some(StepKind::Me(input(header, &content)?)),
        ("bot", _) => Some(StepKind::Bot(expectation(&content)?)),
        ("begin" | "end", None) => None,
        ("begin" | "end", Some(line)) => {
            let message = format!("`{}` takes only PAUSE and SKIP_BOT_UNCONSUMED", header.text);
            return Err(line.error(message));
        }
        _ => {
            return Err(header.error(format!(
                "expected `#me`, `#bot`, `#begin` or `#end` alone on the line, not `{}`; \
                 write `\\#` for text that starts with `#`",
                header.text.escape_debug()
            )));
        }
    };
    // A control runs before its section's message if it stands above it, and else after.
    let line = first.unwrap_or(&header);
    let above = controls.partition_point(|control| control.line < line.number);
    controls.splice(above..above, main.map(|kind| line.step(kind)));
    steps.append(&mut controls);
    Ok(())
}

fn control(line: Line) -> Result<Option<StepKind>, ScriptError> {
    Ok(match keyword(line.text) {
        ("SKIP_BOT_UNCONSUMED", "") => Some(StepKind::SkipRest),
        ("PAUSE", time) => {
            let time = time.parse().ok().filter(|ms| *ms <= LONGEST_PAUSE_MS);
            let advice = format!("PAUSE takes milliseconds, from 0 to {LONGEST_PAUSE_MS}");
            let time = time.ok_or_else(|| line.error(advice))?;
            Some(StepKind::Pause(Duration::from_millis(time)))
        }
        _ => None,
    })
}

fn input(header: Line, content: &[Line]) -> Result<Input, ScriptError> {
    let lines: Vec<_> = content.iter().filter(|l| !l.text.is_empty()).collect();
    for &&line in &lines {
        let (word, rest) = keyword(line.text);
        refuse_misplaced(line, word, &[CHECKS, ACTIONS].concat(), "#me")?;
        match word {
            "RICH_CONTENT" if line.number == lines[0].number => {
                let below = lines[1..].iter().map(|line| line.text);
                let json: Vec<_> = [rest].into_iter().chain(below).collect();
                return match serde_json::from_str(&json.join("\n")) {
                    Ok(content @ serde_json::Value::Object(_)) => Ok(Input::RichContent(content)),
                    Ok(_) => Err(line.error("RICH_CONTENT takes a JSON object")),
                    Err(error) => Err(line.error(format!("in the JSON of RICH_CONTENT: {error}"))),
                };
            }
            "BUTTON" | "RICH_CONTENT" if lines.len() > 1 => {
                return Err(line.error(format!("{word} needs a `#me` section of its own")));
            }
            "BUTTON" if arguments(rest).is_empty() => {
                return Err(line.error("BUTTON needs the button's title"));
            }
            "BUTTON" => return Ok(Input::Button(arguments(rest))),
            _ => {}
        }
    }
    let text: Vec<_> = content.iter().map(|line| literal(line.text)).collect();
    match text.join("\n").trim() {
        "" => Err(header.error("`#me` has nothing to say")),
        text => Ok(Input::Text(text.to_owned())),
    }
}

fn expectation(content: &[Line]) -> Result<Expectation, ScriptError> {
    let (mut checks, mut optional) = (Vec::<Check>::new(), None);
    for &line in content.iter().filter(|line| !line.text.is_empty()) {
        let (may_miss, rest) = flag(line.text, '?');
        let (negated, rest) = flag(rest, '!');
        let test = test(line, rest)?;
        let text = checks.iter_mut().find(|c| matches!(c.test, Test::Text(_)));
        // Lines of text are one message, and the marks of the first hold for all of it.
        if let (Test::Text(_), Some(check), false) = (&test, text, negated || may_miss) {
            if let Test::Text(text) = &mut check.test {
                *text = format!("{text}\n{}", literal(rest));
            }
            check.source = format!("{}\n{}", check.source, line.text);
            continue;
        }
        if *optional.get_or_insert(may_miss) != may_miss {
            return Err(line.error("either every check of a `#bot` section has `?`, or none"));
        }
        checks.push(Check {
            line: line.number,
            source: line.text.to_owned(),
            negated,
            test,
        });
    }
    let optional = optional.unwrap_or(false);
    Ok(Expectation { optional, checks })
}

fn test(line: Line, text: &str) -> Result<Test, ScriptError> {
    let (word, rest) = keyword(text);
    refuse_misplaced(line, word, INPUTS, "#bot")?;
    if let Some(action) = ACTIONS.iter().find(|action| **action == word) {
        return Ok(Test::Action(action, arguments(rest)));
    }
    Ok(match word {
        "" => return Err(line.error("a check must follow `!` or `?`")),
        "BUTTONS" => Test::Buttons(arguments(rest)),
        "CARDS" => Test::Cards(arguments(rest)),
        "MEDIA" => Test::Media(arguments(rest)),
        "INTENT" if rest.is_empty() => return Err(line.error("INTENT needs the intent's name")),
        "INTENT" => Test::Intent(rest.to_owned()),
        "INTENT_CONFIDENCE" => {
            let percent = rest.parse().ok().filter(|n| (0.0..=100.0).contains(n));
            let advice = "INTENT_CONFIDENCE takes a percentage, from 0 to 100";
            Test::Confidence(percent.ok_or_else(|| line.error(advice))?)
        }
        NOTE => Test::Note(rest.to_owned()),
        _ => Test::Text(literal(text).to_owned()),
    })
}

fn refuse_misplaced(
    line: Line,
    word: &str,
    foreign: &[&str],
    here: &str,
) -> Result<(), ScriptError> {
    let is_family = |name: &&str| {
        let rest = word.strip_prefix(name);
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('_'))
    };
    let problem = if UNSUPPORTED.iter().any(is_family) {
        "is a Botium keyword that botgate does not support".to_owned()
    } else if foreign.contains(&word) {
        format!("cannot stand under `{here}`")
    } else {
        return Ok(());
    };
    Err(line.error(format!("{word} {problem}; write `\\{word}` if it is text")))
}

/// Whether `text` starts with the mark, and the rest. A doubled mark stands for itself.
fn flag(text: &str, mark: char) -> (bool, &str) {
    match text.strip_prefix(mark) {
        Some(rest) if rest.starts_with(mark) => (false, rest),
        Some(rest) => (true, rest.trim_start()),
        None => (false, text),
    }
}

fn keyword(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    (word, rest.trim())
}

fn literal(text: &str) -> &str {
    text.strip_prefix('\\').unwrap_or(text)
}

/// Split at each `|` that has no backslash before it.
fn arguments(text: &str) -> Vec<String> {
    let mut previous = ' ';
    let is_bar = |c: char| std::mem::replace(&mut previous, c) != '\\' && c == '|';
    let parts = text
        .split(is_bar)
        .map(|part| part.trim().replace("\\|", "|"));
    parts.filter(|part| !part.is_empty()).collect()
}
