//! Tells the brand when a conversation starts, goes idle or ends, away from the turn path.
//!
//! Each conversation with events to send has a task, so its events go in order and a slow one
//! holds up no other conversation.

mod answer;
mod delivery;
mod event;
mod obey;
mod settings;

use std::{
    collections::{HashMap, VecDeque, hash_map::Entry},
    fmt,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use botgate_core::{BotId, ConversationId, ConversationInfo, content::ReplyLimits};
use botgate_net::Http;
use serde_json::Value;
use tokio::sync::Semaphore;
use tokio_util::task::TaskTracker;
use tracing::Instrument;

use self::event::Event;
pub use self::{event::EventType, settings::WebhookSettings};
use crate::{Commands, Services, bot::Bot, metrics::BotMetrics};

/// The `type` in the status of an answer's commands.
pub(crate) const COMMAND_KIND: &str = "webhook";
const MOST_AT_ONCE: usize = 32;

pub(crate) struct Webhooks {
    bot: BotId,
    settings: WebhookSettings,
    http: Http,
    commands: Commands,
    limits: ReplyLimits,
    metrics: Arc<BotMetrics>,
    queue: Mutex<Queue>,
    running: Semaphore,
    tasks: TaskTracker,
}

#[derive(Default)]
struct Queue {
    /// A conversation is here for as long as its task runs.
    waiting: HashMap<ConversationId, Lane>,
    /// Those that wait, and those being delivered.
    events: usize,
}

#[derive(Default)]
struct Lane {
    events: VecDeque<Event>,
    departures: u32,
}

impl Bot {
    /// Queues an event, if the bot's settings ask for it. See [`Event::new`] for `moment`.
    pub(crate) fn announce(
        self: &Arc<Self>,
        kind: EventType,
        info: &ConversationInfo,
        moment: Option<u64>,
        details: impl FnOnce() -> Value,
    ) {
        let Some(webhooks) = self.webhooks.as_ref() else {
            return;
        };
        let needs_task = webhooks.settings.wants(kind)
            && webhooks.enqueue(Event::new(&self.id, kind, info, moment, details()));
        if kind.is_departure()
            && let Some(lane) = webhooks.queue().waiting.get_mut(&info.conversation)
        {
            lane.departures += 1;
        }
        if needs_task {
            let (bot, conversation) = (self.clone(), info.conversation.clone());
            let span = tracing::error_span!("webhook", %conversation);
            let sending = async move {
                if let Some(webhooks) = &bot.webhooks {
                    webhooks.send_all(&bot, conversation).await;
                }
            };
            webhooks.tasks.spawn(sending.instrument(span));
        }
    }
}

impl Webhooks {
    pub fn new(
        bot: &BotId,
        settings: &WebhookSettings,
        services: &Services,
        metrics: &Arc<BotMetrics>,
    ) -> Self {
        Self {
            bot: bot.clone(),
            settings: settings.clone(),
            http: services.http.clone(),
            commands: services.commands.clone(),
            limits: services.limits.backend.reply(),
            metrics: metrics.clone(),
            queue: Mutex::default(),
            running: Semaphore::new(MOST_AT_ONCE),
            tasks: TaskTracker::new(),
        }
    }

    /// Gives what is queued a last chance, before the process may end.
    pub async fn settle(&self, limit: Duration) {
        self.tasks.close();
        if tokio::time::timeout(limit, self.tasks.wait())
            .await
            .is_err()
        {
            let (bot, events) = (&self.bot, self.queue().events);
            tracing::warn!(%bot, events, "webhooks are undelivered, and end with the process");
        }
    }

    /// Whether the conversation needs a task.
    fn enqueue(&self, event: Event) -> bool {
        let mut queue = self.queue();
        if queue.events >= self.settings.queue {
            let (conversation, kind) = (&event.conversation, event.kind.as_str());
            tracing::warn!(%conversation, event = kind, "a webhook is dropped: the queue is full");
            self.metrics.webhook(kind, "dropped");
            return false;
        }
        queue.events += 1;
        let entry = queue.waiting.entry(event.conversation.clone());
        let is_new = matches!(entry, Entry::Vacant(_));
        let lane = entry.or_default();
        let departures = lane.departures;
        lane.events.push_back(Event {
            departures,
            ..event
        });
        is_new
    }

    /// If so, the answer comes too late, even if this bot or another has the conversation now.
    fn has_left_since(&self, event: &Event) -> bool {
        let queue = self.queue();
        let lane = queue.waiting.get(&event.conversation);
        event.kind.is_departure() || lane.is_none_or(|lane| lane.departures != event.departures)
    }

    fn next_of(&self, conversation: &ConversationId) -> Option<Event> {
        let mut queue = self.queue();
        let next = queue.waiting.get_mut(conversation)?.events.pop_front();
        if next.is_none() {
            queue.waiting.remove(conversation);
        }
        next
    }

    async fn send_all(&self, bot: &Bot, conversation: ConversationId) {
        while let Some(event) = self.next_of(&conversation) {
            let kind = event.kind.as_str();
            let outcome = match self.post(&event).await {
                Ok(response) => match answer::parse(&response.text()) {
                    Ok(instructions) => {
                        self.obey(bot, &event, instructions).await;
                        "delivered"
                    }
                    Err(detail) => {
                        tracing::warn!(event = kind, detail, "a webhook's answer is refused");
                        "bad_answer"
                    }
                },
                Err(detail) => {
                    tracing::warn!(event = kind, detail, "a webhook was not delivered");
                    "failed"
                }
            };
            self.queue().events -= 1;
            self.metrics.webhook(kind, outcome);
        }
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for Webhooks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Webhooks({})", self.settings.url)
    }
}
