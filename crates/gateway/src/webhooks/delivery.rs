//! Posts one event until it is taken, or its attempts are used up.

use std::time::Duration;

use botgate_net::{HttpErrorKind, Method, Response};

use super::{Event, Webhooks};

const MAX_ANSWER_BYTES: usize = 256 * 1024;
const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

struct Setback {
    detail: String,
    /// The shortest pause before another attempt. `None` if one would fare no better.
    retry_after: Option<Duration>,
}

impl Webhooks {
    /// The receiver's 2xx, or why there was none.
    pub(super) async fn post(&self, event: &Event) -> Result<Response, String> {
        let (attempts, mut attempt, mut pause) = (self.settings.attempts, 1, FIRST_PAUSE);
        loop {
            let setback = match self.attempt(event).await {
                Ok(response) => return Ok(response),
                Err(setback) => setback,
            };
            let Some(asked) = setback.retry_after.filter(|_| attempt < attempts) else {
                let detail = setback.detail;
                return Err(format!("{detail} (attempt {attempt} of {attempts})"));
            };
            let jittered = pause.mul_f64(1.0 + fastrand::f64() / 2.0);
            tokio::time::sleep(jittered.max(asked).min(LONGEST_PAUSE)).await;
            (attempt, pause) = (attempt + 1, pause * 3);
        }
    }

    async fn attempt(&self, event: &Event) -> Result<Response, Setback> {
        let _place = self.running.acquire().await;
        let settings = &self.settings;
        let request = (self.http).request(Method::POST, settings.url.as_url().clone());
        let request = request.timeout(settings.timeout.get());
        let request = (settings.signing_secret).sign(request, &event.id, event.body.clone());
        // A secret's file may be in the middle of its rotation.
        let request = request.map_err(|error| Setback {
            detail: error.to_string(),
            retry_after: Some(Duration::ZERO),
        })?;
        let response = self.http.send(request, MAX_ANSWER_BYTES).await;
        let response = response.map_err(|error| Setback {
            detail: error.to_string(),
            retry_after: match error.kind {
                HttpErrorKind::TooLarge | HttpErrorKind::Invalid => None,
                _ => Some(Duration::ZERO),
            },
        })?;
        if response.status.is_success() {
            return Ok(response);
        }
        let passing = matches!(response.status.as_u16(), 408 | 429 | 500..=599);
        Err(Setback {
            detail: format!("the receiver answered with {}", response.status),
            retry_after: passing.then(|| response.retry_after().unwrap_or_default()),
        })
    }
}
