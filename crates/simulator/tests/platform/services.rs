use botgate_simulator::{
    ACCOUNT, Account, NewConversation, Scenario, Sender, Service, Simulator, Skill,
};
use serde_json::json;
use tokio::net::TcpStream;

use crate::client::{Agent, any_port, call, http, log_in, start, url};

#[tokio::test]
async fn discovery_answers_beside_a_silent_client_and_fails_on_request() {
    let sim = start().await;
    let _silent = TcpStream::connect(sim.address()).await.unwrap();
    let lookup = |account| {
        call(http(&sim).get(url(
            &sim,
            &format!("/api/account/{account}/service/facadeMsg/baseURI.json?version=1.0"),
        )))
    };
    sim.fail_http(Service::Discovery, 503, 1).unwrap();
    assert_eq!(lookup(ACCOUNT).await.0, 503);
    assert_eq!(lookup(ACCOUNT).await.1["baseURI"], sim.csds_domain());
    assert_eq!(
        lookup("999").await,
        (404, json!({"error": "no such account: 999"}))
    );
    assert_eq!(sim.counters().calls_to(Service::Discovery), 3);
}

#[tokio::test]
async fn refresh_and_logout_need_the_cookie_and_the_csrf_token() {
    let sim = start().await;
    let session = log_in(&sim, "bot1").await;
    let cookie = format!("session_id={}", session["sessionId"].as_str().unwrap());
    let csrf = session["csrf"].as_str().unwrap();
    let post = |action: &str, cookie: &str, csrf: &str| {
        let request = http(&sim).post(url(&sim, &format!("/api/account/1234567/{action}")));
        call(
            request
                .header("cookie", cookie)
                .json(&json!({"csrf": csrf})),
        )
    };
    assert_eq!(post("refresh", "", csrf).await.0, 401);
    assert_eq!(
        post("refresh", &cookie, "wrong").await.1["internalCode"],
        10
    );
    assert_eq!(post("refresh", &cookie, csrf).await.0, 200);
    assert_eq!(post("logout", &cookie, csrf).await.0, 200);
    assert_eq!(post("refresh", &cookie, csrf).await.0, 401);
}

#[tokio::test]
async fn skills_are_served_to_their_own_account_only() {
    let mut scenario = Scenario::default();
    scenario.accounts.push(Account::new("2"));
    let sim = Simulator::start(scenario, any_port()).await.unwrap();
    let session = log_in(&sim, "bot1").await;
    let skills = |account| {
        let path = format!("/api/account/{account}/configuration/le-users/skills?v=4.0");
        call(
            http(&sim)
                .get(url(&sim, &path))
                .bearer_auth(session["bearer"].as_str().unwrap()),
        )
    };
    sim.add_skill(ACCOUNT, Skill::new(7, "Returns")).unwrap();
    assert_eq!(
        skills(ACCOUNT).await.1[3],
        json!({"id": 7, "name": "Returns", "deleted": false})
    );
    assert_eq!(skills("2").await.0, 401);
}

#[tokio::test]
async fn unauthenticated_sdes_need_the_second_version_of_the_history_api() {
    let sim = start().await;
    let sde =
        json!({"sdeType": "CUSTOMER_INFO", "customerInfo": {"customerInfo": {"customerId": "k9"}}});
    let new = NewConversation {
        unauthenticated_sdes: vec![sde.clone()],
        ..NewConversation::default()
    };
    let id = sim
        .start_conversation(new.after(Sender::Consumer, "Hi"))
        .unwrap();
    let session = log_in(&sim, "bot1").await;
    for (version, expected) in [(1, json!(null)), (2, json!({"events": [sde]}))] {
        let path = format!(
            "/messaging_history/api/account/1234567/conversations/conversation/search?v={version}"
        );
        let request = http(&sim)
            .post(url(&sim, &path))
            .bearer_auth(session["bearer"].as_str().unwrap());
        let body =
            json!({"conversationId": id, "contentToRetrieve": ["messageRecords", "unAuthSdes"]});
        let record = &call(request.json(&body)).await.1["conversationHistoryRecords"][0];
        assert_eq!(record["unAuthSdes"], expected);
        assert_eq!(
            record["messageRecords"][0]["messageData"]["msg"]["text"],
            "Hi"
        );
    }
}

#[tokio::test]
async fn a_file_comes_back_through_its_signed_address() {
    let sim = start().await;
    let mut agent = Agent::online(&sim, "bot1").await;
    let up = agent
        .ok(
            ".ams.ms.GenerateURLForUploadFile",
            json!({"fileSize": 2, "fileType": "TXT"}),
        )
        .await;
    let address = url(&sim, up["relativePath"].as_str().unwrap());
    assert_eq!(
        call(
            http(&sim)
                .put(&address)
                .query(&up["queryParams"])
                .body("42")
        )
        .await
        .0,
        201
    );
    let down = agent
        .ok(
            ".ams.ms.GenerateURLForDownloadFile",
            json!({"relativePath": up["relativePath"]}),
        )
        .await;
    assert_eq!(
        call(http(&sim).get(&address).query(&down["queryParams"])).await,
        (200, json!(42))
    );
    assert_eq!(call(http(&sim).get(&address)).await.0, 401);
}

#[tokio::test]
async fn a_bad_scenario_is_refused_with_its_cause() {
    let mut scenario = Scenario::default();
    scenario.accounts[0].users[1].skills.push("Sales".into());
    let error = Simulator::start(scenario, any_port()).await.unwrap_err();
    assert_eq!(
        error.to_string(),
        "invalid scenario: account 1234567: user bot2 has the unknown skill Sales"
    );
    assert!(!format!("{:?}", Scenario::default()).contains("bot1-password"));
}
