//! Who may be called, and how a message is signed.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_PAD_INDIFFERENT};
use hmac::{Hmac, KeyInit, Mac};
use reqwest::Url;
use sha2::Sha256;

use crate::failure::{Failure, Result};

const URL_BYTES: usize = 2000;
/// The least that the specification allows.
const SECRET_BYTES: usize = 24;

#[derive(clap::Args)]
#[command(next_help_heading = "Webhooks")]
pub(crate) struct WebhookFlags {
    /// The hosts that a job's webhook may name; one with no port allows the default of http and https [default: none]
    #[arg(long, env = "PURSUIT_WEBHOOK_HOSTS", value_name = "HOST[:PORT],…", value_delimiter = ',')]
    #[arg(value_parser = parse_host, requires = "webhook_secret")]
    webhook_hosts: Vec<Host>,
    /// The key that signs them: whsec_ and then base64. With several, each message has a signature by each
    // Parsed later, since clap would repeat a faulty value.
    #[arg(long, env = "PURSUIT_WEBHOOK_SECRET", value_name = "KEY,…", value_delimiter = ',', hide_env_values = true)]
    webhook_secret: Vec<String>,
}

#[derive(Clone, PartialEq)]
struct Host {
    name: String,
    port: Option<u16>,
}

fn parse_host(text: &str) -> Result<Host, &'static str> {
    let text = text.trim();
    let url = Url::parse(&format!("http://{text}")).ok().filter(|_| !text.contains(['/', '@', '?', '#', '*']));
    let host = url.and_then(|url| {
        // A URL leaves out the port that is its scheme's default.
        let port = url.port().or(text.ends_with(":80").then_some(80));
        Some(Host { name: url.host_str()?.into(), port })
    });
    host.ok_or("must be a host, and perhaps a port, such as hooks.example.com or 10.0.0.5:9000")
}

#[derive(Clone)]
pub(crate) struct Webhooks {
    hosts: Vec<Host>,
    secrets: Vec<Hmac<Sha256>>,
}

impl WebhookFlags {
    pub fn resolve(self) -> Result<Webhooks> {
        let read = |text: &String| {
            let key = STANDARD_PAD_INDIFFERENT.decode(text.trim().strip_prefix("whsec_")?).ok()?;
            Hmac::new_from_slice(&key).ok().filter(|_| key.len() >= SECRET_BYTES)
        };
        let secrets = self.webhook_secret.iter().map(read).collect::<Option<_>>().ok_or_else(|| {
            let detail =
                format!("must be whsec_ and {SECRET_BYTES} bytes or more in base64: whsec_$(openssl rand -base64 32)");
            Failure::invalid("--webhook-secret", detail)
        })?;
        Ok(Webhooks { hosts: self.webhook_hosts, secrets })
    }
}

impl Webhooks {
    /// Whether no host may be called.
    pub(super) fn are_off(&self) -> bool {
        self.hosts.is_empty()
    }

    /// The URL, if it may be called.
    pub fn check(&self, text: &str) -> Result<Url> {
        let refuse = |detail: &str| Err(Failure::invalid("webhook", detail));
        if self.are_off() {
            return refuse("this server calls no webhooks; start it with --webhook-hosts and --webhook-secret");
        }
        let is_plain = text.len() <= URL_BYTES && !text.contains(char::is_control);
        let url = Url::parse(text).ok().filter(|url| is_plain && matches!(url.scheme(), "http" | "https"));
        let Some(url) = url else {
            return refuse(&format!("must be an http or https URL of at most {URL_BYTES} bytes"));
        };
        let allows = |Host { name, port }: &Host| {
            url.host_str() == Some(name) && (*port == url.port() || *port == url.port_or_known_default())
        };
        if !url.username().is_empty() || url.password().is_some() {
            refuse("may have no user or password; the signature shows who sent the message")
        } else if !self.hosts.iter().any(allows) {
            refuse("its host and port are not among the server's --webhook-hosts")
        } else {
            Ok(url)
        }
    }

    /// The value of `webhook-signature`.
    pub(super) fn sign(&self, id: &str, timestamp: u64, body: &str) -> String {
        let sign = |secret: &Hmac<Sha256>| {
            let mac = secret.clone().chain_update(format!("{id}.{timestamp}.")).chain_update(body);
            format!("v1,{}", STANDARD.encode(mac.finalize().into_bytes()))
        };
        Vec::from_iter(self.secrets.iter().map(sign)).join(" ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with(hosts: &[&str], secret: &str) -> Webhooks {
        let webhook_hosts = hosts.iter().map(|host| parse_host(host).unwrap()).collect();
        WebhookFlags { webhook_hosts, webhook_secret: vec![secret.into()] }.resolve().unwrap()
    }

    const SECRET: &str = "whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=";

    /// The figure is that of Python's `hmac`.
    #[test]
    fn the_signature_covers_the_id_the_time_and_the_body() {
        assert_eq!(
            with(&[], SECRET).sign("msg_1", 1_700_000_000, "{}"),
            "v1,2c4VI0bO4Wd5svqP2unEA9pCk0dTAXr/elrHCJ+/efk="
        );
    }

    /// Only text is looked at: nothing is called.
    #[test]
    fn a_url_must_have_a_listed_host_and_port() {
        let webhooks = with(&["Hooks.Example", "other.example:443", "[::1]:9000"], SECRET);
        for url in
            ["https://hooks.example/a?b", "http://HOOKS.example:80", "https://other.example", "http://[::1]:9000/"]
        {
            assert!(webhooks.check(url).is_ok(), "{url}");
        }
        for url in [
            "https://hooks.example:8443",
            "http://other.example",
            "https://a.hooks.example",
            "https://hooks.example@third.example",
            "https://user@hooks.example",
            "ftp://hooks.example",
            "hooks.example",
        ] {
            assert!(webhooks.check(url).is_err(), "{url}");
        }
        assert!(["https://hooks.example", "*.example", ""].iter().all(|host| parse_host(host).is_err()));
    }
}
