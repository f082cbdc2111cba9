//! Taking new conversations, for as long as there is room for them.

use std::time::Duration;

use botgate_core::ConversationId;
use botgate_platform::{Request, RequestError, Ring};
use tokio::time::{Instant, sleep};

use super::{Departed, Finished, Session, Tag};

/// An accepted ring that has brought no conversation by then no longer takes up room.
const PENDING_LIMIT: Duration = Duration::from_secs(15);
const RETRY_PAUSE: Duration = Duration::from_secs(1);
const ATTEMPTS: u8 = 3;

/// An accepted ring whose conversation has not arrived yet.
pub(super) struct PendingRing {
    id: String,
    since: Instant,
}

#[derive(Debug)]
pub(super) struct Ringing {
    id: String,
    conversation: ConversationId,
    attempts: u8,
}

impl Session {
    pub(super) fn takes_work(&self) -> bool {
        !self.draining && self.store_outage.borrow().is_none()
    }

    pub(super) fn update_availability(&mut self) {
        let open = self.slots.len();
        self.agent
            .set_available(self.takes_work() && open < self.capacity);
        self.user
            .status
            .send_modify(|status| status.open_conversations = open);
    }

    pub(super) fn on_ring(&mut self, Ring { id, conversation }: Ring) {
        let now = Instant::now();
        self.rings
            .retain(|_, ring| now - ring.since < PENDING_LIMIT);
        if self
            .rings
            .get(&conversation)
            .is_some_and(|ring| ring.id == id)
        {
            return;
        }
        let known =
            self.rings.contains_key(&conversation) || self.slots.contains_key(&conversation);
        let room = known || self.slots.len() + self.rings.len() < self.capacity;
        if !(room && self.takes_work()) {
            // The platform can then offer it to another user at once.
            return self.agent.notify(Request::RejectRing(id));
        }
        if let Some(departed) = self.departed.get_mut(&conversation) {
            *departed = Departed::Invited;
        }
        let pending = PendingRing {
            id: id.clone(),
            since: now,
        };
        self.rings.insert(conversation.clone(), pending);
        self.accept(Ringing {
            id,
            conversation,
            attempts: 0,
        });
    }

    pub(super) fn accept(&mut self, mut ring: Ringing) {
        if self.rings.contains_key(&ring.conversation) {
            ring.attempts += 1;
            self.agent
                .send(Request::AcceptRing(ring.id.clone()), Tag::Ring(ring));
        }
    }

    /// Routine: the consumer may have left, or another agent was quicker.
    pub(super) fn on_accept_failed(&mut self, ring: Ringing, error: &RequestError) {
        tracing::debug!(conversation = %ring.conversation, ?error, "a ring was not accepted");
        let passing = matches!(
            error,
            RequestError::Throttled | RequestError::ServerError(_) | RequestError::TimedOut
        );
        if passing && ring.attempts < ATTEMPTS {
            self.tasks.spawn(async {
                sleep(RETRY_PAUSE).await;
                Finished::RingPause(ring)
            });
        } else {
            self.rings.remove(&ring.conversation);
        }
    }
}
