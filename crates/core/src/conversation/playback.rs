//! Playing a committed plan, one acknowledged request at a time.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use super::{
    Conversation, Departure, Effect, Lookup, Op, Phase, Plan, Purpose, Report, Request,
    RequestFailure, Step,
};
use crate::{Action, Cause, DialogEvent, EventKind, Failure, Item, Sequence};

/// LivePerson's advice: three retries on a server error, after these pauses.
const ERROR_PAUSES: [Duration; 3] = [
    Duration::from_secs(5),
    Duration::from_secs(10),
    Duration::from_secs(15),
];
const THROTTLE_PAUSE: Duration = Duration::from_secs(1);
/// A request that is lost this often is probably what closes the socket.
const MAX_LOSSES: u8 = 10;

#[derive(Debug)]
pub(super) struct Playback {
    pub plan: Arc<Plan>,
    /// The item being played. Past the last one comes the action.
    position: usize,
    /// Our own messages since the plan's start, from acknowledgements, echoes and history.
    own: Vec<Sequence>,
    stage: Stage,
    tries: Tries,
}

/// How the request for the current item has fared.
#[derive(Debug, Default)]
struct Tries {
    errors: u8,
    losses: u8,
    throttled: u8,
}

#[derive(Debug, PartialEq)]
enum Stage {
    Committing(Op),
    Ready,
    Publishing(Op),
    ClearingTyping(Op),
    Acting(Op),
    /// In a delay that the bot asked for.
    Delaying(Instant),
    /// Pausing before a retry.
    BackingOff(Instant),
    /// The next message may or may not have been published; history will tell.
    InDoubt(Doubt),
}

#[derive(Debug, PartialEq)]
struct Doubt {
    /// `None` after a restart, when not even the position is known.
    why: Option<RequestFailure>,
    looked: bool,
}

impl Playback {
    fn new(plan: Arc<Plan>, stage: Stage) -> Self {
        Self {
            plan,
            position: 0,
            own: Vec::new(),
            stage,
            tries: Tries::default(),
        }
    }

    pub fn recovered(plan: Arc<Plan>) -> Self {
        let doubt = Doubt {
            why: None,
            looked: false,
        };
        Self::new(plan, Stage::InDoubt(doubt))
    }

    pub fn saw_own(&mut self, sequence: Sequence) {
        let room = self.own.len() < self.plan.items.len();
        if room && sequence >= self.plan.start && !self.own.contains(&sequence) {
            self.own.push(sequence);
        }
    }

    pub fn history_from(&self, unread_from: Sequence) -> Sequence {
        match self.stage {
            Stage::InDoubt(_) => unread_from.min(self.plan.start),
            _ => unread_from,
        }
    }

    pub fn wake_at(&self) -> Option<Instant> {
        match self.stage {
            Stage::Delaying(until) | Stage::BackingOff(until) => Some(until),
            _ => None,
        }
    }

    pub fn is_delaying(&self) -> bool {
        matches!(self.stage, Stage::Delaying(_))
    }

    /// The plan is in the store and nothing of it is on the wire.
    pub fn is_resting(&self) -> bool {
        matches!(
            self.stage,
            Stage::Ready | Stage::Delaying(_) | Stage::BackingOff(_)
        )
    }

    fn go_to(&mut self, position: usize) {
        self.position = position;
        self.tries = Tries::default();
        self.stage = Stage::Ready;
    }

    /// The pause before the request is tried again, or `None` to give up.
    fn retry_pause(&mut self, why: &RequestFailure) -> Option<Duration> {
        let tries = &mut self.tries;
        match why {
            RequestFailure::Throttled => {
                tries.throttled = tries.throttled.saturating_add(1);
                Some(THROTTLE_PAUSE * u32::from(tries.throttled.min(15)))
            }
            RequestFailure::Lost => {
                tries.losses += 1;
                (tries.losses < MAX_LOSSES).then_some(Duration::ZERO)
            }
            // The fallback has its own way on, and the consumer has waited long enough.
            RequestFailure::Errored(_) if !matches!(self.plan.purpose, Purpose::Reply { .. }) => {
                None
            }
            RequestFailure::Errored(_) | RequestFailure::Unanswered => {
                let pause = *ERROR_PAUSES.get(usize::from(tries.errors))?;
                tries.errors += 1;
                let waited_already = *why == RequestFailure::Unanswered;
                Some(if waited_already {
                    Duration::ZERO
                } else {
                    pause
                })
            }
            RequestFailure::Refused(_)
            | RequestFailure::UnknownSkill(_)
            | RequestFailure::Poison => None,
        }
    }
}

