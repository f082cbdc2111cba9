//! A self-hosted gateway between LivePerson messaging and your own bot.

mod cli;
mod commands;
mod exit;
mod logging;
mod reload;
mod server;
mod settings;
mod shutdown;

use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;

use crate::cli::Cli;
use crate::exit::Failure;

/// How long blocking work, such as a stuck DNS lookup, may hold up the exit.
const EXIT_GRACE: Duration = Duration::from_secs(2);

fn main() -> ExitCode {
    exit::status(run(Cli::parse()))
}

fn run(cli: Cli) -> Result<(), Failure> {
    logging::init(&cli.logging)?;
    let runtime = tokio::runtime::Runtime::new()
        .map_err(|error| Failure::Runtime(format!("cannot start the async runtime: {error}")))?;
    let outcome = runtime.block_on(async {
        #[cfg(unix)]
        shutdown::survive_file_size_limit();
        cli.command.run().await
    });
    runtime.shutdown_timeout(EXIT_GRACE);
    outcome
}
