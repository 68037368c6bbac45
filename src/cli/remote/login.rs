//! The flags that name a server.

use std::sync::Arc;
use std::time::Duration;

use reqwest::Url;
use reqwest::header::HeaderValue;

use super::transport::{self, Remote};
use crate::failure::{Failure, Result};
use crate::http;

#[derive(clap::Args)]
pub(in crate::cli) struct Login {
    /// The server's address, such as https://pursuit.example.org
    #[arg(long, env = "PURSUIT_SERVER", value_name = "URL", global = true, hide_env_values = true)]
    server: Option<String>,
    /// The key, for a server that asks for one
    #[arg(long, env = "PURSUIT_API_KEY", value_name = "KEY", global = true, hide_env_values = true)]
    api_key: Option<String>,
}

impl Login {
    pub fn names_a_server(&self) -> bool {
        self.server.as_ref().is_some_and(|server| !server.is_empty())
    }

    pub fn connect(&self) -> Result<Remote> {
        let server = self.server.as_deref().filter(|_| self.names_a_server()).unwrap_or("127.0.0.1:8080");
        let url = format!("{}{}", if server.contains("://") { "" } else { "http://" }, server.trim_end_matches('/'));
        let uri = Url::parse(&url).ok().filter(|uri| matches!(uri.scheme(), "http" | "https"));
        let uri = uri.ok_or_else(|| Failure::invalid("--server", "must be an address like http://127.0.0.1:8080"))?;
        let key = self.api_key.as_deref().map(str::trim).filter(|key| !key.is_empty());
        let authorization = key.map(|key| HeaderValue::try_from(format!("Bearer {key}"))).transpose();
        let authorization = authorization.map_err(|_| Failure::invalid("--api-key", "holds a control character"))?;

        let mut client = http::client(uri.scheme() == "https")
            .user_agent(http::COMMAND_LINE)
            .connect_timeout(Duration::from_secs(10));
        if matches!(uri.host_str(), Some("localhost" | "127.0.0.1" | "[::1]")) {
            client = client.no_proxy();
        }
        #[cfg(target_os = "linux")]
        let client = client.tcp_user_timeout(transport::SILENCE);
        let client = client.build().map_err(|error| Failure::internal(http::root_cause(error)))?;
        let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()?.into();
        Ok(Remote { client, runtime, url, authorization, has_answered: Arc::default() })
    }
}
