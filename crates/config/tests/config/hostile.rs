//! Input that is huge, deep or mangled: an error, never a panic or a stall.

use botgate_config::LoadError;

use crate::settings::{FULL, load, mistakes};

#[test]
fn an_alias_bomb_is_refused() {
    for level in ["[@, @, @, @, @, @, @, @]", "{<<: [@, @, @, @, @, @, @, @]}"] {
        let mut text = "a0: &a0 {k: v}\n".to_owned();
        for n in 1..30 {
            text += &format!(
                "a{n}: &a{n} {}\n",
                level.replace('@', &format!("*a{}", n - 1))
            );
        }
        assert!(mistakes(&text)[0].contains("too large"));
    }
}

#[test]
fn many_aliases_of_one_long_string_are_refused() {
    let text = format!(
        "extra: [&a {}{}]",
        "x".repeat(100_000),
        ", *a".repeat(1_000)
    );
    assert!(mistakes(&text)[0].contains("too large"));
}

#[test]
fn nesting_is_capped_with_or_without_aliases() {
    let nested = |depth, inner| format!("{}{inner}{}", "[".repeat(depth), "]".repeat(depth));
    assert!(load(&format!("extra: {}", nested(63, "x"))).is_ok());
    for text in [
        format!("extra: {}", nested(64, "x")),
        format!("extra: {}", nested(100_000, "x")),
        format!("{}x", "- ".repeat(100_000)),
        format!("extra: [&a {}, {}]", nested(40, "x"), nested(40, "*a")),
    ] {
        assert_eq!(mistakes(&text), ["1: nested more than 64 levels deep"]);
    }
}

#[test]
fn a_report_is_bounded() {
    let text: String = (0..1_000).map(|n| format!("key{n}: 1\n")).collect();
    let Err(LoadError::Invalid(report)) = load(&text) else {
        panic!("accepted");
    };
    assert_eq!((report.findings.len(), report.truncated), (200, true));
}

#[test]
fn a_mutated_file_loads_or_says_what_is_wrong() {
    let pieces: Vec<_> = "\n|\t|\r|\0| |: |- |? |{|}|[|]|,|'|\"|\\|#|&a |*a|*common|<<: |!|!!str |${|$${|~|---\n|>|%|é|\u{feff}|-1|1e999|99999999999999999999999999999999999999999"
        .split('|')
        .collect();
    let mut random = fastrand::Rng::with_seed(7);
    let (mut loaded, mut refused) = (0, 0);
    for _ in 0..3_000 {
        let mut text: Vec<char> = FULL.chars().collect();
        for _ in 0..random.usize(1..4) {
            let start = random.usize(..text.len());
            let end = text.len().min(start + random.usize(..6));
            let piece = random
                .choice(&pieces)
                .filter(|_| random.bool())
                .unwrap_or(&"");
            text.splice(start..end, piece.chars());
        }
        let text = String::from_iter(text);
        match load(&text) {
            Ok(_) => loaded += 1,
            Err(LoadError::Invalid(report)) => {
                assert!(
                    report.findings.first().is_some_and(|f| f.line > 0),
                    "{text}"
                );
                refused += 1;
            }
            Err(other) => panic!("{other}"),
        }
    }
    assert!(
        loaded > 100 && refused > 100,
        "{loaded} loaded, {refused} refused"
    );
}
