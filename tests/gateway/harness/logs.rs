//! The standard error of one process, as JSON lines.

use std::{fs, path::PathBuf};

use serde_json::Value;

pub(super) struct LogFile(pub PathBuf);

impl LogFile {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.0).unwrap_or_default()).into_owned()
    }

    /// Every whole line. One that is not JSON, such as a panic's, fails the test.
    pub fn lines(&self) -> Vec<Value> {
        let text = self.text();
        let whole = text.split_inclusive('\n').filter(|l| l.ends_with('\n'));
        let parse = |line| {
            serde_json::from_str(line).unwrap_or_else(|_| panic!("a log line is not JSON: {line}"))
        };
        whole.map(parse).collect()
    }
}

/// Whether a line has every field of `wanted`, itself or in one of its spans.
pub(super) fn has_fields(line: &Value, wanted: &Value) -> bool {
    wanted.as_object().unwrap().iter().all(|(key, value)| {
        let spans = line["spans"].as_array().into_iter().flatten();
        spans.chain([line]).any(|fields| fields[key] == *value)
    })
}
