//! The `store` setting.

use std::path::{Path, PathBuf};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Location {
    Sqlite(PathBuf),
}

impl Location {
    /// Reads `sqlite://relative.db` or `sqlite:///absolute.db`. The error never repeats the
    /// text, which may hold a password.
    pub fn parse(text: &str, base: &Path) -> Result<Self, String> {
        match text.trim().split_once("://") {
            Some(("sqlite", "")) => Err("name a file, as in sqlite://botgate.db".into()),
            Some(("sqlite", ":memory:")) => {
                Err("the journal has to outlive the process: name a file".into())
            }
            Some(("sqlite", path)) => Ok(Self::Sqlite(base.join(path))),
            _ => Err("expected sqlite://FILE or sqlite:///ABSOLUTE/FILE".into()),
        }
    }
}

impl std::fmt::Display for Location {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Sqlite(path) => write!(f, "sqlite://{}", path.display()),
        }
    }
}
