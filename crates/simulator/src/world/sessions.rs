//! One session and one socket per user.

use tokio::{sync::mpsc, time::Instant};

use super::{User, World, seconds, subscriptions::Subscription};
use crate::{UserStatus, random_token};

/// A client that falls this many frames behind is cut off.
const SOCKET_QUEUE: usize = 100_000;

#[derive(Clone)]
pub(crate) struct Session {
    pub id: String,
    pub bearer: String,
    pub csrf: String,
    expires: Instant,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct SocketId {
    pub user: usize,
    serial: u64,
}

/// Orders for a socket's task. When the queue ends without one, the connection is dropped.
pub(crate) enum Outgoing {
    Frame(String),
    Close(u16),
    Freeze,
}

/// Availability and subscriptions belong to the socket: a client redoes them on each connect.
pub(super) struct Socket {
    pub id: SocketId,
    queue: mpsc::Sender<Outgoing>,
    frozen: bool,
    pub availability: &'static str,
    pub routing_subscription: Option<String>,
    pub subscriptions: Vec<Subscription>,
}

impl User {
    pub fn session(&self) -> Option<&Session> {
        self.session
            .as_ref()
            .filter(|session| session.expires > Instant::now())
    }

    pub(super) fn is_routable(&self) -> bool {
        let ready = |socket: &Socket| {
            socket.availability == "ONLINE" && socket.routing_subscription.is_some()
        };
        self.socket.as_ref().is_some_and(ready)
    }
}

impl World {
    /// Starts a session, and evicts the user's earlier one.
    pub fn log_in(&mut self, user: usize) -> Session {
        self.stats.counters.logins += 1;
        self.stats.counters.evictions += u64::from(self.users[user].session().is_some());
        self.end_session(user);
        let session = Session {
            id: random_token(),
            bearer: random_token(),
            csrf: random_token(),
            expires: Instant::now() + seconds(self.scenario.session_seconds),
        };
        self.users[user].session = Some(session.clone());
        session
    }

    pub fn refresh(&mut self, user: usize) {
        self.stats.counters.refreshes += 1;
        if let Some(session) = &mut self.users[user].session {
            session.expires = Instant::now() + seconds(self.scenario.session_seconds);
        }
    }

    pub fn end_session(&mut self, user: usize) {
        self.users[user].session = None;
        self.disconnect(user, None);
    }

    pub fn find_session(&self, account: usize, wanted: impl Fn(&Session) -> bool) -> Option<usize> {
        self.users
            .iter()
            .position(|user| user.account == account && user.session().is_some_and(&wanted))
    }

    /// Attaches a socket in place of the user's earlier one.
    pub fn connect(&mut self, user: usize) -> (SocketId, mpsc::Receiver<Outgoing>) {
        self.disconnect(user, None);
        self.stats.counters.sockets_opened += 1;
        let id = SocketId {
            user,
            serial: self.next_serial(),
        };
        let (queue, orders) = mpsc::channel(SOCKET_QUEUE);
        self.users[user].socket = Some(Socket {
            id,
            queue,
            frozen: false,
            availability: "OFFLINE",
            routing_subscription: None,
            subscriptions: Vec::new(),
        });
        (id, orders)
    }

    /// The user keeps its conversations; its waiting rings go to others.
    pub(super) fn disconnect(&mut self, user: usize, code: Option<u16>) {
        self.detach(user, code);
        self.withdraw_rings(user);
    }

    pub(super) fn detach(&mut self, user: usize, code: Option<u16>) {
        if let (Some(socket), Some(code)) = (self.users[user].socket.take(), code) {
            // If the queue is full, the socket ends all the same, without the code.
            let _ = socket.queue.try_send(Outgoing::Close(code));
        }
    }

    pub fn socket_ended(&mut self, id: SocketId) {
        if self.socket(id).is_some() {
            self.disconnect(id.user, None);
        }
    }

    pub(super) fn freeze(&mut self, user: usize) {
        if let Some(socket) = &mut self.users[user].socket {
            socket.frozen = true;
            let _ = socket.queue.try_send(Outgoing::Freeze);
        }
    }

    fn socket(&self, id: SocketId) -> Option<&Socket> {
        self.users[id.user]
            .socket
            .as_ref()
            .filter(|socket| socket.id == id)
    }

    pub(super) fn live_socket(&self, id: SocketId) -> Option<&Socket> {
        self.socket(id).filter(|socket| !socket.frozen)
    }

    pub(super) fn write(&mut self, id: SocketId, mut frame: String) {
        if self.faults.lone_surrogates {
            frame = frame.replace(char::REPLACEMENT_CHARACTER, r"\ud83d");
        }
        if let Some(socket) = self.live_socket(id)
            && socket.queue.try_send(Outgoing::Frame(frame)).is_err()
        {
            self.disconnect(id.user, None);
        }
    }

    pub fn user_statuses(&self) -> Vec<UserStatus> {
        let status = |user: &User| UserStatus {
            account: self.accounts[user.account].id.clone(),
            username: user.party.name.clone(),
            agent_id: user.party.id.clone(),
            logged_in: user.session().is_some(),
            connected: user.socket.is_some(),
            availability: user
                .socket
                .as_ref()
                .map_or("OFFLINE", |socket| socket.availability),
            routable: user.is_routable(),
            conversations: user.conversations.len(),
        };
        self.users.iter().map(status).collect()
    }
}
