//! The command line: global options, and which module runs each command.

use clap::{Parser, Subcommand};

use crate::exit::Failure;
use crate::logging;

#[derive(Parser)]
#[command(version, about)]
#[command(
    after_help = "Exit status: 0 success, 1 failure at run time, 2 bad usage or configuration."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub logging: logging::Options,
}

#[derive(Subcommand)]
pub enum Command {}

impl Command {
    pub async fn run(self) -> Result<(), Failure> {
        match self {}
    }
}
