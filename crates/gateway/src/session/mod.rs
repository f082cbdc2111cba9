//! One bot user's task. It alone owns the user's socket, journal and conversations, so nothing on
//! the turn path takes a lock, and events reach each conversation in the order they arrived.

mod announce;
mod authorization;
mod backend_call;
mod briefing;
mod commands;
mod effects;
mod functions;
mod lifecycle;
mod requests;
mod rings;
mod roster;
mod surveys;
mod telemetry;
mod timers;
mod transcript;

use std::{
    collections::{HashMap, VecDeque},
    sync::Arc,
};

use botgate_core::{
    ConversationId, DialogId,
    conversation::{Effect, Input, Op, Record},
};
use botgate_platform::{Agent, AgentEvent, Identity, MessagingEvent};
use botgate_store::{Journal, WriteId};
use tokio::{sync::watch, task::JoinSet};

use crate::{
    Services, UserState,
    bot::{Bot, User},
    recent::Recent,
};
use backend_call::Answered;
use commands::CommandLink;
use requests::{ResolvedTransfer, Tag};
use rings::{PendingRing, Ringing};
use roster::{Departed, Slot};
use telemetry::{TurnWatch, Waits};
use timers::Timers;

pub(crate) use lifecycle::run;

/// One stay of a conversation with this user. What answers an earlier stay is ignored.
#[derive(Clone, Debug)]
struct Visit {
    conversation: ConversationId,
    number: u64,
}

/// Work that ran outside the session's task.
enum Finished {
    Backend(Visit, Op, Answered),
    SkillLookup(Visit, Op, ResolvedTransfer),
    Function(Visit, Op, functions::Invoked),
    Notice,
    SurveyPause(surveys::SurveyId),
    RingPause(Ringing),
    TranscriptPause(Box<transcript::Reading>),
    Input(Visit, Input),
}

struct Session {
    bot: Arc<Bot>,
    user: Arc<User>,
    agent: Agent<Tag>,
    /// `Some` while the socket is up.
    identity: Option<Identity>,
    journal: Journal,
    commands: CommandLink,
    store_outage: watch::Receiver<Option<String>>,
    /// Records from the store whose conversations have not shown up yet.
    unclaimed: HashMap<DialogId, Record>,
    slots: HashMap<ConversationId, Box<Slot>>,
    departed: Recent<Departed>,
    rings: HashMap<ConversationId, PendingRing>,
    surveys: HashMap<ConversationId, surveys::OpenSurvey>,
    capacity: usize,
    visits: u64,
    timers: Timers,
    waits: Waits,
    commits: VecDeque<(WriteId, Visit, Op)>,
    tasks: JoinSet<Finished>,
    /// Reused between inputs.
    effects: Vec<Effect>,
    draining: bool,
}

impl Session {
    fn new(
        bot: Arc<Bot>,
        user: Arc<User>,
        services: &Services,
        journal: Journal,
        unclaimed: HashMap<DialogId, Record>,
    ) -> Self {
        Self {
            commands: CommandLink::new(&bot, &user),
            agent: Agent::new(bot.account.clone(), user.settings.clone())
                .serving_surveys_of(bot.settings.rules.survey.as_ref().map(|s| s.app_id.clone())),
            bot,
            user,
            identity: None,
            journal,
            store_outage: services.store.outage(),
            unclaimed,
            slots: HashMap::new(),
            departed: Recent::default(),
            rings: HashMap::new(),
            surveys: HashMap::new(),
            capacity: services.limits.conversations_per_user,
            visits: 0,
            timers: Timers::new(),
            waits: Waits::default(),
            commits: VecDeque::new(),
            tasks: JoinSet::new(),
            effects: Vec::new(),
            draining: false,
        }
    }

