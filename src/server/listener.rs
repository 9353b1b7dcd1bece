//! Accepts connections, and ends them in good order.

use std::io;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;

use super::stall::Impatient;
use super::{Phase, Service, routes};

/// How long the requests that are under way get to finish.
const GRACE: Duration = Duration::from_secs(20);
/// The streams of a replica that stops all come to the others at once.
const BACKLOG: u32 = 4096;
/// Bounds the headers of a request, and what is queued for a client that reads slowly.
const BUFFER_BYTES: usize = 64 << 10;
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(250);

pub(super) async fn serve(service: &Arc<Service>, tls: Option<TlsAcceptor>) -> io::Result<()> {
    let address = service.options.listen;
    let listener = bind(address)
        .map_err(|error| io::Error::other(format!("cannot listen on `{address}`: {error}")))?;
    let mut drained = pin!(drain(service, stop_signal()?));
    let (router, mut connections) = (routes::router(service), JoinSet::new());
    log::info!(
        "listening on {}://{}",
        if tls.is_some() { "https" } else { "http" },
        listener.local_addr()?
    );
    loop {
        tokio::select! {
            () = &mut drained => break,
            Some(_) = connections.join_next() => {}
            accepted = listener.accept() => match accepted {
                Ok((socket, _)) => _ = connections.spawn(greet(socket, tls.clone(), router.clone(), Arc::clone(service))),
                // Mostly the process is out of file descriptors, which to try again at once cannot mend.
                Err(error) => {
                    log::error!("cannot accept a connection: {error}");
                    sleep(PAUSE_AFTER_ERROR).await;
                }
            },
        }
    }
    drop(listener);
    service.phase.send_replace(Phase::Stopping);
    if timeout(GRACE, async { while connections.join_next().await.is_some() {} }).await.is_err() {
        log::warn!("cut off {} connections", connections.len());
    }
    Ok(())
}

fn bind(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // On Windows this would let another process take the port.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

async fn drain(service: &Service, told_to_stop: impl Future<Output = ()>) {
    told_to_stop.await;
    log::info!("stopping");
    service.phase.send_replace(Phase::Draining);
    sleep(service.options.drain).await;
}

#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move { _ = interrupt.recv().await })
}

async fn greet(socket: TcpStream, tls: Option<TlsAcceptor>, router: Router, service: Arc<Service>) {
    // Without it an event would wait for the client to acknowledge the one before.
    let _ = socket.set_nodelay(true);
    let patience = service.options.limits.client_timeout;
    let socket = Impatient::new(socket, patience);
    match tls {
        None => converse(socket, router, &service).await,
        // Boxed, or each plain connection would carry the room for TLS.
        Some(tls) => {
            if let Ok(Ok(socket)) =
                Box::pin(timeout(patience, tls.accept(socket))).await.map(|it| it.map(Box::new))
            {
                converse(socket, router, &service).await;
            }
        }
    }
}

/// An error here is the client's going away or misbehaving, which is not the operator's concern.
async fn converse(socket: impl AsyncRead + AsyncWrite + Unpin, router: Router, service: &Service) {
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(service.options.limits.client_timeout)
        .max_buf_size(BUFFER_BYTES)
        .serve_connection(TokioIo::new(socket), TowerToHyperService::new(router));
    let mut connection = pin!(connection);
    tokio::select! {
        biased;
        _ = connection.as_mut() => return,
        () = service.stopping() => connection.as_mut().graceful_shutdown(),
    }
    let _ = connection.await;
}
