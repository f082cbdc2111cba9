//! One module per command, each with its `Args` and its `run`.

pub mod bench;
pub mod check;
pub mod demo;
pub mod proxy;
pub mod run;
pub mod schema;
pub mod simulate;
pub mod test;
