//! The client against loopback servers that answer with fixed bytes.

use std::time::Duration;

use axum::{Router, extract::WebSocketUpgrade, routing::get};
use botgate_net::{
    Http, HttpError, HttpErrorKind, Method, Response, TlsSettings, UpgradeError, Url,
    tungstenite::Message,
};
use futures_util::{SinkExt, StreamExt};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpSocket},
};

/// A thousand times `a`.
const GZIP: &[u8] = &[
    31, 139, 8, 0, 0, 0, 0, 0, 2, 3, 75, 76, 28, 5, 163, 96, 20, 12, 119, 0, 0, 3, 218, 56, 154,
    232, 3, 0, 0,
];

fn http() -> Http {
    Http::new(&TlsSettings::default()).unwrap()
}

async fn listen() -> (TcpListener, Url) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/hush?hush", listener.local_addr().unwrap());
    (listener, url.parse().unwrap())
}

async fn answering(head: &str, body: &[u8]) -> Url {
    let answer = [format!("HTTP/1.1 {head}\r\n\r\n").as_bytes(), body].concat();
    let (listener, url) = listen().await;
    tokio::spawn(async move {
        let (mut stream, _) = listener.accept().await.unwrap();
        let mut request = Vec::new();
        while !request.ends_with(b"\r\n\r\n") {
            request.push(stream.read_u8().await.unwrap());
        }
        stream.write_all(&answer).await.unwrap();
    });
    url
}

async fn fetch(url: Url, max_body: usize) -> Result<Response, HttpError> {
    let http = http();
    http.send(http.request(Method::GET, url), max_body).await
}

fn assert_fails(result: Result<Response, HttpError>, kind: HttpErrorKind, says: &str) {
    let error = result.unwrap_err();
    assert_eq!(error.kind, kind, "{error}");
    assert!(error.to_string().contains(says), "{error}");
    assert!(!format!("{error:?}").contains("hush"), "{error}");
}

#[tokio::test]
async fn the_cap_applies_to_the_decompressed_body() {
    let head = "200 OK\r\ncontent-encoding: gzip";
    let whole = fetch(answering(head, GZIP).await, 1000).await.unwrap();
    assert_eq!(whole.text(), "a".repeat(1000));
    let over = fetch(answering(head, GZIP).await, 999).await;
    assert_fails(over, HttpErrorKind::TooLarge, "over 999 bytes");
}

#[tokio::test]
async fn a_bad_body_fails_a_success_but_leaves_a_failure_its_status() {
    let cut = fetch(answering("200 OK\r\ncontent-length: 9", b"abc").await, 99).await;
    assert_fails(cut, HttpErrorKind::Broken, "127.0.0.1");
    for cap in [1, 99] {
        let url = answering("503 Busy\r\ncontent-length: 9", b"abc").await;
        assert_eq!(fetch(url, cap).await.unwrap().status, 503);
    }
}

#[tokio::test]
async fn redirects_are_not_followed() {
    let url = answering("307 Moved\r\nlocation: /other", b"").await;
    assert_eq!(fetch(url, 99).await.unwrap().status, 307);
}

#[tokio::test]
async fn a_refused_connection_is_surely_not_sent() {
    let not_listening = TcpSocket::new_v4().unwrap();
    not_listening.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let url = format!("http://{}/hush?hush", not_listening.local_addr().unwrap());
    let result = fetch(url.parse().unwrap(), 99).await;
    assert_fails(result, HttpErrorKind::Connect, "refused");
}

#[tokio::test]
async fn silence_times_out_a_request_and_a_handshake() {
    let (_listener, url) = listen().await;
    let (http, limit) = (http(), Duration::from_millis(200));
    let request = http.request(Method::GET, url.clone()).timeout(limit);
    let result = http.send(request, 99).await;
    assert_fails(result, HttpErrorKind::Timeout, "did not answer");
    let error = http.websocket_within(url, limit).await.unwrap_err();
    assert!(matches!(error, UpgradeError::Http(e) if e.kind == HttpErrorKind::Timeout));
}

#[tokio::test]
async fn a_websocket_carries_large_messages() {
    let (listener, mut url) = listen().await;
    let echo = get(async |upgrade: WebSocketUpgrade| {
        upgrade.on_upgrade(async |mut socket| {
            let message = socket.recv().await.unwrap().unwrap();
            socket.send(message).await.unwrap();
        })
    });
    tokio::spawn(axum::serve(listener, Router::new().route("/hush", echo)).into_future());
    url.set_scheme("ws").unwrap();
    let mut socket = http().websocket(url).await.unwrap();
    let message = Message::text("x".repeat(3_000_000));
    socket.send(message.clone()).await.unwrap();
    assert!(socket.next().await.unwrap().unwrap() == message);
}

#[tokio::test]
async fn a_failed_upgrade_tells_why() {
    let refused = http().websocket(answering("401 No", b"").await).await;
    assert_eq!(refused.unwrap_err().status().unwrap(), 401);
    let head = "101 Go\r\nconnection: upgrade\r\nupgrade: websocket\r\nsec-websocket-accept: x";
    let forged = http().websocket(answering(head, b"").await).await;
    assert!(forged.unwrap_err().to_string().contains("wrong key"));
}

/// The environment is shared by all tests, so this one runs itself again in a child process.
#[tokio::test]
async fn a_proxy_carries_websockets_but_never_loopback() {
    const CHILD: &str = "BOTGATE_TEST_BEHIND_PROXY";
    if std::env::var_os(CHILD).is_some() {
        let direct = fetch(answering("204 OK", b"").await, 99).await;
        assert_eq!(direct.unwrap().status, 204);
        let remote = "wss://bot.invalid/hush".parse().unwrap();
        let error = http().websocket(remote).await.unwrap_err();
        return assert!(error.to_string().contains("tunnel"), "{error}");
    }
    let (proxy, url) = listen().await;
    let address = url.origin().ascii_serialization();
    let child = tokio::process::Command::new(std::env::current_exe().unwrap())
        .arg("a_proxy_carries_websockets_but_never_loopback")
        .env_clear()
        .envs([CHILD, "HTTP_PROXY", "HTTPS_PROXY"].map(|name| (name, &address)))
        .output();
    let first_request = async {
        let (mut stream, _) = proxy.accept().await.unwrap();
        let mut request = [0; 1024];
        let length = stream.read(&mut request).await.unwrap();
        stream.write_all(b"HTTP/1.1 502 No\r\n\r\n").await.unwrap();
        String::from_utf8_lossy(&request[..length]).into_owned()
    };
    let first_request = tokio::time::timeout(Duration::from_secs(60), first_request);
    let (output, request) = tokio::join!(child, first_request);
    let output = output.unwrap();
    assert!(output.status.success(), "{output:?}");
    assert!(request.unwrap().starts_with("CONNECT bot.invalid:443 "));
}
