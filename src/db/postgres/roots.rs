//! Trusting the roots of `sslrootcert` and no others.
//!
//! sqlx adds them to the system's, and has no setting against that. But it builds its TLS configuration once, at the
//! first handshake of any clone of the options, and reads the system's roots from `SSL_CERT_FILE` if that is set. So
//! one handshake is begun with a socket of our own, while that variable names the file.

use std::env;
use std::net::Ipv4Addr;
use std::path::Path;

use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use sqlx::ConnectOptions;
use sqlx::postgres::PgConnectOptions;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;

use crate::failure::{Failure, Result};

/// # Safety
///
/// The process must have no other thread.
pub(super) unsafe fn trust_only(options: &PgConnectOptions, file: &Path) -> Result<()> {
    CertificateDer::from_pem_file(file)
        .map_err(|error| Failure::internal(format!("sslrootcert {} holds no certificate: {error}", file.display())))?;
    let set = |name, value: Option<&std::ffi::OsStr>| match value {
        // SAFETY: there is no other thread, and those of the handshake's runtime have been joined when it returns.
        Some(value) => unsafe { env::set_var(name, value) },
        // SAFETY: as above.
        None => unsafe { env::remove_var(name) },
    };
    let before = ["SSL_CERT_FILE", "SSL_CERT_DIR"].map(|name| (name, env::var_os(name)));
    set("SSL_CERT_FILE", Some(file.as_os_str()));
    set("SSL_CERT_DIR", None);
    let outcome = begin_handshake(options.clone());
    before.iter().for_each(|(name, value)| set(name, value.as_deref()));
    outcome
}

fn begin_handshake(options: PgConnectOptions) -> Result<()> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let options = options.hostaddr(Ipv4Addr::LOCALHOST).port(listener.local_addr()?.port());
        // PostgreSQL's protocol: eight bytes ask for TLS, `S` agrees, and the client's hello follows.
        let hello = async {
            let (mut socket, _) = listener.accept().await?;
            socket.read_u64().await?;
            socket.write_all(b"S").await?;
            socket.read_u8().await
        };
        tokio::select! {
            Ok(_) = hello => Ok(()),
            Err(error) = options.connect() => Err(Failure::internal(error)),
        }
    })
}
