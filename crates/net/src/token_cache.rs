//! One token for any number of callers.

use std::{
    fmt,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use futures_util::{
    FutureExt,
    future::{BoxFuture, Shared},
};
use secrecy::{ExposeSecret, SecretString};
use tokio::time::{Instant, timeout};

use crate::{Token, TokenError, TokenSource};

const FETCH_TIMEOUT: Duration = Duration::from_secs(30);
const RENEW_AHEAD: Duration = Duration::from_secs(5 * 60);
/// A token is not handed out this close to its end, since it still has to travel.
const EXPIRY_MARGIN: Duration = Duration::from_secs(10);
const RENEWAL_RETRY: Duration = Duration::from_secs(5);
const LONGEST_LIFETIME: Duration = Duration::from_secs(24 * 60 * 60);

type Fetch = Shared<BoxFuture<'static, Result<SecretString, TokenError>>>;

/// Keeps a [`TokenSource`]'s token and renews it ahead of expiry. Clones share it.
#[derive(Clone)]
pub struct TokenCache {
    source: Arc<dyn TokenSource>,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    current: Option<Cached>,
    fetch: Option<Fetch>,
    fetches: u64,
}

struct Cached {
    value: SecretString,
    renew_at: Instant,
    usable_until: Instant,
}

impl Cached {
    fn new(token: &Token, asked_at: Instant) -> Self {
        let lifetime = token.lifetime.min(LONGEST_LIFETIME);
        Self {
            value: token.value.clone(),
            renew_at: asked_at + lifetime - RENEW_AHEAD.min(lifetime / 3),
            usable_until: asked_at + lifetime - EXPIRY_MARGIN.min(lifetime / 4),
        }
    }
}

impl TokenCache {
    pub fn new(source: Arc<dyn TokenSource>) -> Self {
        Self {
            source,
            state: Arc::default(),
        }
    }

    /// A valid token. It waits only when there is none; all who wait share one fetch and its result.
    pub async fn get(&self) -> Result<SecretString, TokenError> {
        let fetch = {
            let mut state = self.state();
            let now = Instant::now();
            match &state.current {
                Some(cached) if now < cached.renew_at.min(cached.usable_until) => {
                    return Ok(cached.value.clone());
                }
                Some(cached) if now < cached.usable_until => {
                    let value = cached.value.clone();
                    drop(self.join_fetch(&mut state));
                    return Ok(value);
                }
                _ => self.join_fetch(&mut state),
            }
        };
        fetch.await
    }

    /// Forgets `rejected`, unless it has been replaced already. So many 401s cause one fetch.
    pub fn invalidate(&self, rejected: &SecretString) {
        self.state()
            .current
            .take_if(|cached| cached.value.expose_secret() == rejected.expose_secret());
    }

    /// How often the source has been asked.
    pub fn fetches(&self) -> u64 {
        self.state().fetches
    }

    /// The running fetch, or a new one. It is a task, so that it outlives a cancelled waiter.
    fn join_fetch(&self, state: &mut State) -> Fetch {
        let fetch = state.fetch.get_or_insert_with(|| {
            state.fetches += 1;
            let cache = self.clone();
            tokio::spawn(self.clone().fetch())
                .map(move |joined| {
                    joined.unwrap_or_else(|_| {
                        cache.state().fetch = None;
                        Err(transient("the token request was interrupted"))
                    })
                })
                .boxed()
                .shared()
        });
        fetch.clone()
    }

    async fn fetch(self) -> Result<SecretString, TokenError> {
        let asked_at = Instant::now();
        let result = timeout(FETCH_TIMEOUT, self.source.fetch())
            .await
            .unwrap_or_else(|_| Err(transient("the token's issuer did not answer in time")));
        let mut state = self.state();
        state.fetch = None;
        match (&result, &mut state.current) {
            (Ok(token), current) => *current = Some(Cached::new(token, asked_at)),
            (Err(error), Some(cached)) if Instant::now() < cached.usable_until => {
                tracing::warn!(%error, "cannot renew a token; the old one is still valid");
                cached.renew_at = Instant::now() + RENEWAL_RETRY;
            }
            (Err(_), _) => {}
        }
        result.map(|token| token.value)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for TokenCache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TokenCache")
            .field("source", &self.source)
            .finish_non_exhaustive()
    }
}

fn transient(detail: &str) -> TokenError {
    TokenError {
        detail: detail.into(),
        transient: true,
    }
}