impl Conversation {
    pub(super) fn commit_plan(&mut self, items: Vec<Item>, purpose: Purpose, step: &mut Step<'_>) {
        let plan = Plan {
            start: self.inbox.end(),
            items,
            purpose,
        };
        let op = self.next_op();
        let playback = Playback::new(Arc::new(plan), Stage::Committing(op));
        self.phase = Phase::Playing(Box::new(playback));
        step.emit(Effect::Commit(op, self.record()));
    }

    pub(super) fn on_committed(&mut self, op: Op) {
        if let Phase::Playing(playback) = &mut self.phase
            && playback.stage == Stage::Committing(op)
        {
            playback.stage = Stage::Ready;
        }
    }

    pub(super) fn play(&mut self, step: &mut Step<'_>) {
        let Phase::Playing(playback) = &mut self.phase else {
            return;
        };
        match playback.stage {
            Stage::Ready => {}
            Stage::BackingOff(until) if until <= step.now => {}
            Stage::Delaying(until) if until <= step.now => playback.go_to(playback.position + 1),
            _ => return,
        }
        let (plan, position) = (playback.plan.clone(), playback.position);
        let stage = match plan.items.get(position) {
            Some(Item::Message(message)) => {
                Stage::Publishing(self.request(Request::Publish(message.clone()), step))
            }
            Some(Item::Delay(delay)) if delay.typing || !self.typing => {
                if delay.typing {
                    self.typing = true;
                    step.emit(Effect::ShowTyping);
                }
                Stage::Delaying(step.now + delay.duration)
            }
            // Before a quiet delay and before the end: after a transfer it would be too late.
            _ if self.typing => Stage::ClearingTyping(self.request(Request::ClearTyping, step)),
            _ => match self.closing_request(&plan.purpose) {
                Some(request) => Stage::Acting(self.request(request, step)),
                None => return self.finish_plan(&plan.purpose, step),
            },
        };
        if let Phase::Playing(playback) = &mut self.phase {
            playback.stage = stage;
        }
    }

    fn closing_request(&self, purpose: &Purpose) -> Option<Request> {
        match purpose {
            Purpose::Reply {
                action, metadata, ..
            } => Some(Request::Act(action.clone()?, metadata.clone())),
            Purpose::Escalation(cause) => self.escalation_request(*cause),
            Purpose::Apology => None,
        }
    }

    fn departure_of(&self, purpose: &Purpose) -> Option<Departure> {
        match purpose {
            Purpose::Reply { action, .. } => match action {
                Some(Action::Transfer(_)) => Some(Departure::Transferred),
                Some(Action::Close { .. }) => Some(Departure::Closed),
                _ => None,
            },
            // The skill may have been taken out of the configuration since the plan was stored.
            Purpose::Escalation(cause) => {
                (self.rules.fallback.skill.is_some()).then_some(Departure::Escalated(*cause))
            }
            Purpose::Apology => None,
        }
    }

    /// The transfer or close that has been asked for and not answered yet.
    pub fn departure_under_way(&self) -> Option<Departure> {
        match &self.phase {
            Phase::Playing(playback) if playback.position >= playback.plan.items.len() => {
                self.departure_of(&playback.plan.purpose)
            }
            _ => None,
        }
        .or_else(|| self.handover.escalating().map(Departure::Escalated))
    }

    fn finish_plan(&mut self, purpose: &Purpose, step: &mut Step<'_>) {
        if let Some(departure) = self.departure_of(purpose) {
            return self.depart(departure, step);
        }
        if let Purpose::Reply { unprompted, .. } = purpose {
            step.report(if *unprompted {
                Report::Spoke
            } else {
                Report::Replied
            });
        }
        self.phase = Phase::Idle;
        self.handover.made_progress();
        step.emit(Effect::Save(self.record()));
    }

    pub(super) fn on_acknowledged(
        &mut self,
        op: Op,
        sequence: Option<Sequence>,
        step: &mut Step<'_>,
    ) {
        let Phase::Playing(playback) = &mut self.phase else {
            return;
        };
        if playback.stage == Stage::Publishing(op) {
            self.handover.made_progress();
            let Some(sequence) = sequence.filter(|at| *at >= playback.plan.start) else {
                // The next plan must start above this message, so its place has to be found.
                return self.doubt(RequestFailure::Unanswered, step);
            };
            playback.saw_own(sequence);
            playback.go_to(playback.position + 1);
            self.inbox.push(DialogEvent {
                sequence,
                kind: EventKind::Other,
            });
        } else if playback.stage == Stage::ClearingTyping(op) {
            playback.go_to(playback.position);
            self.typing = false;
        } else if playback.stage == Stage::Acting(op) {
            let plan = playback.plan.clone();
            self.finish_plan(&plan.purpose, step);
        }
    }

