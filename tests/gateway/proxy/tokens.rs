//! Who is let in.

use aws_lc_rs::hmac;
use botgate_simulator::{ACCOUNT, Scenario};
use reqwest::Method;
use serde_json::{Value, json};
use tokio::time::Instant;

use super::{
    Connector, DRAFT, OTHER_ACCOUNT, Rig, claims, claims_with, config, now, send,
    sentinel::{Key, Sentinel, jwt},
    text_event, texts,
};
use crate::harness::{Gateway, ScriptedBot, simulator, wait_for};

#[tokio::test]
async fn every_route_refuses_every_bad_token_with_either_kind_of_key() {
    let static_key = Rig::start().await;
    let jwks = Rig::with(|config| config.set("proxy.public_key_file", Value::Null)).await;
    for rig in [static_key, jwks] {
        let with = |name, value: Value| rig.sim.sign_token(&claims_with(name, value)).unwrap();
        let public = hmac::Key::new(
            hmac::HMAC_SHA256,
            rig.sim.sentinel_public_key_pem().as_bytes(),
        );
        let hs256 = |signed: &[u8]| hmac::sign(&public, signed).as_ref().to_vec();
        let (good, _) = rig.connector.token.rsplit_once('.').unwrap();
        let other = Key::new().sign("other", &claims());
        let bad = [
            (String::new(), "Authorization"),
            ("a.b".into(), "not a JWT"),
            (with("exp", json!(now() - 1)), "expired"),
            (with("exp", Value::Null), "no expiry"),
            (with("nbf", json!(now() + 600)), "not valid yet"),
            (
                jwt(&json!({"alg": "none"}), &claims(), |_| Vec::new()),
                "RS256",
            ),
            (format!("{good}."), "signature"),
            (jwt(&json!({"alg": "HS256"}), &claims(), hs256), "RS256"),
            (
                format!("{good}.{}", other.rsplit('.').next().unwrap()),
                "signature",
            ),
            (other, "key"),
            (with("aud", json!("999")), "audience"),
            (with("aud", json!([format!("{ACCOUNT}0")])), "audience"),
            (with("aud", Value::Null), "audience"),
            (with("iss", json!("sentinel.example")), "issuer"),
            (
                with("scope", json!("thirdpartybots.customendpoint.bots")),
                "scope",
            ),
            (with("scope", Value::Null), "scope"),
        ];
        let routes = [
            (Method::GET, "/v1/bots/unknown/environments".to_owned()),
            (Method::GET, format!("{DRAFT}/state")),
            (Method::PUT, format!("{DRAFT}/conversations/c2")),
            (Method::POST, format!("{DRAFT}/conversations/c1/events")),
        ];
        for (token, cause) in bad {
            let caller = rig.connector.with_token(token);
            for (method, path) in &routes {
                let request = caller.request(method.clone(), path);
                let (status, body) = send(request.json(&text_event(1, "Hi"))).await;
                assert_eq!(status, 401, "{cause}: {path}");
                assert!(
                    body["message"].as_str().unwrap().contains(cause),
                    "{cause}: {body}"
                );
            }
        }
        assert!(rig.bot.requests().is_empty());

        for token in [
            with("scope", json!("ihub.tpb.customendpoint")),
            with(
                "scope",
                json!("msg.consumer thirdpartybots.customendpoint.bot"),
            ),
            with("aud", json!(ACCOUNT.parse::<u64>().unwrap())),
            with("aud", json!(["999", ACCOUNT])),
        ] {
            let answer = rig.connector.with_token(token).environments().await;
            assert_eq!(answer, (200, json!(["draft"])));
        }
        assert!(!rig.proxy.log_text().contains(good));
    }
}

#[tokio::test]
async fn listed_keys_are_chosen_by_id_cached_and_rotated_at_a_limited_rate() {
    let (sim, sentinel) = (
        simulator(Scenario::default()).await,
        Sentinel::start().await,
    );
    let bot = ScriptedBot::start().await;
    let proxy = Gateway::start(&sentinel.serve(config(&sim, bot.backend()))).await;
    let connector = Connector::of(&proxy, String::new()).await;
    let status = async |token| connector.with_token(token).environments().await.0;
    let (old, new) = (Key::new(), Key::new());

    assert_eq!(
        status(old.sign("old", &claims_with("aud", "999"))).await,
        401
    );
    assert!(sentinel.state().paths.is_empty());
    // An empty list is Sentinel's fault, and no verdict on the token.
    assert_eq!(status(old.sign("old", &claims())).await, 503);

    sentinel.state().keys = vec![new.listed("unused"), old.listed("old")];
    let accepted = async || (status(old.sign("old", &claims())).await == 200).then_some(());
    wait_for("the list to be fetched again", accepted).await;
    assert_eq!(
        status(old.sign("old", &claims_with("aud", json!(["999", ACCOUNT])))).await,
        200
    );
    assert_eq!(status(new.sign("old", &claims())).await, 401);
    assert_eq!(sentinel.fetches(), 2);

    sentinel.state().keys = vec![new.listed("new")];
    let began = Instant::now();
    assert_eq!(status(new.sign("new", &claims())).await, 200);
    assert_eq!(status(old.sign("old", &claims())).await, 401);
    for made_up in 0..20 {
        assert_eq!(status(new.sign(&made_up.to_string(), &claims())).await, 401);
    }
    assert!(sentinel.fetches() as u64 <= 3 + began.elapsed().as_secs() / 5);
    assert!(
        !sentinel
            .state()
            .paths
            .iter()
            .any(|path| path.contains("999"))
    );
}

#[tokio::test]
async fn accounts_share_no_conversation_and_no_answer() {
    let rig = Rig::start().await;
    let token = rig.sim.sign_token(&claims_with("aud", OTHER_ACCOUNT));
    let other = rig.connector.with_token(token.unwrap());
    assert_eq!(texts(rig.say(1, "Mine").await), ["echo: Mine"]);
    assert_eq!(other.post(&text_event(1, "Yours")).await.0, 404);
    assert_eq!(other.create(&json!({})).await.0, 200);
    assert_eq!(
        texts(other.post(&text_event(1, "Yours")).await),
        ["echo: Yours"]
    );
    assert_eq!(texts(rig.say(1, "Mine").await), ["echo: Mine"]);
    assert_eq!(rig.calls(), 2);
}
