//! The value types, and reading text files.

use std::fs;

use botgate_config::{
    ExposeSecret, HttpUrl, Interval, IntervalError, MAX_TEXT_BYTES, Pause, ReadError, Secret,
    SecretError, UrlError, read_text,
};
use serde_json::json;

fn read(bytes: &[u8]) -> Result<String, ReadError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    read_text(file.path())
}

#[test]
fn text_reads_the_same_in_every_supported_encoding() {
    for text in ["a: é👋\r\nb\r\n", "\u{feff}a: é👋\r\nb\n"] {
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [text.as_bytes(), &little, &big] {
            assert_eq!(read(bytes).unwrap(), "a: é👋\nb\n");
        }
    }
}

#[test]
fn other_encodings_are_refused_with_the_line() {
    let (latin_1, utf_32) = (b"a\nb: caf\xe9\nc", b"\xff\xfe\0\0a\0\0\0");
    assert!(matches!(
        read(latin_1),
        Err(ReadError::Encoding { line: 2, .. })
    ));
    assert!(matches!(
        read(utf_32),
        Err(ReadError::Encoding { line: 1, .. })
    ));
}

#[test]
fn a_text_file_has_a_size_limit() {
    let bytes = vec![b'a'; MAX_TEXT_BYTES as usize + 1];
    assert!(read(&bytes[1..]).is_ok());
    assert!(matches!(read(&bytes), Err(ReadError::TooLarge { .. })));
}

#[test]
fn a_secret_follows_its_file() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let secret = Secret::from_file(file.path());
    assert!(matches!(secret.expose(), Err(SecretError::EmptyFile(_))));
    for (content, value) in [
        ("one\n", "one"),
        ("two\n", "two"),
        ("\u{feff} 3 \r\n", " 3 "),
    ] {
        fs::write(&file, content).unwrap();
        assert_eq!(secret.expose().unwrap().expose_secret(), value);
    }
    drop(file);
    assert!(matches!(secret.expose(), Err(SecretError::Unreadable(_))));
}

#[test]
fn secrets_and_query_values_are_masked() {
    let url = HttpUrl::parse("https://a.example/b?code=hunter2&hunter2&hunter2==").unwrap();
    let values = (Secret::new("hunter2"), Secret::from_file("/run/key"), url);
    assert!(!format!("{values:?}").contains("hunter2"));
    assert_eq!(
        json!(values),
        json!(["***", {"file": "/run/key"}, "https://a.example/b?code=***&***&***"])
    );
}

#[test]
fn durations_need_a_unit_and_a_sane_size() {
    for (text, expected) in [
        ("500ms", Ok(Interval::from_millis(500))),
        ("1.5s", Ok(Interval::from_millis(1500))),
        ("1m 30s", Ok(Interval::from_secs(90))),
        ("60", Err(IntervalError::NoUnit("60".into()))),
        ("0s", Err(IntervalError::Zero)),
        ("-5s", Err(IntervalError::Malformed)),
        ("3650d", Err(IntervalError::TooLong)),
        ("1844674407 3709551615s 1000ms", Err(IntervalError::TooLong)),
        ("5M", Err(IntervalError::Months)),
        ("18446744073709551615s", Err(IntervalError::TooLong)),
        ("18446744073709551615s 1000ms", Err(IntervalError::TooLong)),
        ("99999999999999999999999s", Err(IntervalError::TooLong)),
    ] {
        assert_eq!(text.parse(), expected, "{text}");
    }
    assert_eq!("0s".parse(), Ok(Pause::from_secs(0)));
    assert_eq!(json!(Interval::from_secs(300)), "5m");
}

#[test]
fn only_plain_http_urls_are_accepted() {
    for (text, expected) in [
        ("bots.example.com:443", UrlError::Scheme),
        ("ftp://a.example", UrlError::Scheme),
        ("https://user@a.example", UrlError::Credentials),
        ("https://a.example/#b", UrlError::Fragment),
        ("https://a.example/b c", UrlError::WhiteSpace),
    ] {
        assert_eq!(HttpUrl::parse(text), Err(expected));
    }
}

#[test]
fn cleartext_is_remote_unless_the_host_is_loopback() {
    let remote = |text| HttpUrl::parse(text).unwrap().is_cleartext_remote();
    for text in [
        "http://LOCALHOST:1",
        "http://127.0.0.2",
        "http://[::1]",
        "https://a.example",
    ] {
        assert!(!remote(text), "{text}");
    }
    for text in [
        "http://localhost.a.example",
        "http://127.0.0.1.a.example",
        "http://192.0.2.1",
    ] {
        assert!(remote(text), "{text}");
    }
}

#[test]
fn joined_segments_stay_single_segments() {
    let joined = |base, segments: &[&str]| {
        HttpUrl::parse(base)
            .unwrap()
            .join_segments(segments)
            .to_string()
    };
    for base in [
        "https://a.example/v1",
        "https://a.example/v1/",
        "https://a.example/v1//",
    ] {
        assert_eq!(
            joined(base, &["b", "c/d ?#%é"]),
            "https://a.example/v1/b/c%2Fd%20%3F%23%25%C3%A9"
        );
    }
    assert_eq!(
        joined("https://a.example?k=v", &["b"]),
        "https://a.example/b?k=v"
    );
    assert_eq!(
        joined("https://a.example/v1", &["..", "b"]),
        "https://a.example/v1/%252E%252E/b"
    );
    assert!(joined("https://a.example/v1/x", &[".\t."]).starts_with("https://a.example/v1/x/"));
}
