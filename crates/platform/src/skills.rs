//! Skills by name.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
};

use botgate_core::SkillId;
use botgate_net::Method;
use tokio::time::Instant;

use crate::{Login, PlatformError, lock, service, single_flight::SingleFlight, wire::json::Json};

const WHAT: &str = "the skill lookup";

type ByName = Arc<BTreeMap<String, SkillId>>;

#[derive(Default)]
pub(crate) struct Skills {
    known: Mutex<Option<(ByName, Instant)>>,
    lookup: SingleFlight<Result<ByName, PlatformError>>,
}

impl Login {
    /// The id of the skill with exactly this name. `None` always comes from a fresh list.
    ///
    /// While the list cannot be had, an id from the last one is used however old it is, since a
    /// handover to a person may depend on it.
    pub async fn skill_id(&self, name: &str) -> Result<Option<SkillId>, PlatformError> {
        let account = &self.account().0;
        let known = lock(&account.skills.known)
            .as_ref()
            .and_then(|(skills, at)| Some((skills.get(name)?.clone(), at.elapsed())));
        match known {
            Some((id, age)) if age < account.settings.skill_cache_ttl.get() => Ok(Some(id)),
            known => match (self.fresh_skills().await, known) {
                (Ok(skills), _) => Ok(skills.get(name).cloned()),
                (Err(error), Some((id, _))) => {
                    tracing::warn!(account = %self.account().id(), %error, "using the last known skills");
                    Ok(Some(id))
                }
                (Err(error), None) => Err(error),
            },
        }
    }

    /// The names of the account's skills as they are now, sorted.
    pub async fn skill_names(&self) -> Result<Vec<String>, PlatformError> {
        Ok(self.fresh_skills().await?.keys().cloned().collect())
    }

    async fn fresh_skills(&self) -> Result<ByName, PlatformError> {
        let lookup = &self.account().0.skills.lookup;
        lookup.join(self.clone().fetch_skills()).await
    }

    async fn fetch_skills(self) -> Result<ByName, PlatformError> {
        let account = self.account();
        let id = account.id().as_str();
        let path = ["api", "account", id, "configuration", "le-users", "skills"];
        let url = account.url(service::SKILLS, &path, Some("v=4.0")).await?;
        let request = account.0.http.request(Method::GET, url);
        let response = self.call(WHAT, request).await?;

        let text = response.text();
        let list = Json::parse(&text);
        if !list.is_array() {
            let detail = "the answer is not a list";
            return Err(PlatformError::Unreadable { what: WHAT, detail });
        }
        let skills: ByName = Arc::new(list.items().filter_map(live_skill).collect());
        *lock(&account.0.skills.known) = Some((skills.clone(), Instant::now()));
        Ok(skills)
    }
}

fn live_skill(skill: Json<'_>) -> Option<(String, SkillId)> {
    let [id, name, deleted] = skill.fields(["id", "name", "deleted"]);
    if deleted.flag() == Some(true) {
        return None;
    }
    Some((name.text()?.into_owned(), id.id()?))
}
