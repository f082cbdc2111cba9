//! Files that load, and what they mean.

use std::fs;
use std::path::Path;

use botgate_config::{ExposeSecret, Interval, Secret, folder_of};
use serde_json::json;

use crate::settings::{FULL, Limits, Mode, SECRET, Settings, load};

#[test]
fn a_full_file_gives_typed_settings() {
    let settings = load(FULL).unwrap();
    assert_eq!(settings.listen.unwrap().port(), 9480);
    assert_eq!(settings.token, Some(Secret::new(SECRET)));
    assert_eq!(
        settings.ca_file.unwrap().0,
        Path::new("/etc/gate/certs/ca.pem")
    );
    assert_eq!(
        (settings.limits.items, settings.limits.mode),
        (5, Mode::Live)
    );
    let [support, sales] = [0, 1].map(|index| &settings.bots[index].backend);
    assert_eq!(support.vendor, sales.vendor);
    assert_eq!(sales.timeout, Some(Interval::from_secs(60)));
    assert_eq!(sales.attempts.unwrap().get(), 1);
}

#[test]
fn strings_keep_their_spelling() {
    let long = "1234567890".repeat(7);
    for name in ["007", "No", "1e3", "0x1F", "1.10", "true", "12:30", &long] {
        assert_eq!(
            load(&format!("names: {{{name}: {name}}}")).unwrap().names[name],
            name
        );
    }
}

#[test]
fn variables_are_expanded_once_and_for_any_type() {
    let text = "limits:\n  items: ${SEVEN}\n  typing: ${OFF}\n\
                names:\n  a: ${NESTED}\n  b: $${SECRET} $5 ${OFF}${EMPTY}!\n# ${UNSET}";
    let settings = load(text).unwrap();
    assert_eq!((settings.limits.items, settings.limits.typing), (7, false));
    assert_eq!(settings.names["a"], "${SECRET}: [");
    assert_eq!(settings.names["b"], "${SECRET} $5 false!");
}

#[test]
fn null_means_unset() {
    let settings =
        load("token:\nbots: ~\nlimits: {items: null}\nnames: {a: ~, b: 'null'}").unwrap();
    assert_eq!((settings.token, settings.limits), (None, Limits::default()));
    assert_eq!(Vec::from_iter(settings.names.values()), ["null"]);
}

#[test]
fn free_form_values_are_read_as_json_would_be() {
    let text = "extra: {a: [1, -2.5, true, ~, '3', 007, No, !!str 4], b: null, \
                c: 123456789012345678901234567890, d: '${OFF}'}";
    let expected = json!({
        "a": [1, -2.5, true, null, "3", "007", "No", "4"],
        "b": null,
        "c": "123456789012345678901234567890",
        "d": "false",
    });
    assert_eq!(load(text).unwrap().extra, Some(expected));
}

#[test]
fn a_key_in_place_beats_a_merge_and_an_earlier_merge_beats_a_later() {
    let text = "extra: [&a {x: a, y: a}, &b {y: b, z: b}]\nnames: {x: own, <<: [*a, *b]}";
    let names = load(text).unwrap().names;
    assert_eq!(Vec::from_iter(names.values()), ["own", "a", "b"]);
}

#[test]
fn json_is_accepted_however_it_is_laid_out() {
    for text in [
        r#"{"names":{"a":"\ud83d\udc4b\/"},"limits":{"items":5}}"#,
        "{\n\t\"names\": {\n\t\t\"a\":\t\"👋/\"\n\t},\n\t\"limits\": {\"items\": 5}\n}\n",
    ] {
        let settings = load(text).unwrap();
        assert_eq!((&*settings.names["a"], settings.limits.items), ("👋/", 5));
    }
}

#[test]
fn empty_documents_are_ignored() {
    assert_eq!(load("# nothing\n").unwrap(), load("{}").unwrap());
    assert_eq!(
        load(&format!("---\n{FULL}---\n")).unwrap(),
        load(FULL).unwrap()
    );
}

#[test]
fn a_secret_file_is_found_beside_the_configuration() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("a.yaml");
    fs::write(&file, "\u{feff}token:\r\n  file: token.txt\r\n").unwrap();
    fs::write(folder.path().join("token.txt"), "one\n").unwrap();
    let settings: Settings = botgate_config::load(&file).unwrap();
    assert_eq!(
        settings.token.unwrap().expose().unwrap().expose_secret(),
        "one"
    );
}

#[test]
fn a_bare_file_name_is_in_the_working_folder() {
    assert_eq!(
        folder_of(Path::new("a.yaml")),
        std::env::current_dir().unwrap()
    );
}
