//! Short ways to open a store, hold a user and wait.

use std::{collections::HashMap, path::Path, time::Duration};

use botgate_core::{DialogId, conversation::Record};
use botgate_net::{Http, TlsSettings};
use botgate_store::{BotUser, Claim, Journal, Lease, Options, Store, StoreError, StoreUrl};
use tokio::time::{sleep, timeout};

/// Short enough to wait out, and long enough for a busy machine.
pub const LEASE_TIME: Duration = Duration::from_secs(3);
const PATIENCE: Duration = Duration::from_secs(45);

pub fn setting(url: &str) -> StoreUrl {
    serde_json::from_value(url.into()).unwrap()
}

pub fn file_url(path: &Path) -> String {
    format!("sqlite://{}", path.display())
}

/// With the default lease, which no test waits out.
pub fn options() -> Options {
    let http = Http::new(&TlsSettings::default()).unwrap();
    Options {
        lease_time: Duration::from_secs(10),
        tls: http.tls_config().clone(),
    }
}

pub async fn try_open(url: &str, options: &Options) -> Result<Store, StoreError> {
    Store::open(&setting(url).location().unwrap(), options).await
}

pub async fn open(url: &str) -> Store {
    try_open(url, &options()).await.unwrap()
}

pub async fn open_with_short_lease(url: &str) -> Store {
    let options = Options {
        lease_time: LEASE_TIME,
        ..options()
    };
    try_open(url, &options).await.unwrap()
}

pub async fn refusal(url: &str) -> StoreError {
    try_open(url, &options()).await.unwrap_err()
}

pub fn user(username: &str) -> BotUser {
    BotUser {
        account: "1234567".into(),
        username: username.into(),
    }
}

pub fn at(cursor: u64) -> Record {
    Record {
        cursor,
        ..Record::default()
    }
}

/// A user that a store holds.
pub struct Held {
    pub journal: Journal,
    pub lease: Lease,
    pub claim: Claim,
}

impl Held {
    pub async fn take(store: &Store, user: BotUser) -> Self {
        Self::granted(store, store.claim(user)).await
    }

    pub async fn granted(store: &Store, claim: Claim) -> Self {
        let lease = soon("a lease", claim.granted()).await;
        Self {
            journal: store.journal(&lease),
            lease,
            claim,
        }
    }

    pub async fn commit(&mut self, dialog: &str, record: &Record) {
        let write = self.journal.commit(dialog.into(), record);
        soon("a commit", self.journal.durable(write)).await;
    }

    pub async fn records(&mut self) -> HashMap<DialogId, Record> {
        soon("the records", self.journal.load()).await.unwrap()
    }

    pub async fn expect(&mut self, cursors: &[(&str, u64)]) {
        let wanted = cursors.iter().map(|&(id, cursor)| (id.into(), at(cursor)));
        assert_eq!(self.records().await, wanted.collect());
    }
}

pub async fn soon<T>(what: &str, work: impl Future<Output = T>) -> T {
    let outcome = timeout(PATIENCE, work).await;
    outcome.unwrap_or_else(|_| panic!("gave up waiting for {what}"))
}

pub async fn until(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    soon(what, async {
        while !holds().await {
            sleep(Duration::from_millis(20)).await;
        }
    })
    .await;
}

pub async fn outage(store: &Store) -> String {
    let mut outage = store.outage();
    let reason = soon("an outage", outage.wait_for(Option::is_some)).await;
    reason.unwrap().clone().unwrap()
}

pub async fn recovery(store: &Store) {
    let mut outage = store.outage();
    let ended = soon("the outage to end", outage.wait_for(Option::is_none)).await;
    ended.unwrap();
}
