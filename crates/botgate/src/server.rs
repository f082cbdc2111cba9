//! The life of a gateway process: open the store, start the bots, serve, drain.

use std::net::SocketAddr;
use std::time::Duration;

use axum::{Router, extract::DefaultBodyLimit};
use botgate_gateway::{Gateway, Services, Traces};
use botgate_net::Http;
use botgate_store::{Options, Store};
use tokio::{net::TcpListener, time::timeout};

use crate::exit::Failure;
use crate::settings::Settings;

const CLOSE_LIMIT: Duration = Duration::from_secs(3);

pub struct Server {
    pub address: SocketAddr,
    pub gateway: Gateway,
    listener: TcpListener,
    pub store: Store,
    request_bytes: usize,
}

impl Server {
    /// The store and the port come first: a second process must fail before it logs in, which
    /// would evict the first.
    pub async fn start(settings: &Settings, http: Http) -> Result<Self, Failure> {
        let options = Options {
            lease_time: settings.lease_time.get(),
            tls: http.tls_config().clone(),
        };
        let store = Store::open(&settings.store_location()?, &options).await;
        let store = store.map_err(Failure::runtime)?;
        let cannot_listen =
            |error| Failure::Runtime(format!("cannot listen on {}: {error}", settings.listen));
        let listener = TcpListener::bind(settings.listen)
            .await
            .map_err(cannot_listen)?;
        let address = listener.local_addr().map_err(cannot_listen)?;
        let traces = settings
            .traces
            .as_ref()
            .map(|traces| Traces::start(traces, &http));
        let services = Services {
            traces: traces.transpose().map_err(Failure::usage)?,
            ..settings.services(http, store.clone())
        };
        let gateway = Gateway::start(services, &settings.bots).map_err(Failure::usage)?;
        tracing::info!(%address, version = env!("CARGO_PKG_VERSION"), "listening");
        Ok(Self {
            address,
            gateway,
            listener,
            store,
            request_bytes: settings.limits.request_bytes,
        })
    }

    /// Serves `routes` until `stop`, and through the drain that follows, so that probes see it.
    pub async fn serve(
        self,
        routes: Router,
        stop: impl Future<Output = ()>,
    ) -> Result<(), Failure> {
        let routes = routes.layer(DefaultBodyLimit::max(self.request_bytes));
        let lifetime = async {
            stop.await;
            tracing::info!("draining");
            self.gateway.drain().await;
            if timeout(CLOSE_LIMIT, self.store.close()).await.is_err() {
                tracing::warn!("the store did not close in time; any leases will run out");
            }
        };
        tokio::select! {
            () = lifetime => Ok(()),
            ended = axum::serve(self.listener, routes) => ended.map_err(Failure::runtime),
        }
    }
}
