//! Every route. The router is built from this table, and a test compares it with the spec.

use axum::{
    handler::Handler,
    http::Method,
    routing::{self, MethodRouter},
};

use super::Admin;

pub(super) fn table() -> Vec<Route> {
    vec![]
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
