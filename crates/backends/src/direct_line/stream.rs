//! One connection to a conversation's websocket, kept by a task so that it outlives each turn.

use std::{sync::Arc, time::Duration};

use botgate_net::{Url, tungstenite::Message};
use futures_util::{SinkExt, StreamExt};
use tokio::{
    sync::mpsc,
    task::AbortHandle,
    time::{Instant, MissedTickBehavior, interval_at},
};
use tracing::Instrument;

use super::{
    activity::ActivitySet,
    api::{Address, Api},
};
use crate::shared::{reader, tap};

const PING_INTERVAL: Duration = Duration::from_secs(20);
/// Beyond these the socket is not read, until a turn or the listener takes some.
const WAITING_FRAMES: usize = 16;

pub enum Event {
    Opened,
    Set(ActivitySet),
}

/// Where the stream's address comes from.
pub enum Source {
    Known(Url),
    Reconnect(Address, Option<String>),
}

/// Dropping it closes the socket. `events` ends when the connection does.
pub struct Stream {
    pub events: mpsc::Receiver<Event>,
    task: AbortHandle,
}

impl Stream {
    pub fn open(api: Arc<Api>, source: Source) -> Self {
        let (sender, events) = mpsc::channel(WAITING_FRAMES);
        let relaying = async move {
            if let Err(cause) = relay(&api, source, &sender).await {
                tracing::debug!(cause, "no stream; polling instead");
            }
        };
        let task = tokio::spawn(tap::inherit(relaying).in_current_span()).abort_handle();
        Self { events, task }
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.task.abort();
    }
}

async fn relay(api: &Api, source: Source, events: &mpsc::Sender<Event>) -> Result<(), String> {
    let url = match source {
        Source::Known(url) => url,
        Source::Reconnect(address, watermark) => {
            let url = api.reconnect(&address, watermark.as_deref()).await;
            let url = url.map_err(|error| error.attempt.to_string())?;
            url.ok_or("the service offers no streamUrl")?
        }
    };
    let mut socket = api.http.websocket(url).await.map_err(|e| e.to_string())?;
    let mut pings = interval_at(Instant::now() + PING_INTERVAL, PING_INTERVAL);
    pings.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let mut event = Some(Event::Opened);
    loop {
        if let Some(event) = event.take()
            && events.send(event).await.is_err()
        {
            return Ok(());
        }
        tokio::select! {
            _ = pings.tick() => {
                socket.send(Message::text("")).await.map_err(|_| "the socket broke")?;
            }
            frame = socket.next() => match frame {
                Some(Ok(Message::Text(text))) => event = read(api, text.as_bytes())?,
                Some(Ok(Message::Binary(bytes))) => event = read(api, &bytes)?,
                Some(Ok(Message::Close(_))) | None => return Err("the socket was closed".into()),
                Some(Ok(_)) => {}
                Some(Err(_)) => return Err("the socket broke".into()),
            },
        }
    }
}

/// Keepalives and other kinds of frame are skipped. One that cannot be read may have held
/// activities, so it ends the connection and leaves them to a poll.
fn read(api: &Api, frame: &[u8]) -> Result<Option<Event>, String> {
    if frame.len() > api.limits.response_bytes {
        return Err("a frame is over limits.response_bytes".into());
    }
    let text = String::from_utf8_lossy(frame);
    if text.trim().is_empty() {
        return Ok(None);
    }
    tap::heard(&text);
    let body = reader::parse(&text, api.limits.json_depth).map_err(|e| e.to_string())?;
    Ok(ActivitySet::read(&body).ok().map(Event::Set))
}
