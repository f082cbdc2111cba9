//! Each limit just below and far above, in a process that has little memory.

use std::{io::Write, iter};

use botgate_simulator::ClosedBy;
use flate2::{Compression, write::GzEncoder};
use reqwest::Method;
use serde_json::{Value, json};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    process::Command,
    time::timeout,
};

use crate::{
    command_client::{Caller, held, with_commands},
    harness::{
        Answer, Chat, Config, Folder, Gate, PATIENCE, Rig,
        reply::{card, delay, structured, text},
        wait_until,
    },
};

const MEMORY: usize = 128 << 20;
/// Each thread's stack counts as memory, so their number must not follow the machine's cores.
const THREADS: (&str, &str) = ("TOKIO_WORKER_THREADS", "2");

async fn capped(adjust: impl FnOnce(Config) -> Config) -> Rig {
    let rig = Rig::with(|config| adjust(config.env(THREADS.0, THREADS.1))).await;
    rig.gateway.limit_memory(MEMORY).await;
    rig
}

fn nested(depth: usize) -> String {
    "[".repeat(depth) + &"]".repeat(depth)
}

fn reply_nested(depth: usize) -> Answer {
    let (item, inner) = (text("fits"), nested(depth - 1));
    Answer::raw(format!(r#"{{"response": [{item}], "more": {inner}}}"#))
}

fn card_of(bytes: usize) -> Value {
    let with = |title: &str| {
        let mut cards = vec![card(&"a".repeat(500)); 21];
        cards.push(card(title));
        json!({"type": "vertical", "elements": cards})
    };
    with(&"a".repeat(bytes - with("").to_string().len()))
}

/// Spaces without end, at a thousandth of their size.
fn endless_gzip() -> Answer {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    let [first, next] = [(); 2].map(|()| {
        encoder.write_all(&[b' '; 1 << 16]).unwrap();
        encoder.flush().unwrap();
        std::mem::take(encoder.get_mut())
    });
    Answer::chunked(iter::once(first).chain(iter::repeat(next))).header("content-encoding", "gzip")
}

#[tokio::test]
async fn a_reply_just_below_each_limit_is_played_and_one_far_above_fails_alone() {
    let rig = capped(|config| config).await;
    let endless = Answer::chunked(iter::repeat(vec![b' '; 1 << 16]));
    let far_above = [
        ("endless", endless, "reply_too_large"),
        ("endless gzip", endless_gzip(), "reply_too_large"),
        ("items", vec![text("a"); 20_000].into(), "too_many_items"),
        ("delay", [delay(u32::MAX)].into(), "delay_too_long"),
        (
            "card",
            [structured(card_of(1_000_000))].into(),
            "invalid_rich_content",
        ),
        ("depth", reply_nested(400_000), "invalid_reply"),
    ];
    for (name, answer, cause) in far_above {
        rig.ask(name, answer).expect_fallback(cause).await;
    }

    let mut body = json!({"response": [text("fits")]}).to_string();
    body += &" ".repeat((1 << 20) - 1 - body.len());
    let (whole, part) = ("é".repeat(4_999), "é".repeat(5_000));
    let played: [(&str, Answer, Vec<&str>); 7] = [
        ("body below", Answer::raw(body), vec!["fits"]),
        ("items below", vec![text("a"); 99].into(), vec!["a"; 99]),
        ("delay below", [text("a"), delay(299)].into(), vec!["a"]),
        (
            "card below",
            [structured(card_of(14_999))].into(),
            vec!["[card]"],
        ),
        ("depth below", reply_nested(63), vec!["fits"]),
        ("text below", [text(&whole)].into(), vec![&whole]),
        (
            "text above",
            [text(&part.repeat(40))].into(),
            vec![&part; 40],
        ),
    ];
    for (name, answer, outline) in played {
        rig.ask(name, answer).expect(&outline).await;
    }
}

#[tokio::test]
async fn a_request_just_below_each_limit_is_served_and_one_far_above_is_refused() {
    let rig = capped(with_commands).await;
    let caller = Caller::of(&rig.gateway).await.logged_in("bot1").await;
    let chat = held(&rig, &caller).await;
    let post = || caller.request(Method::POST, &chat.id, "typing");

    let (url, bearer) = (post().build().unwrap().url().clone(), &caller.bearer);
    let (host, path) = (url.authority(), url.path());
    let (mut reader, mut writer) = TcpStream::connect(host).await.unwrap().into_split();
    let head = format!(
        "POST {path} HTTP/1.1\r\nhost: {host}\r\nauthorization: Bearer {bearer}\r\n\
         content-length: {}\r\n\r\n",
        MEMORY * 10
    );
    writer.write_all(head.as_bytes()).await.unwrap();
    tokio::spawn(async move { while writer.write_all(&[b' '; 1 << 16]).await.is_ok() {} });
    let mut status = [0; 12];
    timeout(PATIENCE, reader.read_exact(&mut status))
        .await
        .unwrap()
        .unwrap();
    assert_eq!(str::from_utf8(&status), Ok("HTTP/1.1 413"));

    for (body, status) in [
        (format!(r#"{{"more": {}}}"#, nested(100_000)), 400),
        (format!(r#"{{"more": {}}}"#, nested(62)), 200),
        (" ".repeat((256 << 10) - 3) + "{}", 200),
    ] {
        assert_eq!(post().body(body).send().await.unwrap().status(), status);
    }
}

/// The limits on load are scaled down, so that many times as much is still quick.
#[tokio::test]
async fn load_just_below_each_limit_runs_at_once_and_far_above_it_nothing_is_lost() {
    let limits = json!({"turns_in_flight": 4, "waiting_messages": 4, "conversations_per_user": 5});
    let rig = capped(|config| config.set("limits", limits)).await;
    let gate = Gate::default();
    rig.bot.on("0", gate.hold([text("echo: 0")]));
    let opened = |count: &usize| {
        let (chat, messages) = (rig.chat(), (0..*count).map(|n| n.to_string()));
        let echoes = messages.map(|message| {
            chat.say(message.as_str());
            format!("echo: {message}")
        });
        let echoes: Vec<_> = echoes.collect();
        (chat, echoes)
    };
    let mut chats: Vec<(Chat, _)> = [1, 3, 80].iter().map(opened).collect();
    for (chat, _) in &chats {
        rig.bot.wait_for_events(chat, 1).await;
    }
    chats.extend([1; 50].iter().map(opened));
    wait_until("a full user", || rig.sim.users()[0].availability == "AWAY").await;
    let in_flight = chats.iter().flat_map(|(chat, _)| rig.bot.events(chat));
    assert!(in_flight.count() <= 4);

    gate.open();
    wait_until("every answer", || {
        for (chat, _) in chats.extract_if(.., |(chat, echoes)| chat.outline() == *echoes) {
            rig.sim.close(&chat.id, ClosedBy::Consumer).unwrap();
        }
        chats.is_empty()
    })
    .await;
}

#[tokio::test]
async fn an_alias_bomb_is_refused_as_a_configuration_and_as_a_scenario() {
    // Valid but for its size: a billion names.
    let thousand =
        |name, first: &str| format!("[&{name} {first}{}]", format!(", *{name}").repeat(999));
    let user = format!("{{id: 1, username: a, skills: {}}}", thousand("s", "Bot"));
    let account = format!("{{id: 1, skills: [], users: {}}}", thousand("u", &user));
    let folder = Folder::empty();
    folder.write(
        "bomb.yaml",
        &format!("accounts: {}", thousand("a", &account)),
    );
    for (command, cause) in [
        (["check", "--config"], "too large"),
        (["simulate", "--scenario"], "budget breached"),
    ] {
        let mut capped = Command::new("prlimit");
        capped.args([&format!("--data={MEMORY}"), env!("CARGO_BIN_EXE_botgate")]);
        capped.args(command).arg(folder.path("bomb.yaml"));
        capped.env(THREADS.0, THREADS.1).kill_on_drop(true);
        let ended = timeout(PATIENCE, capped.output()).await.unwrap().unwrap();
        let said = String::from_utf8_lossy(&ended.stderr);
        assert_eq!(ended.status.code(), Some(2), "{said}");
        assert!(said.contains(cause), "{said}");
    }
}
