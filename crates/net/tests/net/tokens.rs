//! The token cache on a paused clock.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU32, Ordering::Relaxed},
    },
    time::Duration,
};

use botgate_net::{Token, TokenCache, TokenError, TokenSource};
use futures_util::future::{BoxFuture, join_all};
use secrecy::ExposeSecret;
use tokio::time::{Instant, sleep, timeout};

const SECOND: Duration = Duration::from_secs(1);

/// Takes a second to issue `t1`, `t2` and so on, each for an hour.
#[derive(Debug, Default)]
struct Issuer {
    issued: AtomicU32,
    down: AtomicBool,
}

impl TokenSource for Issuer {
    fn fetch(&self) -> BoxFuture<'_, Result<Token, TokenError>> {
        Box::pin(async {
            sleep(SECOND).await;
            if self.down.load(Relaxed) {
                return Err(TokenError {
                    detail: "down".into(),
                    transient: true,
                });
            }
            Ok(Token {
                value: format!("t{}", self.issued.fetch_add(1, Relaxed) + 1).into(),
                lifetime: SECOND * 3600,
            })
        })
    }
}

fn cache() -> (TokenCache, Arc<Issuer>) {
    let issuer = Arc::new(Issuer::default());
    (TokenCache::new(issuer.clone()), issuer)
}

async fn get(cache: &TokenCache) -> String {
    match cache.get().await {
        Ok(token) => token.expose_secret().into(),
        Err(error) => error.detail,
    }
}

#[tokio::test(start_paused = true)]
async fn waiters_share_one_fetch_and_its_failure() {
    let (cache, issuer) = cache();
    issuer.down.store(true, Relaxed);
    assert_eq!(join_all((0..50).map(|_| get(&cache))).await, ["down"; 50]);
    issuer.down.store(false, Relaxed);
    assert_eq!(join_all((0..50).map(|_| get(&cache))).await, ["t1"; 50]);
    assert_eq!(cache.fetches(), 2);
}

#[tokio::test(start_paused = true)]
async fn a_fetch_outlives_the_waiter_who_began_it() {
    let (cache, issuer) = cache();
    assert!(timeout(SECOND / 2, cache.get()).await.is_err());
    sleep(SECOND).await;
    assert_eq!(issuer.issued.load(Relaxed), 1);
    assert_eq!(get(&cache).await, "t1");
    assert_eq!(cache.fetches(), 1);
}

#[tokio::test(start_paused = true)]
async fn renewal_comes_before_expiry_and_delays_nobody() {
    let (cache, _) = cache();
    get(&cache).await;
    sleep(SECOND * 3400).await;
    let start = Instant::now();
    assert_eq!(get(&cache).await, "t1");
    assert_eq!(start.elapsed(), Duration::ZERO);
    sleep(SECOND * 2).await;
    assert_eq!(get(&cache).await, "t2");
}

#[tokio::test(start_paused = true)]
async fn the_old_token_serves_while_renewal_fails_until_it_ends() {
    let (cache, issuer) = cache();
    get(&cache).await;
    issuer.down.store(true, Relaxed);
    sleep(SECOND * 3400).await;
    for _ in 0..100 {
        assert_eq!(get(&cache).await, "t1");
        sleep(SECOND).await;
    }
    assert!((10..25).contains(&cache.fetches()), "{}", cache.fetches());
    sleep(SECOND * 95).await;
    assert_eq!(get(&cache).await, "down");
}

#[tokio::test(start_paused = true)]
async fn many_rejections_of_one_token_cause_one_fetch() {
    let (cache, _) = cache();
    let rejected = cache.get().await.unwrap();
    for _ in 0..5 {
        cache.invalidate(&rejected);
        assert_eq!(get(&cache).await, "t2");
    }
    assert_eq!(cache.fetches(), 2);
}
