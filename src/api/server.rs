//! Connections: accepting them, dropping those that stall, and closing them at shutdown.

use std::pin::pin;
use std::time::Duration;

use axum::Router;
use axum::serve::Listener;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;

use super::prefix::Prefix;
use crate::shutdown::Shutdown;

/// How long a client may go on sending a body that has been refused.
const LINGER: Duration = Duration::from_secs(10);

/// Returns after a shutdown, when the requests under way have been answered.
pub(super) async fn serve(mut listener: TcpListener, router: Router, timeout: Duration, shutdown: Shutdown) {
    let (mut connections, mut stopping) = (JoinSet::new(), pin!(shutdown.begun()));
    loop {
        tokio::select! {
            // This one waits out errors, such as a want of descriptors.
            (socket, _) = Listener::accept(&mut listener) => {
                connections.spawn(converse(socket, router.clone(), timeout, shutdown.clone()));
            }
            Some(_) = connections.join_next() => {}
            () = &mut stopping => break,
        }
    }
    drop(listener);
    while connections.join_next().await.is_some() {}
}

async fn converse(mut socket: TcpStream, router: Router, timeout: Duration, shutdown: Shutdown) {
    // Otherwise the tail of a reply can wait 40 ms for the client's delayed acknowledgement.
    let _ = socket.set_nodelay(true);
    // The kernel drops a client that has stopped reading, which frees its stream.
    #[cfg(target_os = "linux")]
    let _ = socket2::SockRef::from(&socket).set_tcp_user_timeout(Some(timeout));

    exchange(&mut socket, router, timeout, &shutdown).await;
    let _ = socket.shutdown().await;
    // Closing on unread bytes resets the connection, and the client would see that in place of the refusal.
    let mut sink = tokio::io::sink();
    tokio::select! {
        _ = tokio::time::timeout(LINGER, tokio::io::copy(&mut socket, &mut sink)) => {}
        () = shutdown.begun() => {}
    }
}

/// Answers requests until either side is done.
async fn exchange(socket: &mut TcpStream, router: Router, timeout: Duration, shutdown: &Shutdown) {
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(timeout);
    let router = TowerToHyperService::new(router);
    let service = service_fn(|mut request| {
        Prefix::strip(&mut request);
        router.call(request)
    });
    let mut connection = pin!(http.serve_connection(TokioIo::new(socket), service));
    let outcome = tokio::select! {
        outcome = &mut connection => outcome,
        () = shutdown.begun() => {
            connection.as_mut().graceful_shutdown();
            connection.await
        }
    };
    if let Err(error) = outcome {
        tracing::debug!(%error, "a connection broke");
    }
}
