//! The parts of a request, with refusals in the service's own form.

use std::convert::Infallible;
use std::time::Duration;

use axum::extract::FromRequestParts;
use axum::http::HeaderMap;
use axum::http::request::Parts;
use serde::de::DeserializeOwned;
use utoipa::IntoParams;

use crate::failure::{Code, Failure, Result};
use crate::shutdown::Shutdown;

const LONGEST_WAIT: Duration = Duration::from_secs(3600);
const KEY_BYTES: usize = 255;
const DEFAULT_PAGE: u64 = 50;
const LARGEST_PAGE: u64 = 1000;

/// A path that does not parse names nothing, so it is a 404.
pub(super) struct Path<T>(pub T);

impl<S: Send + Sync, T: DeserializeOwned + Send> FromRequestParts<S> for Path<T> {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        match axum::extract::Path::from_request_parts(parts, state).await {
            Ok(axum::extract::Path(value)) => Ok(Self(value)),
            Err(_) => Err(Failure::new(Code::NotFound, format!("{} holds no valid id", parts.uri.path()))),
        }
    }
}

/// A parameter with no value is the same as none, as when a form leaves a field blank.
pub(super) struct Query<T>(pub T);

impl<S: Sync, T: DeserializeOwned> FromRequestParts<S> for Query<T> {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let pairs = parts.uri.query().unwrap_or_default().split('&');
        let query = Vec::from_iter(pairs.filter(|pair| !matches!(pair.split_once('='), Some((_, ""))))).join("&");
        let pairs = form_urlencoded::parse(query.as_bytes());
        serde_path_to_error::deserialize(serde_urlencoded::Deserializer::new(pairs)).map(Self).map_err(|error| {
            let failure = Failure::new(Code::InvalidRequest, format!("in the query string: {}", error.inner()));
            if error.path().iter().next().is_some() { failure.at(error.path().to_string()) } else { failure }
        })
    }
}

/// The `limit` of a list.
pub(super) fn page_size(limit: Option<u64>) -> Result<u64> {
    match limit.unwrap_or(DEFAULT_PAGE) {
        size @ 1..=LARGEST_PAGE => Ok(size),
        _ => Err(Failure::invalid("limit", format!("must lie between 1 and {LARGEST_PAGE}"))),
    }
}

/// Cuts `items`, fetched with a limit of `size + 1`, down to a page. Returns its last item if there is a next page.
pub(super) fn cut_page<T>(items: &mut Vec<T>, size: u64) -> Option<&T> {
    let has_more = items.len() as u64 > size;
    items.truncate(size as usize);
    items.last().filter(|_| has_more)
}

fn text_header<'a>(headers: &'a HeaderMap, name: &str) -> Result<Option<&'a str>> {
    let text = headers.get(name).map(|value| value.to_str()).transpose();
    text.map_err(|_| Failure::invalid(name, "must be printable ASCII"))
}

#[derive(IntoParams)]
#[into_params(names("Idempotency-Key"), parameter_in = Header)]
pub(super) struct IdempotencyKey(
    /// A repeat of the request under the same key returns what the first made, for as long as that exists.
    #[param(nullable = false, min_length = 1, max_length = 255)]
    pub Option<String>,
);

impl<S: Sync> FromRequestParts<S> for IdempotencyKey {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        const NAME: &str = "Idempotency-Key";
        match text_header(&parts.headers, NAME)? {
            Some(key) if key.is_empty() || key.len() > KEY_BYTES => {
                Err(Failure::invalid(NAME, format!("must have 1 to {KEY_BYTES} characters; a UUID will do")))
            }
            key => Ok(Self(key.map(String::from))),
        }
    }
}

#[derive(IntoParams)]
#[into_params(names("Last-Event-ID"), parameter_in = Header)]
pub(super) struct LastEventId(
    /// Resumes after the event with this id. Empty is the same as absent.
    #[param(value_type = Option<String>, nullable = false, pattern = r"^(\+?[0-9]+)?$")]
    pub Option<u64>,
);

impl<S: Sync> FromRequestParts<S> for LastEventId {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        const NAME: &str = "Last-Event-ID";
        let id = text_header(&parts.headers, NAME)?.filter(|id| !id.is_empty()).map(str::parse).transpose();
        id.map(Self).map_err(|_| Failure::invalid(NAME, "must be the id of an event: a whole number"))
    }
}

/// How long the client would rather wait for the job to end (RFC 7240). A preference that is not understood is ignored.
#[derive(IntoParams)]
#[into_params(names("Prefer"), parameter_in = Header)]
pub(super) struct Wait(
    /// `wait=N` holds the reply until the job ends, for up to N seconds.
    #[param(value_type = Option<String>, nullable = false, example = "wait=30")]
    pub Option<Duration>,
);

impl Wait {
    /// Resolves when the time is up, or the service stops.
    pub fn patience(&self, shutdown: &Shutdown) -> Option<impl Future<Output = ()> + use<>> {
        let timeout = tokio::time::timeout(self.0?, shutdown.begun());
        Some(async { timeout.await.unwrap_or_default() })
    }
}

impl<S: Sync> FromRequestParts<S> for Wait {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        let headers = parts.headers.get_all("prefer").iter().filter_map(|value| value.to_str().ok());
        let wait = headers.flat_map(|header| header.split([',', ';'])).find_map(|preference| {
            let (_, value) = preference.split_once('=').filter(|(name, _)| name.trim().eq_ignore_ascii_case("wait"))?;
            Duration::try_from_secs_f64(value.trim().trim_matches('"').parse().ok()?).ok()
        });
        Ok(Self(wait.map(|wait| wait.min(LONGEST_WAIT))))
    }
}
