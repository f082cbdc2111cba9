//! Keeps the ledger from growing without end.

use std::time::Duration;

use super::{Ledger, Result, millis};

/// The most errors, and the most changes of state, that are kept of one bot.
const KEPT_PER_BOT: i64 = 10_000;

/// `$1` is the retention. The last report of a bot stays that long, so that a start after a crash
/// can tell when the bot went offline. A bot with a report keeps its present state and its stop,
/// and a minute of counts stays until its end is old enough.
const BY_AGE: [&str; 5] = [
    "DELETE FROM botgate_reports WHERE ends_at < NOW_MS AND (heard_at < NOW_MS - $1 OR EXISTS (
        SELECT 1 FROM botgate_reports other
        WHERE other.bot = botgate_reports.bot AND other.heard_at > botgate_reports.heard_at))",
    "DELETE FROM botgate_errors WHERE at < NOW_MS - $1",
    "DELETE FROM botgate_counts WHERE at < NOW_MS - $1 - 60000",
    "DELETE FROM botgate_stops
     WHERE at < NOW_MS - $1 AND bot NOT IN (SELECT bot FROM botgate_reports)",
    "DELETE FROM botgate_states WHERE at < NOW_MS - $1 AND (
        bot NOT IN (SELECT bot FROM botgate_reports)
        OR id < (SELECT max(id) FROM botgate_states last WHERE last.bot = botgate_states.bot))",
];

const ORPHANS: &str = "DELETE FROM botgate_conversations
    WHERE replica NOT IN (SELECT replica FROM botgate_reports WHERE ends_at > NOW_MS)";

impl Ledger {
    /// Deletes what is older than `retention`, and what is past the cap of one of `bots`.
    pub async fn prune(&self, retention: Duration, bots: &[String]) -> Result<()> {
        for sql in BY_AGE {
            self.query(sql, vec![millis(retention).into()]).await?;
        }
        self.query(ORPHANS, Vec::new()).await?;
        for table in ["botgate_errors", "botgate_states"] {
            let sql = format!(
                "DELETE FROM {table} WHERE bot = $1 AND id <=
                 (SELECT id FROM {table} WHERE bot = $1 ORDER BY id DESC LIMIT 1 OFFSET $2)"
            );
            for bot in bots {
                self.query(&sql, vec![bot.as_str().into(), KEPT_PER_BOT.into()])
                    .await?;
            }
        }
        Ok(())
    }
}
