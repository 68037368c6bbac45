//! The path under which a proxy serves the API, which the links in a reply must start with.

use axum::body::Body;
use axum::http::{HeaderMap, HeaderValue, Request, header};
use axum::response::Response;
use bytes::Bytes;
use futures_util::TryStreamExt;

const LONGEST: usize = 256;
/// How every link to an output starts. Its quotes would be escaped in a user's text.
const LINK: &str = r#""href":"/v1/jobs/"#;

pub(super) struct Prefix(String);

impl Prefix {
    /// From `X-Forwarded-Prefix`. Only a plain path counts, so that no link leaves the site or breaks its JSON.
    pub fn of(headers: &HeaderMap) -> Option<Self> {
        let path = headers.get("x-forwarded-prefix")?.to_str().ok()?.trim_end_matches('/');
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"/-._~%".contains(&byte);
        let is_path = path.starts_with('/') && !path.starts_with("//") && path.len() <= LONGEST;
        (is_path && path.bytes().all(is_plain)).then(|| Self(path.into()))
    }

    /// Takes the prefix off a path that still has it. The Python client of release 0.1 puts its own before a link.
    pub fn strip<B>(request: &mut Request<B>) {
        let rest = Self::of(request.headers()).and_then(|prefix| {
            let rest = request.uri().path_and_query()?.as_str().strip_prefix(&prefix.0)?;
            rest.starts_with("/v1/").then(|| rest.parse().ok())?
        });
        if let Some(uri) = rest {
            *request.uri_mut() = uri;
        }
    }

    /// Jobs are stored with their links. They leave in whole pieces, be it as JSON or as events, so no link is cut.
    pub fn apply(self, mut response: Response) -> Response {
        let headers = response.headers_mut();
        let location = headers.get(header::LOCATION).and_then(|path| path.to_str().ok());
        if let Some(path) = location.and_then(|path| HeaderValue::try_from(format!("{}{path}", self.0)).ok()) {
            headers.insert(header::LOCATION, path);
        }
        let is_document = headers
            .get(header::CONTENT_TYPE)
            .is_some_and(|kind| kind == "application/json" || kind == "text/event-stream");
        // Downloads and the page's files have tags, and no links.
        if !is_document || headers.contains_key(header::ETAG) {
            return response;
        }
        headers.remove(header::CONTENT_LENGTH);
        let link = LINK.replacen('/', &format!("{}/", self.0), 1);
        let relink = move |piece: Bytes| String::from_utf8_lossy(&piece).replace(LINK, &link);
        response.map(|body| Body::from_stream(body.into_data_stream().map_ok(relink)))
    }
}
