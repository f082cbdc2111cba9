//! A gateway's SQLite store, as another program would reach it.

use rusqlite::Connection;

use super::{Gateway, wait_for};

pub const STORE_FILE: &str = "botgate.db";

impl Gateway {
    pub fn open_store(&self) -> Connection {
        Connection::open(self.folder.path(STORE_FILE)).unwrap()
    }

    /// No commit succeeds until the result is dropped.
    pub fn block_commits(&self) -> Connection {
        let store = self.open_store();
        store.execute_batch("BEGIN IMMEDIATE").unwrap();
        store
    }

    /// Returns the reason that the probe gives.
    pub async fn wait_until_unready(&self) -> String {
        let reason = async || match self.readiness().await {
            (503, body) => Some(body["reason"].as_str().unwrap().to_owned()),
            _ => None,
        };
        wait_for("readiness to fail", reason).await
    }
}
