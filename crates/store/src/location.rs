//! The `store` setting.

use std::{
    fmt,
    path::{Path, PathBuf},
};

use botgate_config::{Problems, Validate};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize, Serializer};

/// `sqlite://relative.db` or `sqlite:///absolute.db`.
#[derive(Clone, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct StoreUrl(String);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Location {
    Sqlite(PathBuf),
}

impl Default for StoreUrl {
    fn default() -> Self {
        Self("sqlite://botgate.db".into())
    }
}

impl StoreUrl {
    /// The error never repeats the text, which may hold a password.
    pub fn location(&self) -> Result<Location, &'static str> {
        match self.0.trim().split_once("://") {
            Some(("sqlite", "")) => Err("name a file, as in sqlite://botgate.db"),
            Some(("sqlite", ":memory:")) => {
                Err("the journal has to outlive the process: name a file")
            }
            Some(("sqlite", path)) => Ok(Location::Sqlite(path.into())),
            _ => Err("expected sqlite://FILE or sqlite:///ABSOLUTE/FILE"),
        }
    }

    /// Makes a relative path start at `folder`.
    #[must_use]
    pub fn anchored(self, folder: &Path) -> Self {
        match self.location() {
            Ok(Location::Sqlite(path)) => Self(Location::Sqlite(folder.join(path)).to_string()),
            Err(_) => self,
        }
    }

    fn masked(&self) -> String {
        self.location().map_or("***".into(), |at| at.to_string())
    }
}

impl Validate for StoreUrl {
    fn validate(&self, problems: &mut Problems) {
        if let Err(cause) = self.location() {
            problems.add("", cause);
        }
    }
}

impl Serialize for StoreUrl {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.masked())
    }
}

impl fmt::Debug for StoreUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.masked())
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sqlite(path) => write!(f, "sqlite://{}", path.display()),
        }
    }
}
