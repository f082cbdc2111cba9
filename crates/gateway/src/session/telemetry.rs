//! Timing a turn, and knowing who has waited longest.

use std::{collections::BTreeSet, time::Duration};

use botgate_core::{ConversationInfo, Failure, Turn};
use opentelemetry::{
    KeyValue,
    trace::{Span as _, Status},
};
use opentelemetry_sdk::trace::Span;
use tokio::time::Instant;

use crate::bot::{Bot, User};

/// A turn, from its start until its reply has been played. Dropping it ends its span.
pub(super) struct TurnWatch {
    /// Taken once the overhead has been counted.
    began: Option<Instant>,
    at_backend: Duration,
    span: Option<Box<Span>>,
}

impl TurnWatch {
    pub fn start(bot: &Bot, info: &ConversationInfo, turn: &Turn) -> Self {
        let span = bot.traces.as_ref().map(|traces| {
            Box::new(traces.turn([
                KeyValue::new("botgate.bot", bot.id.to_string()),
                KeyValue::new("botgate.backend", bot.pipeline.kind()),
                KeyValue::new("botgate.turn", turn.key.clone()),
                KeyValue::new(
                    "messaging.message.conversation_id",
                    info.conversation.to_string(),
                ),
            ]))
        });
        Self {
            began: Some(Instant::now()),
            at_backend: Duration::ZERO,
            span,
        }
    }

    /// The W3C header that makes the backend's spans children of this one.
    pub fn traceparent(&self) -> Option<String> {
        let context = self.span.as_ref()?.span_context();
        let (trace, span) = (context.trace_id(), context.span_id());
        Some(format!(
            "00-{trace}-{span}-{:02x}",
            u8::from(context.is_sampled())
        ))
    }

    pub fn answered(&mut self, at_backend: Duration) {
        self.at_backend = at_backend;
        self.note("answered");
    }

    /// The reply starts to play at this moment, so all but the backend's time was ours.
    pub fn committed(&mut self, bot: &Bot) {
        self.note("committed");
        self.count_overhead(bot);
    }

    fn count_overhead(&mut self, bot: &Bot) {
        if let Some(began) = self.began.take() {
            let overhead = began.elapsed().saturating_sub(self.at_backend);
            bot.metrics.overhead.observe(overhead.as_secs_f64());
        }
    }

    pub fn failed(mut self, bot: &Bot, failure: &Failure) {
        self.count_overhead(bot);
        if let Some(span) = &mut self.span {
            span.set_attribute(KeyValue::new("error.type", failure.cause.as_str()));
            span.set_status(Status::error(failure.to_string()));
        }
    }

    fn note(&mut self, event: &'static str) {
        if let Some(span) = &mut self.span {
            span.add_event(event, Vec::new());
        }
    }
}

/// Since when each waiting consumer has waited, by visit.
#[derive(Default)]
pub(super) struct Waits(BTreeSet<(Instant, u64)>);

impl Waits {
    pub fn update(&mut self, user: &User, visit: u64, from: Option<Instant>, to: Option<Instant>) {
        let longest = self.longest();
        if let Some(since) = from {
            self.0.remove(&(since, visit));
        }
        self.0.extend(to.map(|since| (since, visit)));
        if self.longest() != longest {
            user.status.send_if_modified(|status| {
                status.waiting_since = self.longest();
                // Only a scrape reads this, so nobody needs waking.
                false
            });
        }
    }

    fn longest(&self) -> Option<Instant> {
        self.0.first().map(|(since, _)| *since)
    }
}
