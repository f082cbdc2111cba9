//! `botgate run`: the gateway.

use crate::exit::Failure;
use crate::server::Server;
use crate::settings::ConfigFile;

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: ConfigFile,
}

pub async fn run(args: Args) -> Result<(), Failure> {
    let stop = crate::shutdown::signalled();
    let settings = args.file.load()?;
    settings.warn_of_doubtful_settings();
    let server = Server::start(&settings, settings.http()?).await?;
    let routes = botgate_api::probes(server.gateway.clone());
    server.serve(routes, stop).await
}
