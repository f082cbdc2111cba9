//! Nothing that an operator reads holds a secret, or what a consumer or a bot wrote.

use std::{cell::RefCell, io, sync::Once};

use futures_util::future::join_all;
use serde_json::json;
use tracing::Level;

use super::{
    fixture::{NewFixture, Role},
    rig::{BOT_TEXT, CONSUMER_TEXT, Rig},
};
use crate::support::service::Step;

thread_local! {
    /// A test and the tasks that it starts share one thread.
    static LOG: RefCell<Option<Vec<u8>>> = const { RefCell::new(None) };
}

struct ThreadLog;

impl io::Write for ThreadLog {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        LOG.with_borrow_mut(|log| log.iter_mut().for_each(|log| log.extend(bytes)));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The subscriber is global, since a scoped one misses call sites that another thread met first.
fn record_log() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        let subscriber = tracing_subscriber::fmt().with_max_level(Level::TRACE);
        subscriber.with_ansi(false).with_writer(|| ThreadLog).init();
    });
    LOG.set(Some(Vec::new()));
}

fn private(rig: &Rig) -> Vec<String> {
    let seen = rig.seen(&Role::ALL).into_iter();
    let credentials = seen.filter_map(|seen| {
        let header = seen.request.headers.get("authorization")?.to_str().ok()?;
        header.rsplit(' ').next().map(str::to_owned)
    });
    let mut private = rig.fixture(|fixture| fixture.secrets());
    private.extend(credentials.chain([CONSUMER_TEXT, BOT_TEXT].map(String::from)));
    private.sort();
    private.dedup();
    private
}

/// Servers repeat what they were sent, in plain text and in the usual fields for an error.
fn echo(status: u16, as_json: bool, said: &str) -> Step {
    let error = json!({"error": {"code": said, "status": said, "message": said},
        "error_description": said, "message": said});
    let body = if as_json {
        error.to_string()
    } else {
        said.to_owned()
    };
    Step::Answer {
        status,
        header: None,
        body: body.into(),
    }
}

/// Everything that an operator could be shown of one turn and of the connection tests.
async fn shown(rig: &Rig) -> String {
    let outcome = rig.turn(1, None).await;
    let (failure, session) = (outcome.reply.err(), outcome.session);
    let (health, checks) = (rig.pipeline.health().await, rig.pipeline.diagnose().await);
    format!(
        "{:?}",
        (
            failure,
            session,
            health,
            checks,
            &rig.pipeline,
            &rig.settings
        )
    )
}

pub async fn secrets_and_text_stay_out_of_logs_and_failures(new: NewFixture) {
    record_log();
    let healthy = Rig::start(new, "").await;
    let mut output = shown(&healthy).await;
    let mut words = private(&healthy);
    let said = &words.join(" ");

    let roles = Role::ALL
        .into_iter()
        .filter(|role| !healthy.seen(&[*role]).is_empty());
    let faults = roles.flat_map(|role| {
        let statuses = [200, 400, 401, 403, 404, 429, 500, 503].into_iter();
        statuses.flat_map(move |status| [(role, status, false), (role, status, true)])
    });
    let runs = faults.map(|(role, status, as_json)| async move {
        let rig = Rig::start(new, "timeout: 3s\nattempts: 2").await;
        let said = said.clone();
        rig.refuse(&[role], move || echo(status, as_json, &said));
        (shown(&rig).await, private(&rig))
    });
    for (shown, private) in join_all(runs).await {
        output.push_str(&shown);
        words.extend(private);
    }

    let log = String::from_utf8(LOG.take().unwrap()).unwrap();
    assert!(log.contains("trying again"), "the log was not recorded");
    output.push_str(&log);
    words.sort();
    words.dedup();
    for word in words {
        let leak = output
            .find(&word)
            .map(|at| &output[output.floor_char_boundary(at.saturating_sub(200))..at]);
        assert_eq!(leak, None, "`{word}` follows this");
    }
}
