//! Every route. The router is built from this table, and a test compares it with the spec.

use axum::{
    handler::Handler,
    http::Method,
    routing::{self, MethodRouter},
};

use super::{Admin, activity, bots, lists, tester};

pub(super) fn table() -> Vec<Route> {
    vec![
        get("/bots", bots::list),
        get("/bots/{bot}", bots::show),
        get("/bots/{bot}/history", lists::history),
        get("/bots/{bot}/conversations", lists::conversations),
        get("/bots/{bot}/errors", lists::errors),
        get("/bots/{bot}/activity", activity::show),
        post("/bots/{bot}/start", bots::start),
        post("/bots/{bot}/stop", bots::stop),
        post("/bots/{bot}/check", bots::check),
        post("/bots/{bot}/test", tester::turn),
    ]
}

pub(super) struct Route {
    pub method: Method,
    pub path: &'static str,
    pub handler: MethodRouter<Admin>,
}

fn get<T: 'static>(path: &'static str, handler: impl Handler<T, Admin>) -> Route {
    Route {
        method: Method::GET,
        path,
        handler: routing::get(handler),
    }
}

fn post<T: 'static>(path: &'static str, handler: impl Handler<T, Admin>) -> Route {
    Route {
        method: Method::POST,
        path,
        handler: routing::post(handler),
    }
}
