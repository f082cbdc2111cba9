//! Carries out a bot's request to invoke a LivePerson Function.

use botgate_core::{
    Cause, Failure, FunctionCall,
    conversation::{Input, Op, RequestFailure},
};
use botgate_net::{FunctionErrorKind, HttpErrorKind};
use serde_json::json;

use super::{Finished, Session, Visit};

/// What the function returns is not used.
const MAX_RESULT_BYTES: usize = 64 * 1024;

pub(super) struct Invoked {
    result: Result<(), String>,
    fail_on_error: bool,
}

impl Session {
    pub(super) fn invoke(&mut self, visit: &Visit, op: Op, call: FunctionCall) {
        let (functions, visit) = (self.bot.functions.clone(), visit.clone());
        self.tasks.spawn(async move {
            let payload = call.payload.unwrap_or_else(|| json!({}));
            let result = match functions {
                None => Err("the bot has no `functions` credentials to invoke it with".into()),
                Some(functions) => {
                    let invoking = functions.invoke(&call.lambda, &payload, MAX_RESULT_BYTES);
                    match invoking.await {
                        Ok(_) => Ok(()),
                        // Only the body of a success can be too large.
                        Err(e) if e.kind == FunctionErrorKind::Http(HttpErrorKind::TooLarge) => {
                            Ok(())
                        }
                        Err(error) => Err(error.detail),
                    }
                }
            };
            let fail_on_error = call.fail_on_error;
            Finished::Function(
                visit,
                op,
                Invoked {
                    result,
                    fail_on_error,
                },
            )
        });
    }

    /// A function may have run although its call failed, so every failure is final.
    pub(super) fn on_invoked(&mut self, visit: &Visit, op: Op, invoked: Invoked) {
        if let Err(why) = invoked.result {
            let detail = format!("the bot's function failed: {why}");
            if invoked.fail_on_error && self.slot(visit).is_some() {
                return self.deliver(visit, Input::Failed(op, RequestFailure::Refused(detail)));
            }
            let failure = Failure::new(Cause::FunctionFailed, detail);
            self.report_failure(visit, &failure, "request failed");
        }
        self.deliver(visit, Input::Acknowledged(op, None));
    }
}
