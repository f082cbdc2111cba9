use std::time::Duration;

use botgate_core::{Action, Body, Intent, Item, Message, RawJson, Reply, Transfer};
use serde_json::json;

use super::check::{Matching, Mismatch};
use super::heard::Heard;
use super::parse::parse;
use super::script::{Input, StepKind};

const EXAMPLE: &str = include_str!("../../../../../examples/scripts/handover.convo.txt");

fn kinds(script: &str) -> Vec<StepKind> {
    let steps = parse(script).unwrap().steps.into_iter();
    steps.map(|step| step.kind).collect()
}

/// A card, a note and a transfer.
fn reply() -> Vec<Heard> {
    let card = json!({"type": "vertical", "elements": [
        {"type": "text", "text": "Parcel PX-1"},
        {"type": "image", "url": "https://example.com/box.png"},
        {"type": "button", "title": "Yes | no"},
        {"type": "button", "title": "Later"},
    ]});
    let card = Message::new(Body::Rich(RawJson::from(&card)));
    let intent = |id: &str, confidence| Intent {
        id: id.into(),
        name: None,
        confidence,
    };
    let reply = Reply {
        items: [card, Message::private("Angry")].map(Item::Message).into(),
        action: Some(Action::Transfer(Transfer {
            skill: Some("Humans".into()),
            ..Transfer::default()
        })),
        intents: vec![intent("other", 0.1), intent("track", 0.57)],
        ..Reply::default()
    };
    Heard::all(reply).collect()
}

fn compare(section: &str, heard: &[Heard]) -> Result<(), Mismatch> {
    match &kinds(&format!("#bot\n{section}"))[..] {
        [StepKind::Bot(expectation)] => expectation.compare(heard, Matching::Wildcard),
        other => panic!("{other:?}"),
    }
}

#[test]
fn each_check_holds_or_its_negation_does() {
    let holding = [
        "parcel*1",
        "CARDS",
        "CARDS px-1",
        "BUTTONS",
        "BUTTONS Yes \\| no|Later",
        "MEDIA box.png",
        "INTENT track",
        "INTENT_CONFIDENCE 57",
    ];
    let failing = [
        "1*parcel",
        "CARDS Later",
        "BUTTONS Never",
        "MEDIA cat.png",
        "INTENT other",
        "INTENT_CONFIDENCE 58",
    ];
    for (checks, holds) in [(&holding[..], true), (&failing[..], false)] {
        for check in checks {
            assert_eq!(compare(check, &reply()).is_ok(), holds, "{check}");
            let negated = compare(&format!("!{check}"), &reply());
            assert_eq!(negated.is_ok(), !holds, "!{check}");
        }
    }
    assert!(compare("BUTTONS Later|Never", &reply()).is_err());
    assert!(compare("!BUTTONS Later|Never", &reply()).is_err());
}

#[test]
fn notes_and_actions_are_checked_in_order_and_are_not_messages() {
    let reply = reply();
    let whole = "CARDS\nPRIVATE_NOTE angry\nTRANSFER Humans";
    assert_eq!(compare(whole, &reply), Ok(()));
    assert_eq!(compare(whole, &reply[..2]), Err(Mismatch::Missing));
    assert_eq!(compare("TRANSFER\nINTENT track", &reply[2..]), Ok(()));
    assert_eq!(compare("CARDS\n!CLOSE_CONVERSATION", &reply), Ok(()));
    for (section, from) in [
        ("TRANSFER humans", 2),
        ("CARDS\n!TRANSFER", 0),
        ("PRIVATE_NOTE", 0),
        ("Angry", 1),
        ("!Happy", 1),
        ("", 2),
    ] {
        let outcome = compare(section, &reply[from..]);
        assert!(matches!(outcome, Err(Mismatch::Failed(_))), "{section}");
    }
}

#[test]
fn text_is_compared_without_tags_and_spacing() {
    assert!(Matching::Exact.accepts("Hi there,\nZoë", "Hi  <b>there</b>,<br/>Zoë"));
    assert!(Matching::Exact.accepts("1 < 2", "1 < 2"));
    assert!(!Matching::Exact.accepts("Hi", "Hi there"));
    assert!(Matching::Wildcard.accepts("ZOË", "Hi zoë!"));
}

