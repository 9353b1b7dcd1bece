//! A client's socket: cuts off a client that has stopped reading, notices one that may have left,
//! and closes without losing the last reply.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::net::TcpStream;
use tokio::sync::Notify;
use tokio::time::{Instant, Sleep, sleep, timeout};

use super::STOPPING_PATIENCE;

/// How long a refused client may stay silent before it is assumed to have finished sending.
const LINGERING: Duration = Duration::from_secs(5);

/// State shared between a socket and the HTTP layer above it. Only one task uses it.
#[derive(Default)]
pub(super) struct State {
    pub(super) has_had_request: AtomicBool,
    /// Whether the last response may have been sent before its request was fully read.
    pub(super) has_unread_input: AtomicBool,
    pub(super) is_stopping: AtomicBool,
    /// Set while a response is streaming, when hyper does not read. The socket clears it when it
    /// notifies `may_have_left`.
    pub(super) is_streaming: AtomicBool,
    pub(super) may_have_left: Notify,
}

/// A TCP stream whose writes fail once the client has read nothing for `timeout`.
pub(super) struct Socket {
    socket: TcpStream,
    timeout: Duration,
    deadline: Option<Pin<Box<Sleep>>>,
    state: Arc<State>,
}

type Written = Poll<io::Result<usize>>;

impl Socket {
    pub(super) fn new(socket: TcpStream, timeout: Duration, state: Arc<State>) -> Self {
        // Without `TCP_NODELAY`, an event would wait for the client to acknowledge the previous
        // one.
        let _ = socket.set_nodelay(true);
        Self { socket, timeout, deadline: None, state }
    }

    /// Reads and discards the client's remaining input. Closing with unread input resets the
    /// connection, so a client that sends its whole body before reading would never see the
    /// refusal.
    pub(super) async fn linger(&mut self) {
        let _ = self.socket.shutdown().await;
        let mut discarded = vec![0; 16 << 10];
        let discard = async {
            while let Ok(Ok(1..)) = timeout(LINGERING, self.socket.read(&mut discarded)).await {}
        };
        let _ = timeout(self.timeout, discard).await;
    }

    fn watch(&mut self, written: Written, task: &mut Context<'_>) -> Written {
        if written.is_ready() {
            self.deadline = None;
            return written;
        }
        let deadline = self.deadline.get_or_insert_with(|| Box::pin(sleep(self.timeout)));
        if self.state.is_stopping.load(Relaxed)
            && let sooner = Instant::now() + STOPPING_PATIENCE
            && sooner < deadline.deadline()
        {
            deadline.as_mut().reset(sooner);
        }
        ready!(deadline.as_mut().poll(task));
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }

    /// Notifies `may_have_left` if the socket becomes readable during a stream. Any input counts,
    /// not only end of file, because TLS signals a close with a record.
    fn watch_for_leaving(&self, task: &mut Context<'_>) -> io::Result<()> {
        if self.state.is_streaming.load(Relaxed)
            && self.socket.poll_peek(task, &mut ReadBuf::new(&mut [0]))?.is_ready()
        {
            self.state.is_streaming.store(false, Relaxed);
            self.state.may_have_left.notify_one();
        }
        Ok(())
    }
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_read(task, buffer)
    }
}

impl AsyncWrite for Socket {
    fn poll_write(mut self: Pin<&mut Self>, task: &mut Context<'_>, bytes: &[u8]) -> Written {
        let written = Pin::new(&mut self.socket).poll_write(task, bytes);
        self.watch(written, task)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        parts: &[IoSlice<'_>],
    ) -> Written {
        let written = Pin::new(&mut self.socket).poll_write_vectored(task, parts);
        self.watch(written, task)
    }

    fn is_write_vectored(&self) -> bool {
        self.socket.is_write_vectored()
    }

    /// Also checks whether the client has left, since hyper flushes each time its task is woken.
    fn poll_flush(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.watch_for_leaving(task)?;
        Pin::new(&mut self.socket).poll_flush(task)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_shutdown(task)
    }
}
