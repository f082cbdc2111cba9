use std::{io, net::SocketAddr};

/// Why the simulator did not start, or did not do what it was asked.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("invalid scenario: {0}")]
    Scenario(String),
    #[error("{0} is not a loopback address; the simulator has no access control")]
    NotLoopback(SocketAddr),
    #[error("cannot listen on {address}: {cause}")]
    Listen {
        address: SocketAddr,
        cause: io::Error,
    },
    #[error("cannot set up keys and certificates: {0}")]
    Keys(String),
    #[error("no such {kind}: {name}")]
    NotFound { kind: &'static str, name: String },
    #[error("{0}")]
    Invalid(String),
    #[error("conversation {0} is closed")]
    Closed(String),
    #[error("the simulator holds at most {limit} {what}")]
    Full { what: &'static str, limit: usize },
    #[error("conversation {id} did not reach the expected state in time; it holds:\n{transcript}")]
    Timeout { id: String, transcript: String },
}

impl Error {
    pub(crate) fn not_found(kind: &'static str, name: &str) -> Self {
        let name = name.to_owned();
        Self::NotFound { kind, name }
    }

    pub(crate) fn keys(cause: impl ToString) -> Self {
        Self::Keys(cause.to_string())
    }
}

/// Returns early with [`Error::Invalid`] unless the condition holds.
macro_rules! require {
    ($condition:expr, $($cause:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Invalid(format!($($cause)+)));
        }
    };
}
pub(crate) use require;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;
