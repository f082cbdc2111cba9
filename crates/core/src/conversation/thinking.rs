//! One turn at a time: asking the backend, and making its answer a plan.

use std::time::Instant;

use super::{Conversation, Effect, Listening, Op, Phase, Purpose, Step, metadata};
use crate::{Action, BackendSession, Failure, Item, Reply, Sequence, Turn};

#[derive(Debug)]
pub(super) struct Thinking {
    op: Op,
    sequence: Option<Sequence>,
    /// When to show the typing indicator, until it has been shown.
    pub type_at: Option<Instant>,
}

impl Conversation {
    pub(super) fn start_turn(&mut self, step: &mut Step<'_>) {
        if !self.is_free() || self.command_is_next() {
            return;
        }
        let Some(turn) = self.next_turn() else {
            return;
        };
        self.maybe_repeat = false;
        self.listening = Listening::Off;
        if let Some(sequence) = turn.sequence {
            step.emit(Effect::MarkRead(sequence));
        }
        let op = self.next_op();
        self.phase = Phase::Thinking(Box::new(Thinking {
            op,
            sequence: turn.sequence,
            type_at: self.rules.typing_after.map(|after| step.now + after),
        }));
        step.emit(Effect::Ask(op, turn, self.session.clone()));
    }

    fn next_turn(&mut self) -> Option<Turn> {
        if let Some(welcome) = self.welcome.take() {
            return Some(*welcome);
        }
        let (sequence, message) = self.inbox.pop()?;
        Some(Turn {
            key: format!("{}:{sequence}", self.dialog),
            sequence: Some(sequence),
            utterance: message.utterance,
            event: message.event,
            maybe_repeat: self.maybe_repeat,
        })
    }

    pub(super) fn show_thinking(&mut self, step: &mut Step<'_>) {
        if let Phase::Thinking(thinking) = &mut self.phase
            && thinking.type_at.take_if(|at| *at <= step.now).is_some()
        {
            self.typing = true;
            step.emit(Effect::ShowTyping);
        }
    }

    pub(super) fn on_answer(
        &mut self,
        op: Op,
        reply: Result<Reply, Failure>,
        session: BackendSession,
        step: &mut Step<'_>,
    ) {
        if matches!(&self.phase, Phase::Thinking(thinking) if thinking.op == op) {
            self.session = session;
            self.end_thinking(reply, step);
        }
    }

    /// The cursor passes the message in the same commit as the plan that answers it.
    pub(super) fn end_thinking(&mut self, reply: Result<Reply, Failure>, step: &mut Step<'_>) {
        if let Phase::Thinking(thinking) = &self.phase
            && let Some(sequence) = thinking.sequence
        {
            self.cursor = sequence.saturating_add(1);
        }
        match reply {
            Ok(reply) => self.plan_reply(reply, false, step),
            Err(failure) => self.fall_back(failure, step),
        }
    }

    pub(super) fn plan_reply(&mut self, mut reply: Reply, unprompted: bool, step: &mut Step<'_>) {
        let external_id = reply.external_conversation_id.as_deref();
        let understood =
            metadata::bot_response(&reply.intents, external_id.unwrap_or(self.dialog.as_str()));
        for item in &mut reply.items {
            if let Item::Message(message) = item
                && !message.metadata.iter().any(metadata::is_bot_response)
            {
                message.metadata.extend(understood.clone());
            }
        }
        let metadata = match reply.action {
            Some(Action::Transfer(_)) => understood
                .into_iter()
                .chain([metadata::escalated_by_bot()])
                .collect(),
            _ => Vec::new(),
        };
        let purpose = Purpose::Reply {
            action: reply.action,
            metadata,
            unprompted,
        };
        self.commit_plan(reply.items, purpose, step);
    }
}
