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

/// How long a refused client may pause before it counts as having sent everything.
const LINGERING: Duration = Duration::from_secs(5);

/// What a socket and the HTTP above it tell each other. One task uses it all.
#[derive(Default)]
pub(super) struct State {
    pub(super) has_had_request: AtomicBool,
    /// Whether the last reply may have come before the end of its request.
    pub(super) has_unread_input: AtomicBool,
    pub(super) is_stopping: AtomicBool,
    /// Set for a stream, during which hyper does not read. The socket clears it as it raises
    /// `may_have_left`.
    pub(super) is_streaming: AtomicBool,
    pub(super) may_have_left: Notify,
}

/// Its writes fail once the client has taken nothing for `timeout`.
pub(super) struct Socket {
    socket: TcpStream,
    timeout: Duration,
    deadline: Option<Pin<Box<Sleep>>>,
    state: Arc<State>,
}

type Written = Poll<io::Result<usize>>;

impl Socket {
    pub(super) fn new(socket: TcpStream, timeout: Duration, state: Arc<State>) -> Self {
        // Without it an event would wait for the client to acknowledge the one before.
        let _ = socket.set_nodelay(true);
        Self { socket, timeout, deadline: None, state }
    }

    /// Discards what the client still sends. To close with input unread resets the connection, and
    /// a client that sends its whole body before it reads would never see the refusal.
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

    /// Any input counts, not only its end, as TLS says goodbye with a record.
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

    /// hyper flushes each time that its task is woken.
    fn poll_flush(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.watch_for_leaving(task)?;
        Pin::new(&mut self.socket).poll_flush(task)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_shutdown(task)
    }
}
