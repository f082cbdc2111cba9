//! One lookup at a time, whose result goes to all who asked meanwhile.

use std::sync::Mutex;

use futures_util::{
    FutureExt,
    future::{BoxFuture, Shared},
};

use crate::lock;

type Flight<T> = Shared<BoxFuture<'static, T>>;

pub(crate) struct SingleFlight<T>(Mutex<Option<Flight<T>>>);

impl<T> Default for SingleFlight<T> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T: Clone + Send + Sync + 'static> SingleFlight<T> {
    /// The running lookup, or else `lookup`, which then finishes even if nobody waits for it.
    pub fn join(&self, lookup: impl Future<Output = T> + Send + 'static) -> Flight<T> {
        let mut current = lock(&self.0);
        if let Some(running) = current.as_ref().filter(|flight| flight.peek().is_none()) {
            return running.clone();
        }
        let flight = lookup.boxed().shared();
        tokio::spawn(flight.clone());
        current.insert(flight).clone()
    }
}
