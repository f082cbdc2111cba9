//! Conversation subscriptions. A user sees only the conversations that it is in, and surveys.

use std::{cmp::Reverse, collections::HashSet};

use serde_json::{Value, json};

use super::{CONVERSATION_NOTIFICATION, Conversation, World};
use crate::{
    error::{Error, Result, require},
    faults::Subject,
    fields::Field,
    now_ms,
};

const SNAPSHOT_LIMIT: usize = 1001;
const MAX_PER_SOCKET: usize = 64;

pub(super) struct Subscription {
    id: String,
    filter: Filter,
    /// The conversations that match now, and get a `DELETE` when they cease to.
    matching: HashSet<String>,
}

struct Filter {
    /// False if `agentIds` or `brandId` rule out everything that the user may see.
    includes_self: bool,
    /// Without `agentIds`, the account's surveys match too.
    any_agent: bool,
    states: Option<Vec<String>>,
    stages: Option<Vec<String>>,
    dialog_types: Option<Vec<String>>,
    consumer: Option<String>,
    conversation: Option<String>,
    updated: std::ops::RangeInclusive<u64>,
}

impl Filter {
    fn parse(body: Field<'_>, agent_id: &str, account: &str) -> Result<Self> {
        let list = |key| body.get(key).optional(Field::texts);
        let text = |key| {
            body.get(key)
                .optional(|field| field.text().map(str::to_owned))
        };
        let time = |key| body.get(key).optional(Field::number);
        let (states, stages) = (list("convState")?, list("stage")?);
        for state in states.iter().chain(&stages).flatten() {
            require!(
                ["OPEN", "CLOSE", "LOCKED"].contains(&state.as_str()),
                "body.convState and body.stage may hold OPEN, CLOSE and LOCKED, not {state}"
            );
        }
        Ok(Self {
            includes_self: allows(&list("agentIds")?, agent_id)
                && text("brandId")?.is_none_or(|brand| brand == account),
            any_agent: list("agentIds")?.is_none(),
            states,
            stages,
            dialog_types: list("dialogTypes")?,
            consumer: text("consumerId")?,
            conversation: text("conversationId")?,
            updated: time("minLastUpdatedTime")?.unwrap_or(0)
                ..=time("maxLastUpdatedTime")?.unwrap_or(u64::MAX),
        })
    }

    fn matches(&self, user: usize, conversation: &Conversation) -> bool {
        let dialog_type = if conversation.in_survey() {
            "POST_SURVEY"
        } else {
            "MAIN"
        };
        self.includes_self
            && (conversation.involved_user() == Some(user)
                || (self.any_agent && conversation.has_survey()))
            && allows(&self.states, conversation.state())
            && allows(&self.stages, conversation.stage())
            && allows(&self.dialog_types, dialog_type)
            && self
                .consumer
                .as_ref()
                .is_none_or(|id| *id == conversation.consumer.id)
            && self
                .conversation
                .as_ref()
                .is_none_or(|id| *id == conversation.id)
            && self.updated.contains(&conversation.updated)
    }
}

fn allows(list: &Option<Vec<String>>, value: &str) -> bool {
    list.as_ref()
        .is_none_or(|list| list.iter().any(|item| item == value))
}

impl World {
    /// Returns the subscription's id, and sends its snapshot: the latest updated first.
    pub(super) fn subscribe_conversations(
        &mut self,
        user: usize,
        body: Field<'_>,
    ) -> Result<String> {
        let agent = &self.users[user];
        let filter = Filter::parse(body, &agent.party.id, &self.accounts[agent.account].id)?;
        require!(
            agent
                .socket
                .as_ref()
                .is_none_or(|socket| socket.subscriptions.len() < MAX_PER_SOCKET),
            "a socket may have at most {MAX_PER_SOCKET} conversation subscriptions"
        );
        let surveys = (self.closed.iter().filter(|_| filter.any_agent))
            .filter_map(|id| self.conversations.get(id))
            .filter(|survey| survey.in_survey() && survey.account == agent.account);
        let mut found: Vec<_> = (agent.conversations.iter().chain(agent.rings.values()))
            .filter_map(|id| self.conversations.get(id))
            .chain(surveys)
            .filter(|conversation| filter.matches(user, conversation))
            .collect();
        found.sort_by_key(|conversation| Reverse(conversation.updated));
        let changes = (found.iter().take(SNAPSHOT_LIMIT))
            .map(|conversation| json!({"type": "UPSERT", "result": self.conversation_json(conversation)}))
            .collect();
        let matching = found
            .iter()
            .map(|conversation| conversation.id.clone())
            .collect();

        let id = crate::random_id();
        if let Some(socket) = &mut self.users[user].socket {
            socket.subscriptions.push(Subscription {
                id: id.clone(),
                filter,
                matching,
            });
        }
        self.notify_changes(user, &id, None, changes);
        Ok(id)
    }

    pub(super) fn unsubscribe_conversations(&mut self, user: usize, id: &str) -> Result<()> {
        let removed = self.users[user].socket.as_mut().and_then(|socket| {
            let index = socket
                .subscriptions
                .iter()
                .position(|subscription| subscription.id == id)?;
            Some(socket.subscriptions.remove(index))
        });
        removed
            .map(drop)
            .ok_or_else(|| Error::not_found("subscription", id))
    }

    /// Tells subscribers that a conversation has changed.
    pub(super) fn announce(&mut self, id: &str) {
        let Some(conversation) = self.conversations.get_mut(id) else {
            return;
        };
        // Clients order changes by this time, so no two may share one.
        conversation.updated = now_ms().max(conversation.updated + 1);
        let involved = conversation.involved_user();
        let mut users = std::mem::replace(&mut conversation.watchers, Vec::from_iter(involved));
        users.extend(involved);
        if conversation.has_survey() {
            let all = 0..self.users.len();
            users.extend(all.filter(|user| self.users[*user].account == conversation.account));
            users.sort_unstable();
        }
        users.dedup();

        let mut changes = Vec::new();
        for user in users {
            let socket = self.users[user].socket.iter_mut();
            for subscription in socket.flat_map(|socket| &mut socket.subscriptions) {
                let matched = subscription.matching.remove(id);
                if subscription.filter.matches(user, conversation) {
                    if conversation.stage() == "OPEN" {
                        subscription.matching.insert(id.to_owned());
                    }
                    changes.push((user, subscription.id.clone(), "UPSERT"));
                } else if matched {
                    changes.push((user, subscription.id.clone(), "DELETE"));
                }
            }
        }
        for (user, subscription, kind) in changes {
            let result = self
                .conversations
                .get(id)
                .map(|conversation| self.conversation_json(conversation));
            self.notify_changes(
                user,
                &subscription,
                Some(id),
                vec![json!({"type": kind, "result": result})],
            );
        }
    }

    fn notify_changes(
        &mut self,
        user: usize,
        subscription: &str,
        conversation: Option<&str>,
        changes: Vec<Value>,
    ) {
        let subject = Subject {
            frame_type: CONVERSATION_NOTIFICATION,
            conversation,
            event_type: None,
        };
        self.notify(
            user,
            subject,
            json!({"subscriptionId": subscription, "changes": changes}),
        );
    }
}
