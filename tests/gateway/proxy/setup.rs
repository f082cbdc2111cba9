//! The proxy's file, and TLS.

use botgate_simulator::Scenario;
use reqwest::{Certificate, Client, Identity};
use serde_json::json;

use super::{Connector, claims, config, pki::Authority};
use crate::harness::{Config, Folder, Gateway, PATIENCE, ScriptedBot, simulator};

#[tokio::test]
async fn check_tries_a_proxys_file_and_each_command_names_the_other() {
    let (sim, bot) = (
        simulator(Scenario::default()).await,
        ScriptedBot::start().await,
    );
    let good =
        config(&sim, bot.backend()).set("proxy.accounts", json!([botgate_simulator::ACCOUNT]));
    let checked = Folder::new(&good).run(&["check", "--connect"]).await;
    assert_eq!(checked.code, Some(0), "{checked:?}");
    for shown in [
        "turn_timeout: 50s",
        "signing keys: 1 listed",
        "orders/draft: state: online",
    ] {
        assert!(checked.stdout.contains(shown), "{checked:?}");
    }
    assert!(!checked.stdout.contains("app-client-secret"));

    let with = |path, value| good.clone().set(path, value);
    let tls = json!({"cert_file": "ca.pem", "key_file": "ca.pem"});
    let gateway = Config::new(&sim, bot.backend());
    for (config, command, complaint) in [
        (with("bots", gateway.get("bots")), "check", "proxy.bots"),
        (gateway, "proxy", "use `botgate run`"),
        (good.clone(), "run", "use `botgate proxy`"),
        (with("proxy.accounts", json!([])), "proxy", "proxy.accounts"),
        (
            with("proxy.turn_timeout", json!("60s")),
            "proxy",
            "at most 55s",
        ),
        (
            with("proxy.public_key_file", json!("botgate.json")),
            "check",
            "no RSA public key",
        ),
        (with("proxy.tls", tls), "check", "proxy.tls.key_file"),
        (
            with("proxy.bots.0.environments", json!({})),
            "check",
            "at least one",
        ),
        (
            with("proxy.bots.0.environments.draft.attempts", json!(0)),
            "check",
            "draft.attempts",
        ),
    ] {
        let ended = Folder::new(&config).run(&[command]).await;
        assert_eq!(ended.code, Some(2), "{ended:?}");
        assert!(ended.stderr.contains(complaint), "{ended:?}");
    }
}

#[tokio::test]
async fn a_client_needs_both_a_certificate_from_the_authority_and_a_token() {
    let (sim, bot) = (
        simulator(Scenario::default()).await,
        ScriptedBot::start().await,
    );
    let (servers, clients, files) = (Authority::new(), Authority::new(), Folder::empty());
    let mut tls = json!({});
    let (certificate, key) = servers.issue();
    for (name, pem) in [
        ("cert_file", certificate),
        ("key_file", key),
        ("client_ca_file", clients.pem()),
    ] {
        files.write(name, &pem);
        tls[name] = json!(files.path(name));
    }
    let proxy = Gateway::start(&config(&sim, bot.backend()).set("proxy.tls", tls)).await;
    let Connector { origin, token } =
        Connector::of(&proxy, sim.sign_token(&claims()).unwrap()).await;
    let url = format!("{origin}/v1/bots/orders/environments").replace("http:", "https:");
    // A peer that never begins its handshake must hold nobody up.
    let _silent = tokio::net::TcpStream::connect(&origin["http://".len()..])
        .await
        .unwrap();
    let status = async |issuer: Option<&Authority>, token: &str| {
        let root = Certificate::from_pem(servers.pem().as_bytes()).unwrap();
        let mut client = Client::builder()
            .no_proxy()
            .timeout(PATIENCE)
            .tls_certs_only([root]);
        if let Some((certificate, key)) = issuer.map(Authority::issue) {
            client = client.identity(Identity::from_pem((certificate + &key).as_bytes()).unwrap());
        }
        let response = client
            .build()
            .unwrap()
            .get(&url)
            .bearer_auth(token)
            .send()
            .await;
        response.ok().map(|response| response.status().as_u16())
    };
    assert_eq!(status(Some(&clients), &token).await, Some(200));
    assert_eq!(status(Some(&clients), "wrong").await, Some(401));
    assert_eq!(status(Some(&servers), &token).await, None);
    assert_eq!(status(None, &token).await, None);

    files.write("client_ca_file", &servers.pem());
    let renewed = async || status(Some(&servers), &token).await;
    assert_eq!(
        crate::harness::wait_for("the files to be read again", renewed).await,
        200
    );
}
