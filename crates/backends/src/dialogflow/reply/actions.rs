//! LivePerson's actions, and Dialogflow's own ways to hand over or end a conversation.

use botgate_core::{Action, Failure, Transfer};

use super::Answer;
use crate::{
    dialogflow::DialogflowSettings,
    shared::{
        conventions::{self, ActionNames},
        reader::Node,
    },
};

const NAMES: ActionNames = ActionNames {
    skill: "skill",
    invoke_function: "INVOCATION",
};

/// The action called `name`, if it is one of LivePerson's.
///
/// Case matters here: a bank's agent may well have an action of its own called `transfer`.
pub(super) fn named(
    name: &Node<'_>,
    parameters: &Node<'_>,
    settings: &DialogflowSettings,
) -> Result<Option<Action>, Failure> {
    let is_filled = |key| parameters.field(key).given().is_some();
    match name.text().unwrap_or_default().trim() {
        "TRANSFER" if !is_filled(NAMES.skill) && !is_filled("agentId") => {
            Ok(Some(Action::Transfer(default_handoff(settings))))
        }
        "TRANSFER" | "CLOSE_CONVERSATION" | "CHANGE_TTR" | "INVOCATION" => {
            conventions::action(name, parameters, &NAMES)
        }
        _ => Ok(None),
    }
}

pub(super) fn default_handoff(settings: &DialogflowSettings) -> Transfer {
    Transfer {
        skill: settings.handoff_skill.clone(),
        ..Transfer::default()
    }
}

/// Everything in one response that bears on what happens after its messages.
#[derive(Default)]
pub(super) struct Ending {
    /// LivePerson's actions, each with its path.
    pub actions: Vec<(Action, String)>,
    pub handoff: Option<Transfer>,
    pub ends_interaction: bool,
}

impl Ending {
    /// A consumer who was promised a person gets one, whatever else the response asks for.
    /// Otherwise LivePerson's action stands, as it does with the hosted connector.
    pub fn settle(mut self, answer: &mut Answer<'_>, path: &str) -> Result<(), Failure> {
        if self.actions.len() <= 1 {
            let stated = self.actions.pop();
            let chosen = match (stated, self.handoff) {
                (Some(transfer @ (Action::Transfer(_), _)), _) => Some(transfer),
                (stated, Some(handoff)) => {
                    if let Some((_, path)) = stated {
                        tracing::warn!(path, "a live-agent handoff takes the place of this action");
                    }
                    Some((Action::Transfer(handoff), path.into()))
                }
                (None, None) if self.ends_interaction => {
                    Some((Action::Close { survey: true }, path.into()))
                }
                (stated, None) => stated,
            };
            self.actions.extend(chosen);
        }
        // The builder refuses a second action.
        let mut actions = self.actions.into_iter();
        actions.try_for_each(|(action, path)| answer.reply.action(action, &path))
    }
}