#[test]
fn controls_run_where_they_stand() {
    let pause = |ms| StepKind::Pause(Duration::from_millis(ms));
    let text = StepKind::Me(Input::Text("#1\n\nPAUSE it".into()));
    let script = "#begin\nPAUSE 1\n#ME\nPAUSE 2\n\\#1\n\n\\PAUSE it\nPAUSE 3\n#me\nPAUSE 4";
    assert_eq!(
        kinds(script),
        [pause(1), pause(2), text, pause(3), pause(4)]
    );
}

#[test]
fn a_mistake_is_named_with_its_line() {
    for (script, line, words) in [
        ("", 1, "no `#me` or `#bot`"),
        ("Title\n\n#me\nhi\n#bto\nx", 5, "not `#bto`"),
        ("#me hi", 1, "alone on the line"),
        ("#me\n\n#bot", 1, "nothing to say"),
        ("#me\nhi\nPAUSE 2s", 3, "milliseconds"),
        ("#me\nhi\nBUTTON Yes", 3, "of its own"),
        ("#me\nhi\nBUTTONS a|b", 3, "cannot stand under `#me`"),
        ("#me\nRICH_CONTENT {", 2, "JSON"),
        ("#bot\n!JSON_PATH $.a", 2, "does not support"),
        ("#bot\nTEXT_EQUALS a", 2, "does not support"),
        ("#bot\n?Hi\nBUTTONS", 3, "every check"),
        ("#bot\nINTENT_CONFIDENCE NaN", 2, "percentage"),
        ("#begin\nhi", 2, "takes only"),
    ] {
        let error = parse(script).unwrap_err();
        assert!(
            error.line == line && error.message.contains(words),
            "{script}: {error:?}"
        );
    }
}

#[test]
fn xml_gets_no_character_that_it_cannot_hold() {
    let escaped = super::junit::escape("<a b=\"&\">]]>\u{1}\u{ffff}😀");
    assert_eq!(
        escaped,
        "&lt;a b=&quot;&amp;&quot;&gt;]]&gt;\\u{1}\\u{ffff}😀"
    );
}

#[test]
fn a_mutated_script_is_read_or_refused_at_one_of_its_lines() {
    const PIECES: &[&str] = &[
        "\n",
        "#",
        "!",
        "?",
        "|",
        "\\",
        "*",
        " ",
        "é",
        "😀",
        "\u{a0}",
        "\n#me\n",
        "\n#bot\n",
        "\nPAUSE ",
        "\nBUTTON ",
        "\nRICH_CONTENT ",
        "\n!TRANSFER\n",
        "99999999999999999999",
    ];
    let (mut random, reply) = (fastrand::Rng::with_seed(5), reply());
    let (mut read, mut refused) = (0, 0);
    for _ in 0..3000 {
        let mut text = EXAMPLE.to_owned();
        for _ in 0..random.usize(1..5) {
            let start = text.floor_char_boundary(random.usize(..=text.len()));
            let end = text.floor_char_boundary(start + random.usize(..12));
            text.replace_range(start..end, PIECES[random.usize(..PIECES.len())]);
        }
        let lines = 1..=text.split('\n').count();
        match parse(&text) {
            Ok(script) => {
                read += 1;
                assert!(script.steps.is_sorted_by_key(|step| step.line), "{text}");
                for step in script.steps {
                    assert!(lines.contains(&step.line), "{text}");
                    if let StepKind::Bot(section) = step.kind {
                        let passed = section.compare(&reply, Matching::Wildcard).is_ok();
                        assert!(!passed || (1..=3).contains(&section.length()), "{text}");
                    }
                }
            }
            Err(error) => {
                refused += 1;
                assert!(lines.contains(&error.line), "{text}");
            }
        }
    }
    assert!(
        read > 300 && refused > 300,
        "{read} read, {refused} refused"
    );
}
