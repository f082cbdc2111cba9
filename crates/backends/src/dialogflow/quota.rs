//! Keeps queries within a project's quota, which all of its bots draw on.

use std::{
    collections::{HashMap, VecDeque},
    fmt,
    sync::{Arc, LazyLock, Mutex, PoisonError, Weak},
    time::Duration,
};

use botgate_config::HttpUrl;
use tokio::time::{Instant, sleep_until};

use super::settings::DialogflowSettings;

const WINDOW: Duration = Duration::from_secs(60);

/// When each query of the last minute was let through. The lock is fair, so turns keep their order.
type Window = tokio::sync::Mutex<VecDeque<Instant>>;

/// The edition, the project, and the server if it is not Google.
type Project = (&'static str, String, Option<HttpUrl>);

static WINDOWS: LazyLock<Mutex<HashMap<Project, Weak<Window>>>> = LazyLock::new(Mutex::default);

pub(super) struct Quota {
    per_minute: usize,
    window: Arc<Window>,
}

impl Quota {
    pub fn of(edition: &'static str, settings: &DialogflowSettings) -> Option<Self> {
        let per_minute = settings.requests_per_minute?.get() as usize;
        let mut windows = WINDOWS.lock().unwrap_or_else(PoisonError::into_inner);
        windows.retain(|_, window| window.strong_count() > 0);
        let project = (edition, settings.project.clone(), settings.url.clone());
        let shared = windows.entry(project).or_default();
        let window = shared.upgrade().unwrap_or_default();
        *shared = Arc::downgrade(&window);
        Some(Self { per_minute, window })
    }

    /// Waits until a query may be sent. A caller that gives up has used nothing.
    pub async fn admit(&self) {
        let mut sent = self.window.lock().await;
        while let Some(&oldest) = sent.front() {
            if sent.len() >= self.per_minute {
                sleep_until(oldest + WINDOW).await;
            } else if oldest.elapsed() < WINDOW {
                break;
            }
            sent.pop_front();
        }
        sent.push_back(Instant::now());
    }
}

impl fmt::Debug for Quota {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Quota({} a minute)", self.per_minute)
    }
}
