use botgate_simulator::{ClosedBy, NewConversation, Scenario, Simulator};
use serde_json::json;

use crate::client::{Agent, UPDATE, any_port, start};

fn converse(sim: &Simulator) -> String {
    sim.start_conversation(NewConversation::default()).unwrap()
}

#[tokio::test]
async fn rings_are_spread_and_move_on_when_rejected_or_abandoned() {
    let sim = start().await;
    let (mut one, mut two) = (
        Agent::online(&sim, "bot1").await,
        Agent::online(&sim, "bot2").await,
    );
    let (first, second) = (converse(&sim), converse(&sim));
    let ring = one.ring("WAITING").await;
    assert_eq!(ring["convId"], first);
    assert_eq!(two.ring("WAITING").await["convId"], second);
    assert_eq!(two.answer(&ring, "ACCEPTED").await, 400);

    assert_eq!(one.answer(&ring, "REJECTED").await, 202);
    assert_eq!(two.ring("WAITING").await["convId"], first);
    drop(two);
    let again = [one.ring("WAITING").await, one.ring("WAITING").await];
    assert!(
        [first, second]
            .iter()
            .all(|id| again.iter().any(|ring| ring["convId"] == *id))
    );
}

#[tokio::test]
async fn an_expired_ring_cannot_be_accepted_and_is_offered_again() {
    let scenario = Scenario {
        ring_seconds: 1,
        ..Scenario::default()
    };
    let sim = Simulator::start(scenario, any_port()).await.unwrap();
    let id = converse(&sim);
    let mut agent = Agent::online(&sim, "bot1").await;
    let expired = agent.ring("EXPIRED").await;
    assert_eq!(agent.answer(&expired, "ACCEPTED").await, 400);
    assert_eq!(agent.ring("WAITING").await["convId"], id);
    sim.close(&id, ClosedBy::Consumer).unwrap();
    assert_eq!(agent.ring("CANCELLED").await["convId"], id);
}

#[tokio::test]
async fn a_user_that_is_away_or_full_is_not_rung() {
    let mut scenario = Scenario::default();
    scenario.accounts[0].users[0].max_conversations = Some(1);
    let sim = Simulator::start(scenario, any_port()).await.unwrap();
    let (mut full, mut away) = (
        Agent::online(&sim, "bot1").await,
        Agent::online(&sim, "bot2").await,
    );
    away.set_state("AWAY").await;
    let held = full.take(&sim, NewConversation::default()).await;
    let (first, second) = (converse(&sim), converse(&sim));
    sim.close(&held, ClosedBy::Consumer).unwrap();
    assert_eq!(full.ring("WAITING").await["convId"], first);
    away.set_state("ONLINE").await;
    assert_eq!(away.ring("WAITING").await["convId"], second);
}

#[tokio::test]
async fn a_conversation_stays_with_its_user_across_an_eviction() {
    let sim = start().await;
    let mut old = Agent::online(&sim, "bot1").await;
    let id = old.take(&sim, NewConversation::default()).await;
    let (_new, snapshot) = Agent::with_snapshot(&sim, "bot1").await;
    assert_eq!(snapshot[0]["result"]["convId"], id);
    assert_eq!(old.end().await, 1006);
    let refused = Agent::connect(&sim, old.session).await.err().unwrap();
    assert!(refused.to_string().contains("401"), "{refused}");
    assert_eq!(sim.counters().evictions, 1);
}

#[tokio::test]
async fn a_transfer_to_an_agent_suggests_it_until_it_accepts() {
    let sim = start().await;
    let mut one = Agent::online(&sim, "bot1").await;
    let id = one.take(&sim, NewConversation::default()).await;
    let mut two = Agent::online(&sim, "bot2").await;
    let change = |kind, user: &str| json!({"field": "ParticipantsChange", "type": kind, "role": "ASSIGNED_AGENT", "userId": user});
    let fields = [change("SUGGEST", &two.id), change("REMOVE", &one.id)];
    one.ok(
        UPDATE,
        json!({"conversationId": id, "conversationField": fields}),
    )
    .await;
    assert_eq!(one.change().await["type"], "DELETE");

    let state = "/result/conversationDetails/dialogs/0/participantsDetails/1/state";
    assert_eq!(two.change().await.pointer(state).unwrap(), "SUGGESTED");
    let ring = two.ring("WAITING").await;
    two.answer(&ring, "ACCEPTED").await;
    assert_eq!(two.change().await.pointer(state).unwrap(), "ACTIVE");
    assert_eq!(sim.transcript(&id).unwrap().agent.as_deref(), Some("bot2"));
}

#[tokio::test]
async fn the_pretend_human_can_be_switched_off() {
    for (pretend_human, agent) in [(true, Some("Human agent")), (false, None)] {
        let scenario = Scenario {
            pretend_human,
            ..Scenario::default()
        };
        let sim = Simulator::start(scenario, any_port()).await.unwrap();
        let id = sim
            .start_conversation(NewConversation::in_skill("Humans"))
            .unwrap();
        assert_eq!(sim.transcript(&id).unwrap().agent.as_deref(), agent);
    }
}
