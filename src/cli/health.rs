//! `pursuit health`: a probe for containers, which have no curl.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};
use std::time::Duration;

use super::serve::Address;
use crate::failure::{Code, Failure, Result};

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
        let config = ureq::Agent::config_builder().proxy(None).timeout_global(Some(Duration::from_secs(3)));
        let reply = config.build().new_agent().get(&url).call();
        reply.map(drop).map_err(|error| Failure::new(Code::Unavailable, format!("{url}: {error}")))
    }
}

/// Where a client on this machine finds a server that listens on `address`.
pub(super) fn reachable(mut address: SocketAddr) -> SocketAddr {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() });
    }
    address
}
