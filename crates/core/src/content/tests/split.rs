use unicode_segmentation::UnicodeSegmentation;

use crate::content::split_text;

#[test]
fn text_at_the_limit_stays_whole() {
    let text = "é".repeat(5_000);
    assert_eq!(split_text(&text, 5_000), [&text]);
    assert_eq!(split_text(&format!("{text}!"), 5_000), [&text, "!"]);
}

#[test]
fn the_largest_boundary_wins() {
    let cases = [
        ("One two three.\n\nA b.\nC d. E f g h", "One two three.\n\n"),
        (
            "One two three.\r\n\r\nA.\nC d. E f g h",
            "One two three.\r\n\r\n",
        ),
        ("One two three\nA b. C d. E f g h", "One two three\n"),
        ("One two three. Four five six seven", "One two three. "),
        (
            "One two three four five six seven",
            "One two three four five ",
        ),
        (
            "Onetwothreefourfivesixseveneight",
            "Onetwothreefourfivesixsev",
        ),
    ];
    for (text, first) in cases {
        assert_eq!(split_text(text, 25)[0], first);
    }
    assert_eq!(
        split_text("今日は晴れです。明日は雨です。", 10)[0],
        "今日は晴れです。"
    );
}

#[test]
fn an_early_boundary_does_not_make_a_tiny_part() {
    assert_eq!(
        split_text("Hi.\n\nOne two three four", 20)[0],
        "Hi.\n\nOne two three "
    );
}

#[test]
fn an_emoji_counts_as_two_and_a_grapheme_is_cut_only_if_it_cannot_fit() {
    assert_eq!(split_text("😀😀😀", 5), ["😀😀", "😀"]);
    assert_eq!(split_text("a🇳🇱🇧🇪", 7), ["a🇳🇱", "🇧🇪"]);
    assert_eq!(
        split_text("e\u{301}\u{302}\u{303}", 2),
        ["e\u{301}", "\u{302}\u{303}"]
    );
    assert_eq!(split_text("😀😀", 0), ["😀", "😀"]);
}

#[test]
fn any_text_is_split_without_loss_within_the_limit_and_between_graphemes() {
    let atoms = [
        "a",
        "Word",
        " ",
        ". ",
        "\n",
        "\r\n",
        "\n\n",
        "。",
        "e\u{301}",
        "🇳🇱",
        "👩‍👩‍👧",
    ];
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..500 {
        let length = random.usize(..80);
        let text: String = (0..length).map(|_| random.choice(atoms).unwrap()).collect();
        let limit = random.usize(8..40);
        let parts = split_text(&text, limit);
        assert_eq!(parts.concat(), text);
        for part in &parts {
            assert!(
                (1..=limit).contains(&part.encode_utf16().count()),
                "{part:?}"
            );
        }
        let graphemes = parts.iter().flat_map(|part| part.graphemes(true));
        assert!(graphemes.eq(text.graphemes(true)), "{parts:?}");
    }
}
