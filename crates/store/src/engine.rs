//! What a database has to do. Batching and retrying are done once, above it.

use std::{fmt::Debug, sync::Arc};

use botgate_core::DialogId;
use futures_util::future::BoxFuture;

use crate::{BotUser, StoreError};

pub(crate) type Pending<'a, T> = BoxFuture<'a, Result<T, StoreError>>;

/// One user's part of a transaction: each dialog's new record as JSON, or `None` to delete it.
#[derive(Debug)]
pub(crate) struct Changes {
    pub user: Arc<BotUser>,
    pub records: Vec<(DialogId, Option<String>)>,
}

pub(crate) trait Engine: Debug + Send + Sync + 'static {
    fn load(&self, user: Arc<BotUser>) -> Pending<'_, Vec<(DialogId, String)>>;

    /// Applies all of the batch durably, or none of it.
    fn apply(&self, batch: Arc<[Changes]>) -> Pending<'_, ()>;

    /// Housekeeping for a quiet moment.
    fn tidy(&self) -> Pending<'_, ()>;
}
