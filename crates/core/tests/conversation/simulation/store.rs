//! A journal that writes in order, slowly, and loses in a crash what is not yet durable.

use std::collections::VecDeque;

use botgate_core::conversation::{Input, Op, Record};

use super::{
    faults::Seen,
    world::{Event, WAIT_LIMIT, World},
};

#[derive(Default)]
pub struct Store {
    durable: Option<String>,
    pending: VecDeque<(Option<Op>, Record)>,
    /// Every commit that became durable while the conversation was the bot's.
    pub commits: Vec<Record>,
}

impl Store {
    pub fn load(&self) -> Option<Record> {
        Some(serde_json::from_str(self.durable.as_ref()?).unwrap())
    }

    pub fn is_writing(&self) -> bool {
        !self.pending.is_empty()
    }

    pub fn delete(&mut self) {
        self.durable = None;
        self.pending.clear();
    }
}

impl World {
    pub fn write(&mut self, commit: Option<Op>, record: &Record) {
        if !self.store.is_writing() {
            self.flush_later();
        }
        self.store.pending.push_back((commit, record.clone()));
    }

    fn flush_later(&mut self) {
        let delay = if self.strikes_if_harsh(40, Seen::StalledStore) {
            WAIT_LIMIT..2 * WAIT_LIMIT
        } else if self.strikes(6, Seen::SlowStore) {
            100..3000
        } else {
            1..10
        };
        self.after(delay, Event::Flush(self.gateway.run));
    }

    pub fn flush(&mut self, run: u32) {
        if run != self.gateway.run {
            return;
        }
        let commit = self.write_next();
        if self.store.is_writing() {
            self.flush_later();
        }
        if let Some(op) = commit {
            self.deliver(Input::Committed(op));
        }
    }

    pub fn write_next(&mut self) -> Option<Op> {
        let (commit, record) = self.store.pending.pop_front()?;
        self.store.durable = Some(serde_json::to_string(&record).unwrap());
        let ends_command = record.plan.is_none() && record.command.is_some();
        if commit.is_some() && !ends_command && self.platform.left.is_none() {
            self.store.commits.push(record);
        }
        commit
    }

    /// Some writes may have reached the disk without the process learning of it.
    pub fn lose_writes(&mut self) {
        for _ in 0..self.rng.usize(..=self.store.pending.len()) {
            self.write_next();
        }
        for (commit, _) in self.store.pending.drain(..) {
            self.faults
                .note(commit.map_or(Seen::LostSave, |_| Seen::LostCommit));
        }
    }
}
