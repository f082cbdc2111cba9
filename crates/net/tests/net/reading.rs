//! Bodies, headers and tokens as odd servers write them.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use botgate_net::{Response, StatusCode, json, jwt_lifetime};
use serde_json::{Value, json};

fn response(headers: &[(&str, &str)], body: &[u8]) -> Response {
    let header = |(name, value): &(&str, &str)| (name.parse().unwrap(), value.parse().unwrap());
    Response {
        status: StatusCode::OK,
        headers: headers.iter().map(header).collect(),
        body: body.to_vec().into(),
    }
}

#[test]
fn text_is_decoded_by_mark_then_content_then_label() {
    let latin = [("content-type", "text/plain; Charset=\"ISO-8859-1\"")];
    for body in [
        &b"\xef\xbb\xbfn\xc3\xa9"[..],
        b"\xff\xfen\0\xe9\0",
        b"n\0\xe9\0",
        b"\0n\0\xe9",
        b"n\xc3\xa9",
        b"n\xe9",
    ] {
        assert_eq!(response(&latin, body).text(), "né", "{body:?}");
    }
    assert_eq!(response(&[], b"n\xe9").text(), "n\u{fffd}");
}

#[test]
fn retry_after_is_seconds_or_a_date() {
    let date = ("date", "Sun, 06 Nov 1994 08:49:30 GMT");
    for (value, seconds) in [
        ("3", Some(3)),
        ("-3", Some(0)),
        ("1e99", Some(86_400)),
        ("Sun, 06 Nov 1994 08:49:37 GMT", Some(7)),
        ("Sun, 06 Nov 1994 08:49:00 GMT", Some(0)),
        ("NaN", None),
        ("soon", None),
    ] {
        let pause = response(&[("retry-after", value), date], b"").retry_after();
        assert_eq!(pause, seconds.map(Duration::from_secs), "{value}");
    }
}

#[test]
fn only_lone_surrogates_are_replaced() {
    for (text, expected) in [
        (r#""a\ud83d""#, "a\u{fffd}"),
        (r#""\uDE00\ud83d\ud83d\ude00é""#, "\u{fffd}\u{fffd}😀é"),
        (r#""\\ud83d""#, r"\ud83d"),
        (r#""\\\ud83d\n""#, "\\\u{fffd}\n"),
    ] {
        assert_eq!(json::parse::<String>(text).unwrap(), expected);
    }
    assert!(json::parse::<String>(r#""\ud8éé"#).is_err());
}

#[test]
fn a_wrong_clock_neither_lengthens_nor_ends_a_jwt() {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap();
    let at = |minutes: i64| now.as_secs() as i64 + minutes * 60;
    let minutes = |claims: Value| {
        let token = format!("h.{}.s", URL_SAFE_NO_PAD.encode(claims.to_string()));
        jwt_lifetime(&token).map(|lifetime| (lifetime.as_secs() + 30) / 60)
    };
    assert_eq!(minutes(json!({"exp": at(60).to_string()})), Some(60));
    assert_eq!(minutes(json!({"iat": at(-50), "exp": at(10)})), Some(10));
    assert_eq!(minutes(json!({"iat": at(120), "exp": at(180)})), Some(60));
    assert_eq!(minutes(json!({"iat": at(-180), "exp": at(-120)})), Some(60));
    assert_eq!(minutes(json!({"exp": at(-1)})), None);
    assert_eq!(minutes(json!({})), None);
    assert_eq!(jwt_lifetime("opaque"), None);
}
