//! Who may reach the service: its flags, the checks that keep foreign web pages out, and CORS.

use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;

use axum::body::{Body, HttpBody};
use axum::extract::Request;
use axum::http::uri::Authority;
use axum::http::{HeaderValue, Method, StatusCode, Uri, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use clap::builder::BoolishValueParser;
use futures_util::StreamExt;

use super::keys::{Keys, unauthorized};
use crate::failure::{Code, Failure, Result};
use crate::owner::Owner;

#[derive(clap::Args)]
#[command(next_help_heading = "Access")]
pub(crate) struct AccessFlags {
    /// A file with lines of `owner key`; each owner then sees only its own jobs and arrays. SIGHUP reads it again
    #[arg(long, env = "PURSUIT_API_KEYS", value_name = "FILE")]
    api_keys: Option<PathBuf>,
    /// Listen beyond loopback even with no keys
    #[arg(long, env = "PURSUIT_ALLOW_ANONYMOUS", value_parser = BoolishValueParser::new())]
    allow_anonymous: bool,
    /// Domain names under which a server with no keys is reached
    #[arg(long, env = "PURSUIT_ALLOWED_HOSTS", value_name = "NAME,…", value_delimiter = ',', value_parser = parse_host)]
    allowed_hosts: Vec<String>,
    /// Origins whose web pages may call the API, such as https://app.example.com
    #[arg(long, env = "PURSUIT_CORS_ORIGINS", value_name = "ORIGIN,…", value_delimiter = ',',
          value_parser = parse_origin)]
    cors_origins: Vec<String>,
}

fn parse_host(text: &str) -> Result<String, &'static str> {
    host_name(text.trim()).ok_or("must be a host name, such as pursuit.example.com")
}

fn parse_origin(text: &str) -> Result<String, &'static str> {
    let uri = text.trim().parse::<Uri>().ok().filter(|uri| uri.path() == "/");
    let origin = uri.and_then(|uri| Some(format!("{}://{}", uri.scheme()?, uri.authority()?).to_ascii_lowercase()));
    origin.ok_or("must be a scheme and a host, such as https://app.example.com")
}

/// `Example.com:8080` gives `example.com`.
fn host_name(authority: &str) -> Option<String> {
    Some(authority.parse::<Authority>().ok()?.host().trim_end_matches('.').to_ascii_lowercase())
}

pub(crate) struct Access {
    pub keys: Option<Keys>,
    hosts: Vec<String>,
    origins: Vec<String>,
    is_loopback: bool,
}

impl AccessFlags {
    /// The rules for a server that is to listen on `listen`, which resolves to `addresses`.
    pub fn resolve(self, listen: &str, addresses: &[SocketAddr]) -> Result<Access> {
        let read = |path: PathBuf| {
            Keys::read(path.clone()).map_err(|failure| failure.context(path.display()).at("--api-keys"))
        };
        let keys = self.api_keys.map(read).transpose()?;
        let is_loopback = addresses.iter().all(|address| address.ip().to_canonical().is_loopback());
        if !is_loopback && keys.is_none() && !self.allow_anonymous {
            let detail = format!(
                "on {listen}, anyone on the network could read and delete every job; \
                 give --api-keys, or --allow-anonymous if that is meant"
            );
            return Err(Failure::invalid("--listen", detail));
        }
        let hosts = self.allowed_hosts.into_iter().chain(host_name(listen)).collect();
        Ok(Access { keys, hosts, origins: self.cors_origins, is_loopback })
    }
}

impl Access {
    /// The owner of jobs that the server submits itself.
    pub fn first_owner(&self) -> Owner {
        self.keys.as_ref().and_then(Keys::first_owner).unwrap_or_default()
    }

    pub(super) async fn guard(&self, request: Request, next: Next) -> Response {
        let origin = request.headers().get(header::ORIGIN);
        let invited = origin.filter(|origin| self.origins.iter().any(|known| *origin == known)).cloned();
        let mut response = match self.check(&request, invited.is_some()) {
            Err(failure) => failure.into_response(),
            Ok(()) if invited.is_some() && request.method() == Method::OPTIONS => preflight(&request),
            Ok(()) => self.until_revoked(request, next).await,
        };
        let headers = response.headers_mut();
        headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        if !self.origins.is_empty() {
            headers.append(header::VARY, HeaderValue::from_static("origin"));
        }
        if let Some(origin) = invited {
            let exposed = HeaderValue::from_static(
                "location, retry-after, content-disposition, content-range, accept-ranges, etag, x-request-id",
            );
            headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin);
            headers.insert(header::ACCESS_CONTROL_EXPOSE_HEADERS, exposed);
        }
        response
    }

    /// A long wait, a stream or a download ends when its key is revoked.
    async fn until_revoked(&self, request: Request, next: Next) -> Response {
        let revocation = self.keys.as_ref().and_then(|keys| keys.revocation(request.headers()));
        let Some(mut revoked) = revocation.map(Box::pin) else { return next.run(request).await };
        let response = tokio::select! {
            biased;
            response = next.run(request) => response,
            () = &mut revoked => return unauthorized("this API key has been revoked").into_response(),
        };
        match response.body().size_hint().exact() {
            Some(_) => response,
            None => response.map(|body| Body::from_stream(body.into_data_stream().take_until(revoked))),
        }
    }

    /// A browser sends no key by itself, so a server with keys needs neither check.
    fn check(&self, request: &Request, is_invited: bool) -> Result<()> {
        if self.keys.is_some() {
            return Ok(());
        }
        let text = |name| request.headers().get(name).map(|value: &HeaderValue| value.to_str().unwrap_or_default());
        let host = text(header::HOST);
        if host.is_some_and(|host| !host_name(host).is_some_and(|name| self.is_own(&name))) {
            let detail = "the server does not go by this name; add it to --allowed-hosts, or use --api-keys";
            return Err(Failure::new(Code::Forbidden, detail).at("Host"));
        }
        let is_same =
            |origin: &str| origin.split_once("://").zip(host).is_some_and(|((_, a), b)| a.eq_ignore_ascii_case(b));
        if !is_invited && text(header::ORIGIN).is_some_and(|origin| !is_same(origin)) {
            let detail = "pages of another origin may not call this server, unless it is in --cors-origins";
            return Err(Failure::new(Code::Forbidden, detail).at("Origin"));
        }
        Ok(())
    }

    /// A foreign site can point its own domain at this machine. It cannot own an address, `localhost`, or a name with
    /// no dot, such as a container's.
    fn is_own(&self, name: &str) -> bool {
        name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
            || name.rsplit('.').next() == Some("localhost")
            || (!self.is_loopback && !name.contains('.'))
            || self.hosts.iter().any(|known| known == name)
    }
}

fn preflight(request: &Request) -> Response {
    let asked = request.headers().get(header::ACCESS_CONTROL_REQUEST_HEADERS).cloned();
    let headers = [
        (header::ACCESS_CONTROL_ALLOW_METHODS, HeaderValue::from_static("GET, POST, DELETE")),
        (header::ACCESS_CONTROL_ALLOW_HEADERS, asked.unwrap_or(HeaderValue::from_static("content-type"))),
        (header::ACCESS_CONTROL_MAX_AGE, HeaderValue::from_static("600")),
    ];
    (StatusCode::NO_CONTENT, headers).into_response()
}
