//! The routes, and the way from a request to its answer. `assets/openapi.json` describes them.

use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::extract::Request;
use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderValue, Method};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodFilter, on};
use futures_util::future::{BoxFuture, ok};
use siltstone::Cancel;
use tokio::time::timeout;

use super::call::{Admission, Call};
use super::lane::Lane;
use super::metrics::Labels;
use super::problem::{Kind, Problem, Result};
use super::replicas::SHARE;
use super::server::Server;
use super::{changing, reading, report};
use crate::output::note;

type Reply = BoxFuture<'static, Result<Response>>;

pub struct Route {
    method: Method,
    path: &'static str,
    admission: Admission,
    /// Whether it needs no token.
    public: bool,
    handle: fn(Arc<Call>) -> Reply,
}

impl Route {
    pub fn labels(&'static self) -> Labels {
        (self.method.as_str(), self.path)
    }

    const fn new(
        method: Method,
        path: &'static str,
        lane: Lane,
        handle: fn(Arc<Call>) -> Reply,
    ) -> Self {
        Self { method, path, admission: Admission { lane, takes_at: false }, public: false, handle }
    }

    const fn public(path: &'static str, handle: fn(Arc<Call>) -> Reply) -> Self {
        Self {
            method: Method::GET,
            path,
            admission: Admission { lane: Lane::Status, takes_at: false },
            public: true,
            handle,
        }
    }

    const fn read(method: Method, path: &'static str, handle: fn(Arc<Call>) -> Reply) -> Self {
        Self {
            method,
            path,
            admission: Admission { lane: Lane::Read, takes_at: true },
            public: false,
            handle,
        }
    }

    const fn write(method: Method, path: &'static str, handle: fn(Arc<Call>) -> Reply) -> Self {
        Self::new(method, path, Lane::Write, handle)
    }
}

#[rustfmt::skip]
pub static ROUTES: &[Route] = &[
    Route::public("/", |_| asset("text/html; charset=utf-8", include_str!("assets/page.html"))),
    Route::public("/page.css", |_| asset("text/css; charset=utf-8", include_str!("assets/page.css"))),
    Route::public("/page.js", |_| asset("text/javascript; charset=utf-8", include_str!("assets/page.js"))),
    Route::public("/openapi.json", |_| asset("application/json", include_str!("assets/openapi.json"))),
    Route::public("/health", |call| Box::pin(reading::health(call))),
    Route::new(Method::GET, "/metrics", Lane::Status, |call| Box::pin(report::metrics(call))),
    Route::read(Method::POST, "/v1/search", |call| Box::pin(reading::search(call))),
    Route::read(Method::POST, "/v1/complete", |call| Box::pin(reading::complete(call))),
    Route::read(Method::GET, "/v1/schema", |call| Box::pin(reading::schema(call))),
    Route::new(Method::GET, "/v1/history", Lane::Read, |call| Box::pin(reading::history(call))),
    Route::read(Method::GET, "/v1/stats", |call| Box::pin(reading::stats(call))),
    Route::read(Method::GET, "/v1/documents/{id}", |call| Box::pin(reading::get(call))),
    Route::write(Method::PUT, "/v1/documents/{id}", |call| Box::pin(changing::put(call))),
    Route::write(Method::PATCH, "/v1/documents/{id}", |call| Box::pin(changing::patch(call))),
    Route::write(Method::DELETE, "/v1/documents/{id}", |call| Box::pin(changing::delete(call))),
    Route::write(Method::POST, "/v1/documents", |call| Box::pin(changing::import(call))),
    Route::write(Method::POST, "/v1/update", |call| Box::pin(changing::update(call))),
    Route::write(Method::POST, "/v1/changes", |call| Box::pin(changing::apply(call))),
    Route::read(Method::POST, "/v1/list", |call| Box::pin(reading::list(call))),
    Route::read(Method::GET, "/v1/meta", |call| Box::pin(reading::meta(call))),
    Route::new(Method::GET, "/v1/snapshots", Lane::Read, |call| Box::pin(reading::snapshots(call))),
    Route::write(Method::PUT, "/v1/snapshots/{name}", |call| Box::pin(changing::keep(call))),
    Route::write(Method::DELETE, "/v1/snapshots/{name}", |call| Box::pin(changing::forget(call))),
    Route::write(Method::POST, "/v1/snapshots/{name}/restore", |call| Box::pin(changing::restore(call))),
    Route::write(Method::POST, "/v1/upgrade", |call| Box::pin(changing::upgrade(call))),
    Route::read(Method::POST, SHARE, |call| Box::pin(reading::share(call))),
];

/// On every answer. Should markup ever reach the page, it can run no script and load nothing.
const HEADERS: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
         base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    ("x-content-type-options", "nosniff"),
    ("cross-origin-resource-policy", "same-origin"),
    ("cross-origin-opener-policy", "same-origin"),
    ("cache-control", "no-store"),
];

fn asset(media_type: &'static str, text: &'static str) -> Reply {
    Box::pin(ok(([(CONTENT_TYPE, media_type)], text).into_response()))
}

pub fn router(server: &Arc<Server>) -> Router {
    let handler = |route: Result<&'static Route, Kind>| {
        let server = server.clone();
        move |request: Request| answer(server, route, request)
    };
    let mut router = Router::new();
    for route in ROUTES {
        let method = MethodFilter::try_from(route.method.clone()).expect("a standard method");
        router = router.route(route.path, on(method, handler(Ok(route))));
    }
    router
        .method_not_allowed_fallback(handler(Err(Kind::WrongMethod)))
        .fallback(handler(Err(Kind::NoRoute)))
}

async fn answer(
    server: Arc<Server>,
    route: Result<&'static Route, Kind>,
    request: Request,
) -> Response {
    let start = Instant::now();
    let mut response = attempt(&server, route, request).await.unwrap_or_else(|problem| {
        if matches!(problem.kind, Kind::Internal | Kind::Damaged) {
            note(&problem.message);
        }
        problem.into_response()
    });
    for (name, value) in HEADERS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    server.metrics.record(
        route.map(Route::labels).unwrap_or_default(),
        response.status(),
        start.elapsed(),
    );
    response
}

async fn attempt(
    server: &Arc<Server>,
    route: Result<&'static Route, Kind>,
    request: Request,
) -> Result<Response> {
    let (request, body) = request.into_parts();
    server.guard.check(&request, route.is_ok_and(|route| route.public))?;
    let route =
        route.map_err(|kind| Problem::new(kind, "there is no such route: see /openapi.json"))?;
    let call = Call::admit(server, route.admission, request, body).await?;
    // This is dropped on a time-out, and also with the whole future if the client hangs up.
    let _cancel = CancelOnDrop(call.cancel.clone());
    let reply = (route.handle)(call);
    if route.admission.lane == Lane::Write {
        // Giving up on a commit would not stop it.
        return reply.await;
    }
    let limit = server.limits.timeout;
    let late = |_| Problem::new(Kind::Timeout, format!("no answer within {limit:?} (--timeout)"));
    timeout(limit, reply).await.map_err(late)?
}

struct CancelOnDrop(Cancel);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}
