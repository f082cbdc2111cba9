//! Does a session's reading and writing of commands, off the session's task.
//!
//! It does one thing at a time and its news arrive in order, so a command is never offered after
//! its outcome has been filed.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
    time::Duration,
};

use botgate_core::{
    BotId, ConversationId,
    conversation::{Command, CommandError, CommandId, CommandOutcome},
};
use botgate_store::{BotUser, StoreError, commands::Mailbox};
use tokio::{
    sync::{
        Notify,
        mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel},
    },
    time::{Instant, sleep},
};
use tokio_util::task::AbortOnDropHandle;
use tracing::Instrument;

use super::Commands;
use crate::{metrics::BotMetrics, webhooks::COMMAND_KIND};

const RETRY_PAUSE: Duration = Duration::from_millis(500);

/// A conversation, and the number of its visit to this session.
pub(crate) type Stay = (ConversationId, u64);

pub(crate) enum Job {
    Hold(Stay),
    /// Every conversation that the user holds has been named, unless the list was cut short.
    Roster {
        complete: bool,
    },
    Start(CommandId),
    End(Stay, CommandId, CommandOutcome),
    Release {
        conversation: ConversationId,
        transferred: bool,
        last: Option<(CommandId, CommandOutcome)>,
    },
    Look,
}

pub(crate) enum News {
    Offer(Stay, Command),
    Filed(Stay, CommandId),
    /// The `last` command of a release has been filed.
    Released(ConversationId),
}

/// Both channels hold a few entries for each conversation and each stored command. While the
/// store is down neither grows, since no conversation or command is accepted.
pub(crate) struct Clerk {
    jobs: UnboundedSender<Job>,
    news: UnboundedReceiver<News>,
    task: AbortOnDropHandle<()>,
}

impl Clerk {
    pub fn start(commands: &Commands, bot: BotId, user: BotUser, metrics: Arc<BotMetrics>) -> Self {
        let mailbox = commands.table().mailbox(bot, user);
        let bell = commands.bell(mailbox.key());
        let ((jobs, to_do), (tell, news)) = (unbounded_channel(), unbounded_channel());
        let desk = Desk {
            mailbox,
            metrics,
            tell,
            held: HashMap::new(),
            offered: HashSet::new(),
            has_roster: false,
        };
        let task = tokio::spawn(desk.run(to_do, bell).in_current_span());
        Self {
            jobs,
            news,
            task: AbortOnDropHandle::new(task),
        }
    }

    pub fn send(&self, job: Job) {
        let _ = self.jobs.send(job);
    }

    /// Cancel-safe.
    pub async fn news(&mut self) -> Option<News> {
        self.news.recv().await
    }

    /// Waits until every job so far is done.
    pub async fn finish(self) {
        drop(self.jobs);
        let _ = self.task.await;
    }
}

struct Desk {
    mailbox: Mailbox,
    metrics: Arc<BotMetrics>,
    tell: UnboundedSender<News>,
    held: HashMap<ConversationId, u64>,
    offered: HashSet<CommandId>,
    /// Until then, a conversation that is not `held` may yet turn out to be ours.
    has_roster: bool,
}

impl Desk {
    async fn run(mut self, mut jobs: UnboundedReceiver<Job>, bell: Arc<Notify>) {
        loop {
            let job = tokio::select! {
                job = jobs.recv() => job,
                () = bell.notified(), if self.has_roster => Some(Job::Look),
            };
            let Some(job) = job else {
                return;
            };
            while let Err(error) = self.carry_out(&job).await {
                tracing::debug!(%error, "cannot reach the commands; trying again");
                sleep(RETRY_PAUSE).await;
            }
        }
    }

    async fn carry_out(&mut self, job: &Job) -> Result<(), StoreError> {
        match job {
            Job::Hold((conversation, visit)) => {
                self.held.insert(conversation.clone(), *visit);
                if self.has_roster {
                    self.mailbox.hold(conversation).await?;
                }
            }
            Job::Roster { complete } => self.check_roster(*complete).await?,
            Job::Start(id) => self.mailbox.start(*id).await?,
            Job::End(stay, id, outcome) => {
                self.mailbox.end(*id, outcome).await?;
                let _ = self.tell.send(News::Filed(stay.clone(), *id));
            }
            Job::Release {
                conversation,
                transferred,
                last,
            } => {
                self.held.remove(conversation);
                if let Some((id, outcome)) = last {
                    self.mailbox.end(*id, outcome).await?;
                }
                self.release(conversation, *transferred).await?;
                if last.is_some() {
                    let _ = self.tell.send(News::Released(conversation.clone()));
                }
            }
            Job::Look => self.look().await?,
        }
        Ok(())
    }

    async fn release(&self, id: &ConversationId, transferred: bool) -> Result<(), StoreError> {
        for kind in self.mailbox.release(id, transferred).await? {
            tracing::warn!(conversation = %id, kind, "a command is not run: the conversation left");
            if kind == COMMAND_KIND {
                self.metrics.webhook_commands("abandoned", 1);
            }
        }
        Ok(())
    }

    /// Writes only the difference, so that a restart with many conversations is cheap.
    async fn check_roster(&mut self, complete: bool) -> Result<(), StoreError> {
        let stored: HashSet<_> = self.mailbox.held().await?.into_iter().collect();
        for conversation in self.held.keys().filter(|id| !stored.contains(*id)) {
            self.mailbox.hold(conversation).await?;
        }
        for conversation in &stored {
            if complete && !self.held.contains_key(conversation) {
                self.release(conversation, false).await?;
            }
        }
        self.has_roster = true;
        self.look().await
    }

    async fn look(&mut self) -> Result<(), StoreError> {
        let waiting = self.mailbox.waiting().await?;
        let now = Instant::now();
        let ids: HashSet<_> = waiting.iter().map(|command| command.id).collect();
        self.offered.retain(|id| ids.contains(id));
        for row in waiting {
            if self.offered.contains(&row.id) {
                continue;
            }
            let Some(visit) = self.held.get(&row.conversation) else {
                self.release(&row.conversation, false).await?;
                continue;
            };
            let Some(task) = self.mailbox.task(row.id).await? else {
                let error = CommandError::new("unreadable", "the stored command cannot be read");
                self.mailbox.end(row.id, &Err(error)).await?;
                continue;
            };
            self.offered.insert(row.id);
            let command = Command {
                id: row.id,
                task,
                expires_at: (now + row.time_left).into_std(),
            };
            let offer = News::Offer((row.conversation, *visit), command);
            let _ = self.tell.send(offer);
        }
        Ok(())
    }
}
