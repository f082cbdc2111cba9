//! One module per command, each with its `Args` and its `run`.

pub mod check;
pub mod demo;
pub mod proxy;
pub mod run;
pub mod simulate;
pub mod test;
