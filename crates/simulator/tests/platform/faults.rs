use std::time::Duration;

use botgate_simulator::{
    Fault, NewConversation, NotificationEffect, Origin, RequestEffect, Rule, Service,
};
use serde_json::json;
use tokio::time::timeout;

use crate::client::{Agent, PUBLISH, log_in, start, text};

const SILENCE: Duration = Duration::from_millis(300);

#[tokio::test]
async fn request_rules_decide_what_is_stored_and_what_is_answered() {
    let sim = start().await;
    let mut agent = Agent::online(&sim, "bot1").await;
    let other = agent.take(&sim, NewConversation::default()).await;
    let id = agent.take(&sim, NewConversation::default()).await;
    for effect in [
        RequestEffect::Refuse(503),
        RequestEffect::Drop,
        RequestEffect::ApplyWithoutAck,
    ] {
        sim.inject(
            Rule::new("PublishEvent", effect)
                .conversation(&id)
                .event_type("ContentEvent"),
        )
        .unwrap();
    }
    sim.inject(
        Rule::new("PublishEvent", RequestEffect::ApplyThenCut)
            .conversation(&id)
            .after(4),
    )
    .unwrap();
    let publish = |message| json!({"type": PUBLISH, "body": text(&id, message)});

    agent.ok(PUBLISH, text(&other, "untouched")).await;
    assert_eq!(agent.request(publish("refused")).await["code"], 503);
    agent.send(publish("dropped")).await;
    agent.send(publish("unacknowledged")).await;
    assert_eq!(agent.request(publish("plain")).await["code"], 200);
    agent.send(publish("cut")).await;
    assert_eq!(agent.end().await, 1006);
    assert_eq!(
        sim.transcript(&id).unwrap().texts(Origin::Bot),
        ["unacknowledged", "plain", "cut"]
    );
    assert_eq!(sim.pending_faults(), 0);
}

#[tokio::test]
async fn notifications_are_skipped_doubled_and_overtaken() {
    let sim = start().await;
    let mut agent = Agent::online(&sim, "bot1").await;
    let id = agent.take(&sim, NewConversation::default()).await;
    for effect in [
        NotificationEffect::Skip,
        NotificationEffect::DelayMs(50),
        NotificationEffect::Duplicate,
    ] {
        sim.inject(Rule::new("OnlineEventDistribution", effect))
            .unwrap();
        sim.send(&id, "hi").unwrap();
    }
    for sequence in [2, 2, 1] {
        assert_eq!(agent.event().await["sequence"], sequence);
    }
}

#[tokio::test]
async fn sockets_end_with_the_code_asked_for() {
    let sim = start().await;
    let mut agent = Agent::online(&sim, "bot1").await;
    sim.cut_sockets(Some(4401)).unwrap();
    assert_eq!(agent.end().await, 4401);

    let mut agent = Agent::connect(&sim, agent.session).await.unwrap();
    sim.inject(Rule::new("GetClock", RequestEffect::Close(4410)))
        .unwrap();
    agent.send(json!({"type": ".GetClock", "body": {}})).await;
    assert_eq!(agent.end().await, 4410);

    let mut agent = Agent::connect(&sim, agent.session).await.unwrap();
    sim.inject(Fault::RevokeBearers { user: None }).unwrap();
    assert_eq!(agent.end().await, 1006);
    assert!(Agent::connect(&sim, agent.session).await.is_err());
}

#[tokio::test]
async fn a_zombie_socket_and_a_hung_upgrade_stay_silent() {
    let sim = start().await;
    let session = log_in(&sim, "bot1").await;
    sim.inject(Fault::HangHttp {
        service: Service::Socket,
        times: 1,
    })
    .unwrap();
    let hung = Agent::connect(&sim, session.clone());
    let used_up = async {
        while sim.pending_faults() > 0 {
            tokio::time::sleep(SILENCE).await;
        }
    };
    tokio::select! {
        _ = hung => panic!("the upgrade was answered"),
        () = used_up => {}
    }

    let mut agent = Agent::connect(&sim, session).await.unwrap();
    sim.inject(Fault::ZombieSockets {
        user: Some("bot1".into()),
    })
    .unwrap();
    agent.send(json!({"type": ".GetClock", "body": {}})).await;
    assert!(timeout(SILENCE, agent.read()).await.is_err());
}

#[tokio::test]
async fn participants_can_be_left_out() {
    let sim = start().await;
    Agent::online(&sim, "bot1")
        .await
        .take(&sim, NewConversation::default())
        .await;
    for omit in [false, true] {
        sim.inject(Fault::OmitParticipants {
            pids: omit,
            details: omit,
        })
        .unwrap();
        let (_, snapshot) = Agent::with_snapshot(&sim, "bot1").await;
        let details = &snapshot[0]["result"]["conversationDetails"];
        assert_eq!(details["participantsPId"].is_null(), omit);
        assert_eq!(details["dialogs"][0]["participantsDetails"].is_null(), omit);
    }
}

#[tokio::test]
async fn a_fault_that_could_never_happen_is_refused() {
    let sim = start().await;
    assert!(
        sim.inject(Rule::new("Publish", RequestEffect::Drop))
            .is_err()
    );
    assert!(
        sim.inject(Rule::new("PublishEvent", RequestEffect::Drop).event_type("Text"))
            .is_err()
    );
    assert!(
        sim.inject(Fault::ZombieSockets {
            user: Some("nobody".into())
        })
        .is_err()
    );
    assert!(sim.cut_sockets(Some(1006)).is_err());
}
