//! Statements that both engines run alike, for everything beside the journal and the leases.
//!
//! They use only what SQLite and PostgreSQL share: text and 64-bit integers, `$1` placeholders,
//! `ON CONFLICT` and `RETURNING`. `NOW_MS` stands for the database's clock, in Unix milliseconds.
//! Cast a sum to `bigint`, since PostgreSQL would make it `numeric`.

/// A parameter, or a value in a row.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell {
    Int(Option<i64>),
    Text(Option<String>),
}

impl From<i64> for Cell {
    fn from(number: i64) -> Self {
        Self::Int(Some(number))
    }
}

impl From<Option<i64>> for Cell {
    fn from(number: Option<i64>) -> Self {
        Self::Int(number)
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Some(text).into()
    }
}

impl From<Option<&str>> for Cell {
    fn from(text: Option<&str>) -> Self {
        // PostgreSQL's text cannot hold NUL.
        Self::Text(text.map(|text| text.replace('\0', "\u{fffd}")))
    }
}

/// A row, read from left to right. A cell that is null or missing reads as `None`.
#[derive(Debug)]
pub(crate) struct Row(std::vec::IntoIter<Cell>);

impl Row {
    pub fn new(cells: Vec<Cell>) -> Self {
        Self(cells.into_iter())
    }

    pub fn int(&mut self) -> Option<i64> {
        match self.0.next()? {
            Cell::Int(number) => number,
            Cell::Text(_) => None,
        }
    }

    pub fn text(&mut self) -> Option<String> {
        match self.0.next()? {
            Cell::Text(text) => text,
            Cell::Int(_) => None,
        }
    }
}

/// A duration to add to `NOW_MS`, capped so that the sum cannot overflow.
pub(crate) fn millis(duration: std::time::Duration) -> i64 {
    duration.as_millis().min(1 << 50) as i64
}
