//! The embedded pages. Their files are compiled into the binary and served as they are.

use axum::Router;
use axum::http::header;
use axum::routing::{MethodRouter, get};

/// Scripts, styles and requests stay on this origin, and no string can become markup.
const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; \
    img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; \
    frame-ancestors 'none'; require-trusted-types-for 'script'";

/// A file under `web/`.
#[derive(Clone, Copy)]
struct Asset {
    path: &'static str,
    body: &'static str,
}

macro_rules! asset {
    ($path:literal) => {
        Asset {
            path: $path,
            body: include_str!(concat!("../web/", $path)),
        }
    };
}

const SHARED_ASSETS: &[Asset] = &[
    asset!("shared/actions.js"),
    asset!("shared/base.css"),
    asset!("shared/dom.js"),
    asset!("shared/end-follower.js"),
    asset!("shared/entries.js"),
    asset!("shared/icons.js"),
    asset!("shared/json-view.css"),
    asset!("shared/json-view.js"),
    asset!("shared/loose.js"),
    asset!("shared/quick-replies.js"),
    asset!("shared/rich-content.css"),
    asset!("shared/rich-content.js"),
    asset!("shared/tokens.css"),
    asset!("shared/transcript.css"),
    asset!("shared/transcript.js"),
];

const DEMO_INDEX: Asset = asset!("demo/index.html");

const DEMO_ASSETS: &[Asset] = &[
    asset!("demo/composer.js"),
    asset!("demo/conversation.js"),
    asset!("demo/demo.css"),
    asset!("demo/icon.svg"),
    asset!("demo/inspector.js"),
    asset!("demo/main.js"),
    asset!("demo/simulator.js"),
];

/// The demo's chat page at `/`, with its files under `/assets/`.
pub fn demo_page() -> Router {
    let page = Router::new().route("/", DEMO_INDEX.serve());
    SHARED_ASSETS
        .iter()
        .chain(DEMO_ASSETS)
        .fold(page, |router, asset| {
            router.route(&format!("/assets/{}", asset.path), asset.serve())
        })
}

impl Asset {
    fn serve(self) -> MethodRouter {
        let headers = [
            (header::CONTENT_TYPE, self.content_type()),
            (header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY),
            (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (header::REFERRER_POLICY, "no-referrer"),
            // The addresses carry no version, so a cached file could outlive an upgrade.
            (header::CACHE_CONTROL, "no-cache"),
        ];
        get((headers, self.body))
    }

    fn content_type(self) -> &'static str {
        match self.path.rsplit('.').next() {
            Some("html") => "text/html; charset=utf-8",
            Some("css") => "text/css; charset=utf-8",
            Some("js") => "text/javascript; charset=utf-8",
            Some("svg") => "image/svg+xml",
            _ => "text/plain; charset=utf-8",
        }
    }
}
