//! Reads a configuration file into typed settings, reporting every mistake with its line.

mod file_path;
mod http_url;
mod interval;
mod problems;
mod secret;
mod text;

pub use file_path::FilePath;
pub use http_url::{HttpUrl, UrlError};
pub use interval::{Interval, IntervalError, Pause};
pub use problems::{Problem, Problems, Validate};
pub use secrecy::{ExposeSecret, SecretString};
pub use secret::{Secret, SecretError};
pub use text::{MAX_TEXT_BYTES, ReadError, read_text};

/// Stands in for a value that must not be shown.
const MASK: &str = "***";
