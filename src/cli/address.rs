//! Where a server listens, and where it is then found.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};

#[derive(clap::Args)]
pub(super) struct Address {
    /// The address that the server listens on
    #[arg(long, env = "PURSUIT_LISTEN", value_name = "HOST:PORT", default_value = "127.0.0.1:8080")]
    pub listen: String,
}

/// Where a client on this machine finds a server that listens on `address`.
pub(super) fn reachable(mut address: SocketAddr) -> SocketAddr {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() });
    }
    address
}
