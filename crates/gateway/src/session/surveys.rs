//! Joining post-conversation surveys. Nobody is rung for one: every survey user sees them all.

use std::{sync::Arc, time::Duration};

use botgate_backends::{Conversation, Notice};
use botgate_core::ConversationId;
use botgate_platform::{Exit, Held, Request, RequestError};
use tokio::time::sleep;

use super::{Finished, Session, Slot, Tag};

/// A bot's users try one after another, this far apart, so that they rarely join together.
const STAGGER: Duration = Duration::from_secs(3);
/// After a join, a notice tells who came first. Only the first in line ever goes on without it.
const NOTICE_LIMIT: Duration = Duration::from_secs(10);
const ATTEMPTS: u8 = 3;

/// An open survey that nobody is known to serve.
pub(super) struct OpenSurvey {
    number: u64,
    held: Held,
    updated: Option<u64>,
    attempts: u8,
    joined: bool,
}

/// Names an [`OpenSurvey`]. What was begun for an earlier one is ignored.
#[derive(Debug)]
pub(super) struct SurveyId(ConversationId, u64);

impl Session {
    /// Gives `held` back if it can be served now, and otherwise sets about joining it.
    pub(super) fn admit(&mut self, held: Held, updated: Option<u64>) -> Option<Held> {
        let (Some(_), Some(us)) = (&self.bot.settings.rules.survey, &self.identity) else {
            return Some(held);
        };
        let id = held.info.conversation.clone();
        if held.participants.have_as_agent(us) || self.unclaimed.contains_key(&held.info.dialog) {
            self.surveys.remove(&id);
            return Some(held);
        }
        if !self.surveys.contains_key(&id) {
            self.visits += 1;
            let survey = OpenSurvey {
                number: self.visits,
                held,
                updated,
                attempts: 0,
                joined: false,
            };
            let pause = STAGGER * self.place_in_line(&id);
            self.surveys.insert(id.clone(), survey);
            self.resume_survey_after(pause, SurveyId(id, self.visits));
        }
        None
    }

    /// The same on every replica, and spread evenly over the users.
    fn place_in_line(&self, id: &ConversationId) -> u32 {
        let users = &self.bot.users;
        let own = users.iter().position(|user| Arc::ptr_eq(user, &self.user));
        let shift: usize = id.as_str().bytes().map(usize::from).sum();
        let place = (own.unwrap_or(0) + shift) % users.len().max(1);
        place.try_into().unwrap_or(0)
    }

    fn resume_survey_after(&mut self, pause: Duration, id: SurveyId) {
        self.tasks.spawn(async move {
            sleep(pause).await;
            Finished::SurveyPause(id)
        });
    }

    fn open_survey(&mut self, id: &SurveyId) -> Option<&mut OpenSurvey> {
        (self.surveys.get_mut(&id.0)).filter(|survey| survey.number == id.1)
    }

    pub(super) fn resume_survey(&mut self, id: SurveyId) {
        let joining = self.surveys.values().filter(|s| s.attempts > 0).count();
        let spare = self.capacity.saturating_sub(self.slots.len());
        let takes_work = self.takes_work();
        let Some(survey) = self.open_survey(&id) else {
            return;
        };
        if survey.joined {
            if let Some(survey) = self.surveys.remove(&id.0) {
                self.take_up(survey.held, survey.updated, false);
            }
        } else if takes_work && (survey.attempts > 0 || joining < spare) {
            survey.attempts += 1;
            let (conversation, dialog) = (id.0.clone(), survey.held.info.dialog.clone());
            let request = Request::JoinSurvey {
                conversation,
                dialog,
            };
            self.agent.send(request, Tag::Survey(id));
        } else {
            self.resume_survey_after(STAGGER, id);
        }
    }

    pub(super) fn on_join_answered(&mut self, id: SurveyId, error: Option<RequestError>) {
        let is_first = self.place_in_line(&id.0) == 0;
        let Some(survey) = self.open_survey(&id) else {
            return;
        };
        match error {
            None => {
                survey.joined = true;
                if self.bot.users.len() == 1 {
                    self.resume_survey(id);
                } else if is_first {
                    self.resume_survey_after(NOTICE_LIMIT, id);
                }
            }
            Some(error)
                if survey.attempts >= ATTEMPTS || matches!(error, RequestError::Refused { .. }) =>
            {
                tracing::warn!(conversation = %id.0, %error, "cannot join the survey");
                self.surveys.remove(&id.0);
            }
            Some(_) => self.resume_survey_after(STAGGER, id),
        }
    }

    pub(super) fn tell_of_survey_end(&mut self, slot: &Slot) {
        if self.bot.settings.rules.survey.is_some() && !matches!(slot.exit, Some(Exit::Moved(_))) {
            let conversation = Arc::new(Conversation::new(slot.info.clone(), None));
            let session = slot.machine.backend_session().clone();
            self.notify_backend(conversation, session, Notice::SurveyEnded);
        }
    }

    /// An event need not name its conversation, and a survey's dialog has an id of its own.
    pub(super) fn survey_slot(&self, dialog: &str) -> Option<&Slot> {
        self.bot.settings.rules.survey.as_ref()?;
        let mut slots = self.slots.values().map(Box::as_ref);
        slots.find(|slot| slot.info.dialog.as_str() == dialog)
    }
}
