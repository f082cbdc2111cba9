//! Drives conversations between agent sessions and backends.
