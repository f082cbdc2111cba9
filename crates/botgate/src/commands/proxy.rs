//! `botgate proxy`: the Custom Endpoint API in front of any backend.

use botgate_api::Proxy;

use crate::exit::Failure;
use crate::reload::Hangups;
use crate::server::{bind, close_store, open_store};
use crate::settings::ConfigFile;

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: ConfigFile,
}

pub async fn run(args: Args) -> Result<(), Failure> {
    let stop = crate::shutdown::signalled();
    let mut hangups = Hangups::catch();
    let settings = args.file.load()?;
    let Some(section) = &settings.proxy else {
        let advice = "the file has no `proxy` section; for a gateway's file, use `botgate run`";
        return Err(Failure::usage(advice));
    };
    let http = settings.http()?;
    let store = open_store(&settings, &http).await?;
    let services = settings.services(http, store.clone());
    let proxy = Proxy::new(section, &services).map_err(Failure::usage)?;
    let (probes, address) = bind(settings.listen).await?;
    let (api, api_address) = bind(section.listen).await?;
    tracing::info!(%address, version = env!("CARGO_PKG_VERSION"), "listening");
    tracing::info!(api = "proxy", address = %api_address, "listening");

    let ignore_hangups = async {
        loop {
            hangups.next().await;
            tracing::warn!("the proxy does not reload its configuration; restart it");
        }
    };
    // The probes go on through the drain, so that they show it.
    let ended = tokio::select! {
        ended = proxy.serve(api, section, &services, stop) => ended.map_err(Failure::Usage),
        ended = axum::serve(probes, proxy.probes()) => ended.map_err(Failure::runtime),
        ended = ignore_hangups => ended,
    };
    close_store(store).await;
    ended
}
