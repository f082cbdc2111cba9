//! The signals that end the process, and one that must not.

/// Completes on SIGTERM or SIGINT.
///
/// Signals are caught from the call, not from the first poll. Call it before announcing that a
/// server is up, and a signal that comes at once still leads to a clean stop.
#[cfg(unix)]
pub fn signalled() -> impl Future<Output = ()> + Send + 'static {
    use tokio::signal::unix::{SignalKind, signal};

    let [terminate, interrupt] = [SignalKind::terminate(), SignalKind::interrupt()].map(|kind| {
        let listener = signal(kind);
        async move {
            match listener {
                Ok(mut listener) => drop(listener.recv().await),
                Err(error) => never(error).await,
            }
        }
    });
    async {
        tokio::select! {
            () = terminate => {}
            () = interrupt => {}
        }
    }
}

/// Completes on Ctrl-C.
#[cfg(not(unix))]
pub async fn signalled() {
    if let Err(error) = tokio::signal::ctrl_c().await {
        never(error).await;
    }
}

/// Makes a write past a file size limit fail as it does on a full disk, which the store rides
/// out. By default, SIGXFSZ would end the process.
#[cfg(unix)]
pub fn survive_file_size_limit() {
    use tokio::signal::unix::{SignalKind, signal};

    // The handler stays for the life of the process, though its listener is dropped.
    if let Err(error) = signal(SignalKind::from_raw(libc::SIGXFSZ)) {
        tracing::warn!(%error, "cannot catch SIGXFSZ; a file size limit will end the process");
    }
}

/// A signal that cannot be caught keeps its default action, which ends the process.
async fn never(error: std::io::Error) {
    tracing::warn!(%error, "cannot catch a stop signal; it will end the process without a drain");
    std::future::pending().await
}
