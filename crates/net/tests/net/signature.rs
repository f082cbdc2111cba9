use botgate_config::{Problems, Secret};
use botgate_net::SigningSecret;

fn signature(secret: &str) -> String {
    let (id, body) = ("msg_p5jXN8AQM9LWM0D4loKWxJek", br#"{"test": 2432232314}"#);
    let secret = SigningSecret(Secret::new(secret));
    secret.signature(id, 1_614_265_330, body).unwrap()
}

#[test]
fn the_standard_webhooks_test_vector_holds() {
    assert_eq!(
        signature("whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw"),
        "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="
    );
}

#[test]
fn plain_text_is_its_own_key_and_padding_is_optional() {
    assert_eq!(signature("a key"), signature("whsec_YSBrZXk="));
    assert_eq!(signature("a key"), signature("whsec_YSBrZXk"));
    assert_ne!(signature("a key"), signature("YSBrZXk="));
}

#[test]
fn a_malformed_key_is_refused_without_being_quoted() {
    for secret in ["whsec_", "whsec_not base64!"] {
        let problems = Problems::of(&SigningSecret(Secret::new(secret))).into_vec();
        assert_eq!(problems.len(), 1);
        assert!(!problems[0].message.contains("not base64!"));
    }
}
