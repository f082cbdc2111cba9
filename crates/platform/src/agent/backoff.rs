//! How long to wait before connecting again.

use std::time::Duration;

const FIRST_PAUSE: Duration = Duration::from_millis(400);
const GROWTH: f64 = 1.6;
const LONGEST_PAUSE: Duration = Duration::from_secs(120);
/// A connection that worked for this long clears the record.
const HEALTHY_AFTER: Duration = Duration::from_secs(10);
/// One that worked only briefly keeps the pause under three seconds, since consumers are waiting.
const MOST_FAILURES_WHILE_WORKING: u16 = 4;

const FIRST_LOCKOUT: Duration = Duration::from_secs(30 * 60);
const LONGEST_LOCKOUT: Duration = Duration::from_secs(24 * 60 * 60);

#[derive(Debug, Default)]
pub(super) struct Backoff {
    failures: u16,
    rejections: u32,
}

impl Backoff {
    /// The pause after a failed attempt, or after a connection that `worked_for` some time.
    pub fn pause(&mut self, worked_for: Option<Duration>) -> Duration {
        self.failures = match worked_for {
            Some(time) if time >= HEALTHY_AFTER => 0,
            Some(_) => self.failures.min(MOST_FAILURES_WHILE_WORKING),
            None => self.failures,
        };
        let full = FIRST_PAUSE.as_secs_f64() * GROWTH.powi(self.failures.into());
        self.failures = self.failures.saturating_add(1);
        let jitter = 0.6 + 0.4 * fastrand::f64();
        Duration::from_secs_f64(full.min(LONGEST_PAUSE.as_secs_f64()) * jitter)
    }

    /// How long to leave rejected credentials alone.
    pub fn lockout(&mut self) -> Duration {
        let factor = 2u32.saturating_pow(self.rejections);
        self.rejections = self.rejections.saturating_add(1);
        FIRST_LOCKOUT.saturating_mul(factor).min(LONGEST_LOCKOUT)
    }

    pub fn logged_in(&mut self) {
        self.rejections = 0;
    }
}
