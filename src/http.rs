//! The HTTP client, for S3, webhooks and the command line.

use std::error::Error;
use std::iter::successors;

use reqwest::redirect::Policy;
use reqwest::{Client, ClientBuilder};

/// The `User-Agent` of the command line.
pub(crate) const COMMAND_LINE: &str = "pursuit-cli";

/// Must come before any client is built.
pub(crate) fn choose_ciphers() {
    // It fails only if there is a provider already.
    #[allow(deprecated, reason = "ring has no post-quantum key exchange, and the provider that does is slow to build")]
    let _ = rustls::crypto::ring::default_provider().install_default();
}

/// A client that follows no redirect. Without `tls` it reads no root certificates, which a machine may lack.
pub(crate) fn client(tls: bool) -> ClientBuilder {
    choose_ciphers();
    let client = Client::builder().http1_only().redirect(Policy::none());
    if tls { client } else { client.tls_certs_only([]) }
}

/// An error and those that led to it.
pub(crate) fn causes<'a>(error: &'a (dyn Error + 'static)) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    successors(Some(error), |&error| error.source())
}

/// What went wrong in the end, such as "Connection refused". It leaves out the URL, which may hold a secret.
pub(crate) fn root_cause(error: reqwest::Error) -> String {
    causes(&error.without_url()).last().map(ToString::to_string).unwrap_or_default()
}
