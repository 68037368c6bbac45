//! `pursuit health`: a probe for containers, which have no curl.

use std::net::ToSocketAddrs;
use std::time::Duration;

use super::address::{Address, reachable};
use crate::failure::{Code, Failure, Result};
use crate::http;

#[derive(clap::Args)]
pub(super) struct Health {
    #[command(flatten)]
    address: Address,
}

impl Health {
    pub fn run(self) -> Result<()> {
        let listen = &self.address.listen;
        let address =
            listen.to_socket_addrs()?.next().ok_or_else(|| Failure::invalid("--listen", "names no address"))?;
        let url = format!("http://{}/readyz", reachable(address));
        let client = http::client(false).no_proxy().timeout(Duration::from_secs(3));
        let probe = async { client.build()?.get(&url).send().await?.error_for_status() };
        let reply = tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(probe);
        reply.map(drop).map_err(|error| Failure::new(Code::Unavailable, format!("{url}: {}", http::root_cause(error))))
    }
}