    /// Waits for one thing to happen, and deals with it. It is cancel-safe.
    async fn step(&mut self) {
        let first_commit = self.commits.front().map(|(write, ..)| *write);
        // The socket comes last, so that all the frames that are ready leave in one write.
        tokio::select! {
            biased;
            durable = self.journal.durable(first_commit.unwrap_or_default()),
                if first_commit.is_some() => self.on_durable(durable),
            Some(finished) = self.tasks.join_next() => {
                // An error is a task that we cancelled.
                if let Ok(finished) = finished {
                    self.on_finished(finished);
                }
            }
            Some(news) = self.commands.news() => self.on_command_news(news),
            visit = self.timers.next() => self.deliver(&visit, Input::Wake),
            Ok(()) = self.store_outage.changed() => self.update_availability(),
            event = self.agent.next_event() => self.on_agent_event(event),
        }
    }

    fn on_durable(&mut self, durable: WriteId) {
        while let Some((_, visit, op)) = self.commits.pop_front_if(|(write, ..)| *write <= durable)
        {
            let slot = self.slots.get_mut(&visit.conversation);
            if let Some(turn) = slot.and_then(|slot| slot.turn.as_mut()) {
                turn.committed(&self.bot);
            }
            self.deliver(&visit, Input::Committed(op));
        }
    }

    fn on_finished(&mut self, finished: Finished) {
        match finished {
            Finished::Backend(visit, op, answered) => self.on_answered(&visit, op, answered),
            Finished::SkillLookup(visit, op, transfer) => self.on_resolved(visit, op, transfer),
            Finished::Function(visit, op, invoked) => self.on_invoked(&visit, op, invoked),
            Finished::TranscriptPause(reading) => self.read_on(reading),
            Finished::Notice => {}
            Finished::SurveyPause(id) => self.resume_survey(id),
            Finished::RingPause(ring) => self.accept(ring),
            Finished::Input(visit, input) => self.deliver(&visit, input),
        }
    }

    fn on_agent_event(&mut self, event: AgentEvent<Tag>) {
        match event {
            AgentEvent::Message(event) => self.on_message(event),
            AgentEvent::Response { tag, result } => self.on_response(tag, result),
            AgentEvent::Ring(ring) => self.on_ring(ring),
            AgentEvent::Conversation(change) => self.on_change(change),
            AgentEvent::Connected {
                identity,
                conversations,
                complete,
            } => {
                self.identity = Some(identity);
                self.on_snapshot(conversations, complete);
                self.user.set_state(UserState::Connected, None);
                tracing::info!(conversations = self.slots.len(), "connected");
            }
            AgentEvent::Disconnected {
                cause,
                credentials_rejected,
            } => self.on_disconnected(cause, credentials_rejected),
        }
    }

    fn on_message(&mut self, event: MessagingEvent) {
        // An event that comes before its conversation is found in history on joining.
        let slot = self.slots.get(event.conversation()).map(Box::as_ref);
        let slot = slot.or_else(|| self.survey_slot(event.dialog()));
        if let (Some(slot), Some(identity)) = (slot, &self.identity)
            && slot.info.dialog.as_str() == event.dialog()
            && let Some(input) = (event.consumer_typing(identity, &slot.participants))
                .map(Input::ConsumerTyping)
                .or_else(|| {
                    event
                        .classify(identity, &slot.participants)
                        .map(Input::Event)
                })
        {
            let visit = slot.visit.clone();
            if let Input::ConsumerTyping(typing) = input {
                self.tell_of_typing(&visit, typing);
            }
            self.deliver(&visit, input);
        }
    }

    fn on_disconnected(&mut self, cause: String, credentials_rejected: bool) {
        self.bot.metrics.disconnects.inc();
        if credentials_rejected {
            tracing::error!(cause, "cannot log in");
            self.user.set_state(UserState::BadCredentials, Some(cause));
        } else {
            tracing::warn!(cause, "not connected; trying again");
            self.user.set_state(UserState::Reconnecting, Some(cause));
        }
        self.rings.clear();
        self.surveys.clear();
        if self.identity.take().is_some() {
            self.tell_all(&Input::Disconnected);
        }
    }

    fn tell_all(&mut self, input: &Input) {
        let visits: Vec<Visit> = self.slots.values().map(|slot| slot.visit.clone()).collect();
        for visit in visits {
            self.deliver(&visit, input.clone());
        }
    }
}
