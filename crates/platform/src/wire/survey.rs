//! A conversation as a survey bot sees it: only its post-conversation survey counts.

use botgate_core::ConversationId;

use super::{ConversationChange, Exit, Held, Participants, json::Json};
use crate::Identity;

impl ConversationChange {
    /// `None` unless the change is about a survey of this app, or ends a conversation.
    pub(crate) fn parse_survey(change: Json<'_>, us: &Identity, app: &str) -> Option<Self> {
        let [kind, result] = change.fields(["type", "result"]);
        let [id, details] = result.fields(["convId", "conversationDetails"]);
        let [inner_id, updated, stage, dialogs] =
            details.fields(["convId", "metaDataLastUpdateTs", "stage", "dialogs"]);
        let conversation = id.or(inner_id).id()?;
        let survey = dialogs.items().find(|dialog| {
            let [kind, metadata] = dialog.fields(["dialogType", "metaData"]);
            kind.is("POST_SURVEY") && metadata.get("appInstallId").text().as_deref() == Some(app)
        });
        let (held, exit) = match survey {
            None if dialogs.is_array() || !kind.is("DELETE") => return None,
            Some(survey)
                if !kind.is("DELETE") && !stage.is("CLOSE") && !survey.get("state").is("CLOSE") =>
            {
                let held = Held::of_survey(&conversation, details, survey, us);
                let exit = held.is_none().then_some(Exit::Moved(None));
                (held, exit)
            }
            _ => (None, Some(Exit::Closed)),
        };
        Some(Self {
            conversation,
            updated: updated.number(),
            held,
            exit,
        })
    }
}

impl Held {
    /// Several users may join a survey. It belongs to the one that the platform lists first.
    fn of_survey(
        conversation: &ConversationId,
        details: Json<'_>,
        survey: Json<'_>,
        us: &Identity,
    ) -> Option<Self> {
        let [dialog, listed] = survey.fields(["dialogId", "participantsDetails"]);
        let [ids, pids] = details.fields(["participants", "participantsPId"]);
        let participants = Participants::parse(listed, ids, pids, us);
        let first = listed.items().find(|entry| entry.get("role").is("AGENT"));
        let first = match first {
            Some(entry) => entry.get("id").name(),
            None if listed.is_array() => None,
            None => ids.get("AGENT").items().find_map(Json::name),
        };
        if first.is_some_and(|id| !participants.is_us(&id, us)) {
            return None;
        }
        let dialog = dialog.id()?;
        Some(Self::new(conversation, dialog, details, participants, us))
    }
}
