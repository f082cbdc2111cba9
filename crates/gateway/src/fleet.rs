//! The set of bots that the gateway runs, which a reload changes and an operator starts and stops.

use std::sync::Arc;

use tokio_util::{sync::CancellationToken, task::TaskTracker};

use crate::{
    BotSettings, Services, StartError,
    bot::{Bot, Order},
    health,
    metrics::Metrics,
    session,
};

#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub bot: Arc<Bot>,
    retire: CancellationToken,
}

#[derive(Debug)]
pub(crate) struct Fleet {
    pub services: Services,
    pub members: Vec<Member>,
}

/// What a reload did, by bot id.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reloaded {
    pub added: Vec<String>,
    pub changed: Vec<String>,
    pub removed: Vec<String>,
}

impl Fleet {
    /// Makes the fleet match `bots`, or changes nothing. A bot whose settings are the same stays
    /// connected, unless `services` replaces what all bots share. A bot user's lease keeps its
    /// new session waiting until the old one has drained.
    pub fn apply(
        &mut self,
        services: Option<Services>,
        bots: &[BotSettings],
        metrics: &Metrics,
        stop: &CancellationToken,
        tasks: &TaskTracker,
    ) -> Result<Reloaded, StartError> {
        let keep_any = services.is_none();
        let services = Services {
            awaits_orders: self.services.awaits_orders,
            traces: self.services.traces.clone(),
            commands: self.services.commands.clone(),
            ..services.unwrap_or_else(|| self.services.clone())
        };
        let (mut members, mut fresh, mut report) = (Vec::new(), Vec::new(), Reloaded::default());
        for settings in bots {
            let old = self
                .members
                .iter()
                .find(|old| old.bot.settings.id == settings.id);
            if let Some(old) = old.filter(|old| keep_any && old.bot.settings == *settings) {
                members.push(old.clone());
                continue;
            }
            let bot = Bot::new(settings, &services, metrics)?;
            match old {
                Some(old) => {
                    bot.order.send_replace(*old.bot.order.borrow());
                    report.changed.push(settings.id.clone());
                }
                None => report.added.push(settings.id.clone()),
            }
            let member = Member {
                bot: Arc::new(bot),
                retire: stop.child_token(),
            };
            fresh.push(member.clone());
            members.push(member);
        }
        for old in std::mem::replace(&mut self.members, members) {
            if !self
                .members
                .iter()
                .any(|new| Arc::ptr_eq(&new.bot, &old.bot))
            {
                old.retire.cancel();
            }
            if !bots
                .iter()
                .any(|settings| settings.id == old.bot.settings.id)
            {
                report.removed.push(old.bot.settings.id.clone());
            }
        }
        for member in fresh {
            tasks.spawn(supervise(member, services.clone()));
        }
        self.services = services;
        Ok(report)
    }
}

/// Runs the bot's sessions whenever it is ordered to run.
async fn supervise(Member { bot, retire }: Member, services: Services) {
    let mut order = bot.order.subscribe();
    loop {
        let told_to_run = async { drop(order.wait_for(|order| *order == Order::Run).await) };
        if retire.run_until_cancelled(told_to_run).await.is_none() {
            return bot.settle().await;
        }
        let (stop, tasks) = (retire.child_token(), TaskTracker::new());
        tasks.spawn(health::watch(bot.clone(), stop.clone()));
        for user in &bot.users {
            let (bot, user) = (bot.clone(), user.clone());
            tasks.spawn(session::run(bot, user, services.clone(), stop.clone()));
        }
        tasks.close();
        let told_to_stop = async { drop(order.wait_for(|order| *order != Order::Run).await) };
        retire.run_until_cancelled(told_to_stop).await;
        stop.cancel();
        tasks.wait().await;
    }
}
