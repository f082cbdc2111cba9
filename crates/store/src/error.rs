//! Why the store cannot be used.

#[derive(Clone, Debug, thiserror::Error)]
pub enum StoreError {
    #[error(
        "the store {0} is in use by another botgate process; SQLite serves one process at a time"
    )]
    InUse(String),
    #[error(
        "the store {place} is damaged or is not a botgate store ({detail}); it has been left as \
         it is. Move it away: open conversations then resume from their history. Do not put an \
         older copy in its place, which would have their later messages answered again"
    )]
    Damaged { place: String, detail: String },
    #[error(
        "the store {place} has schema version {found}, but this botgate knows only up to \
         {known}; run a newer botgate"
    )]
    Newer {
        place: String,
        found: i64,
        known: i64,
    },
    #[error("the store {place} cannot be used: {detail}")]
    Unavailable { place: String, detail: String },
    /// The server answers, and waiting will not change what it says.
    #[error("the store {place} refuses us: {detail}")]
    Refused { place: String, detail: String },
}