    pub(super) fn on_request_failed(&mut self, op: Op, why: RequestFailure, step: &mut Step<'_>) {
        let Phase::Playing(playback) = &mut self.phase else {
            return;
        };
        if playback.stage == Stage::Publishing(op) {
            match why {
                RequestFailure::Refused(_) | RequestFailure::Throttled => {
                    self.retry_or_give_up(&why, step);
                }
                _ => self.doubt(why, step),
            }
        } else if playback.stage == Stage::Acting(op) {
            // An action needs no look at history: had a transfer or close worked, the
            // conversation would leave us, and the others can be repeated.
            self.retry_or_give_up(&why, step);
        } else if playback.stage == Stage::ClearingTyping(op) {
            // Worth another try only if that does not hold up the reply.
            let quick = matches!(why, RequestFailure::Lost | RequestFailure::Throttled);
            match quick.then(|| playback.retry_pause(&why)).flatten() {
                Some(pause) => playback.stage = Stage::BackingOff(step.now + pause),
                None => {
                    playback.go_to(playback.position);
                    self.typing = false;
                }
            }
        }
    }

    fn doubt(&mut self, why: RequestFailure, step: &mut Step<'_>) {
        if let Phase::Playing(playback) = &mut self.phase {
            playback.stage = Stage::InDoubt(Doubt {
                why: Some(why),
                looked: false,
            });
            self.lookup = Lookup::due(step.now);
        }
    }

    /// The recovery rule: count our own messages since the plan's start, and go on from there.
    /// Text is never compared, since bots repeat themselves.
    pub(super) fn resolve_doubt(&mut self, step: &mut Step<'_>) {
        let Phase::Playing(playback) = &mut self.phase else {
            return;
        };
        let Stage::InDoubt(doubt) = &mut playback.stage else {
            return;
        };
        let reached = playback.plan.position_after(playback.own.len());
        // After a restart the first look only finds the position. The message after it may
        // still be on its way from the run that died.
        let finding_position = doubt.why.is_none() && !doubt.looked;
        if reached > playback.position && !finding_position {
            self.handover.made_progress();
            return playback.go_to(reached);
        }
        playback.position = playback.position.max(reached);
        if !doubt.looked && playback.plan.has_message_from(playback.position) {
            doubt.looked = true;
            self.lookup = Lookup::due(step.now + self.rules.settle);
            return;
        }
        match doubt.why.take() {
            Some(why) => self.retry_or_give_up(&why, step),
            None => playback.stage = Stage::Ready,
        }
    }

    fn retry_or_give_up(&mut self, why: &RequestFailure, step: &mut Step<'_>) {
        let Phase::Playing(playback) = &mut self.phase else {
            return;
        };
        if let Some(pause) = playback.retry_pause(why) {
            playback.stage = Stage::BackingOff(step.now + pause);
            return;
        }
        let (plan, position) = (playback.plan.clone(), playback.position);
        let failure = failure_of(&plan, position, why);
        match (&plan.purpose, plan.items.get(position + 1..)) {
            (Purpose::Reply { .. }, _) => self.fall_back(failure, step),
            (Purpose::Escalation(cause), None) => self.escalation_failed(*cause, failure, step),
            // Counting only works if no message is left out, so the rest is a new plan.
            (purpose, rest) => {
                step.report(Report::Setback(failure));
                self.commit_plan(rest.unwrap_or_default().to_vec(), purpose.clone(), step);
            }
        }
    }
}

fn failure_of(plan: &Plan, position: usize, why: &RequestFailure) -> Failure {
    let action = match &plan.purpose {
        Purpose::Reply { action, .. } => action.as_ref(),
        Purpose::Escalation(_) | Purpose::Apology => None,
    };
    if position < plan.items.len() {
        let detail = format!("item {} of the reply: {}", position + 1, why.describe());
        return Failure::new(Cause::PublishFailed, detail);
    }
    let cause = match (why, action) {
        (RequestFailure::UnknownSkill(_), _) => Cause::UnknownSkill,
        (_, Some(Action::Close { .. })) => Cause::CloseFailed,
        (_, Some(Action::ChangeTtr(_))) => Cause::TtrFailed,
        (_, Some(Action::InvokeFunction(_))) => Cause::FunctionFailed,
        (_, Some(Action::Transfer(_)) | None) => Cause::TransferFailed,
    };
    let mut failure = Failure::new(cause, why.describe());
    if let Some(Action::Transfer(transfer)) = action {
        failure.path = transfer.path.clone();
    }
    failure
}
