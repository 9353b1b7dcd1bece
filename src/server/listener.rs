//! Accepts connections, and shuts them down gracefully.

use std::io;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::backoff::Backoff;
use super::signals::Hangups;
use super::{DecisionLog, Phase, Service, connection, routes};

/// How long the requests that are under way get to finish.
const GRACE: Duration = Duration::from_secs(20);
/// The listen backlog. It is large because the streams of a replica that stops all reconnect to the
/// others at once.
const BACKLOG: u32 = 4096;

pub(super) async fn serve(
    service: &Arc<Service>,
    listener: TcpListener,
    mut hangups: Hangups,
    told_to_stop: impl Future<Output = ()>,
) {
    let mut drained = pin!(drain(service, told_to_stop));
    let (router, mut connections) = (routes::router(service), JoinSet::new());
    let mut acceptor = Acceptor { listener, backoff: Backoff::default(), paused_until: None };
    loop {
        tokio::select! {
            () = &mut drained => break,
            () = hangups.next() => service.decision_log.iter().for_each(DecisionLog::reopen),
            Some(_) = connections.join_next() => {}
            socket = acceptor.next() => {
                connections.spawn(connection::serve(socket, router.clone(), Arc::clone(service)));
            }
        }
    }
    drop(acceptor);
    service.phase.send_replace(Phase::Stopping);
    if timeout(GRACE, async { while connections.join_next().await.is_some() {} }).await.is_err() {
        log::warn!("cut off {} connections", connections.len());
    }
}

struct Acceptor {
    listener: TcpListener,
    backoff: Backoff,
    paused_until: Option<Instant>,
}

impl Acceptor {
    /// Accepts the next connection. Dropping the future neither loses a connection nor cuts a
    /// back-off pause short.
    async fn next(&mut self) -> TcpStream {
        loop {
            if let Some(end) = self.paused_until {
                sleep_until(end).await;
                self.paused_until = None;
            }
            match self.listener.accept().await {
                Ok((socket, _)) => {
                    self.backoff = Backoff::default();
                    return socket;
                }
                // The client left while it was in the queue.
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                // Usually the process is out of file descriptors, so an immediate retry would not
                // help.
                Err(error) => {
                    if !self.backoff.is_failing() {
                        log::error!("cannot accept a connection: {error}");
                    }
                    self.paused_until = Some(Instant::now() + self.backoff.next_pause());
                }
            }
        }
    }
}

/// Has to be called within the runtime.
pub(super) fn bind(address: SocketAddr) -> io::Result<TcpListener> {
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
