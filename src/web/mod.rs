//! The web page: files built into the binary, and their routes. They hold no user's data, so they need no key.

mod files;

use axum::Router;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get};
use bytes::Bytes;

use crate::failure::Result;

/// Nothing inline and nothing from elsewhere, and no script may turn a string into markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
                      base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
                      require-trusted-types-for 'script'; trusted-types 'none'";

/// `openapi` is the API's document. The page gets it as JSON, which a browser can read.
pub(crate) fn router<S: Clone + Send + Sync + 'static>(openapi: &serde_json::Value) -> Result<Router<S>> {
    let router = Router::new()
        .route("/", serve("index.html", files::INDEX))
        .route("/assets/diabetes.csv", serve("diabetes.csv", files::DIABETES))
        .route("/assets/openapi.json", serve("openapi.json", serde_json::to_vec(openapi)?));
    Ok(files::ASSETS
        .iter()
        .fold(router, |router, &(name, body)| router.route(&format!("/assets/{name}"), serve(name, body))))
}

/// The browser checks its copy at each load, so that it never mixes the scripts of two versions.
fn serve<S: Clone + Send + Sync + 'static>(name: &'static str, body: impl Into<Bytes>) -> MethodRouter<S> {
    let body = body.into();
    let tag = format!("\"{}\"", &blake3::hash(&body).to_hex()[..16]);
    get(async move |request: HeaderMap| -> Response {
        let headers = [
            (header::CONTENT_TYPE, media_type(name)),
            (header::CONTENT_SECURITY_POLICY, POLICY),
            (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (header::CACHE_CONTROL, "no-cache"),
            (header::ETAG, &tag),
        ];
        // A proxy that compresses puts `W/` before the tag.
        let known = request.get(header::IF_NONE_MATCH).and_then(|value| value.to_str().ok());
        if known.is_some_and(|known| known.contains(&tag)) {
            return (StatusCode::NOT_MODIFIED, headers).into_response();
        }
        (headers, body).into_response()
    })
}

fn media_type(name: &str) -> &'static str {
    match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        Some("json") => "application/json",
        _ => "text/plain; charset=utf-8",
    }
}
