//! One lease per bot user within a process, where a reload makes two claims overlap.

use std::{
    collections::HashMap,
    sync::{Arc, PoisonError, Weak},
};

use tokio::sync::Mutex;

use crate::BotUser;

#[derive(Clone, Debug, Default)]
pub(crate) struct Seats(Arc<std::sync::Mutex<HashMap<BotUser, Weak<Mutex<()>>>>>);

impl Seats {
    pub fn of(&self, user: &BotUser) -> Arc<Mutex<()>> {
        let mut seats = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        seats.retain(|_, seat| seat.strong_count() > 0);
        let seat = seats.get(user).and_then(Weak::upgrade).unwrap_or_default();
        seats.insert(user.clone(), Arc::downgrade(&seat));
        seat
    }
}
