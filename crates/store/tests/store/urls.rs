//! The `store` setting.

use std::path::Path;

use crate::support::setting;

/// Every form in which a URL can reach a log, an error or `botgate check`.
fn everything_shown(url: &str) -> String {
    let setting = setting(url);
    let printed = serde_json::to_string(&setting).unwrap();
    format!("{setting:?} {printed} {:?}", setting.location())
}

#[test]
fn a_url_is_shown_without_its_password_and_parameters() {
    for (url, shown) in [
        ("sqlite://a.db", "sqlite://a.db"),
        (" sqlite:///var/a.db\n", "sqlite:///var/a.db"),
        ("postgres://u@db/d", "postgres://u@db:5432/d"),
        (
            "postgresql://u:hush@db:6/d?sslmode=verify-full",
            "postgres://u:***@db:6/d",
        ),
        (
            "postgres://u:hush%40hush@db/d",
            "postgres://u:***@db:5432/d",
        ),
        (
            "postgres://u:hush?/:#hush@db/d?sslmode=allow",
            "postgres://u:***@db:5432/d",
        ),
        (
            "postgres://db/d?user=u&password=hush",
            "postgres://u:***@db:5432/d",
        ),
        (
            "postgres://u:hush@a:1,[::1]:2/d",
            "postgres://u:***@a:1,[::1]:2/d",
        ),
    ] {
        assert_eq!(setting(url).location().unwrap().to_string(), shown);
        assert!(!everything_shown(url).contains("hush"), "{url}");
    }
}

#[test]
fn a_bad_url_gets_its_cause_and_is_not_repeated() {
    for (url, cause) in [
        ("", "expected sqlite://"),
        ("mysql://u:hush@db/d", "expected sqlite://"),
        ("host=db password=hush", "expected sqlite://"),
        ("sqlite://", "name a file"),
        ("sqlite://:memory:", "outlive the process"),
        ("postgres://u:hush@/d", "name a host"),
        ("postgres://u:hush", "port"),
        ("postgres://u:hush@db/d?sslmode=hush", "sslmode"),
        ("postgres://u:hush@db/d?sslcert=hush", "sslcert"),
        ("postgres://u:hush@hush@db/d", "%40"),
        ("postgres://u:hush@hush/hush@db/d", "%40"),
        ("postgres://u:hush@hush?hush=hush@db/d", "%40"),
        ("postgres://db/d?password=hush@hush", "%40"),
        ("postgres://db:5432/d?password=hush@hush", "%40"),
    ] {
        let error = setting(url).location().unwrap_err();
        assert!(error.contains(cause), "{url}: {error}");
        assert!(!everything_shown(url).contains("hush"), "{url}");
    }
}

#[test]
fn a_relative_file_starts_at_the_configuration_folder() {
    let anchored = |url| setting(url).anchored(Path::new("/etc/botgate"));
    assert_eq!(
        anchored("sqlite://a.db"),
        setting("sqlite:///etc/botgate/a.db")
    );
    assert_eq!(
        anchored("sqlite:///var/a.db"),
        setting("sqlite:///var/a.db")
    );
    assert_eq!(
        anchored("postgres://u:p@db/d?sslrootcert=ca&sslmode=require"),
        setting("postgres://u:p@db/d?sslrootcert=%2Fetc%2Fbotgate%2Fca&sslmode=require")
    );
}
