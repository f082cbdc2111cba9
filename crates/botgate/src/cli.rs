//! The command line: global options, and which module runs each command.

use clap::{Parser, Subcommand};

use crate::commands::{check, demo, run, simulate};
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
pub enum Command {
    /// Try botgate in a browser: a simulator, a sample bot and the gateway, all on loopback
    Demo(demo::Args),
    /// Run the gateway
    Run(run::Args),
    /// Validate a configuration and print its effective settings, with secrets masked
    Check(check::Args),
    /// Run a stand-in for LivePerson's platform, for your own tests
    Simulate(simulate::Args),
}

impl Command {
    pub async fn run(self) -> Result<(), Failure> {
        match self {
            Self::Demo(args) => demo::run(args).await,
            Self::Run(args) => run::run(args).await,
            Self::Check(args) => check::run(args).await,
            Self::Simulate(args) => simulate::run(args).await,
        }
    }
}
