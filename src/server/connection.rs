//! One client's connection, from the handshake to the close.

use std::convert::Infallible;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use axum::Router;
use axum::body::{Body, Bytes, HttpBody};
use axum::http::{HeaderName, Method, Request};
use axum::response::Response;
use futures_util::{FutureExt, StreamExt};
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::{Service as _, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;

use super::Service;
use super::backoff::Backoff;
use super::socket::{Socket, State};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
/// Limits the size of a request's headers, and of the output queued for a client that reads slowly.
const BUFFER_BYTES: usize = 64 << 10;
/// An empty comment, which readers of server-sent events ignore.
const EMPTY_COMMENT: Bytes = Bytes::from_static(b":\n\n");

pub(super) async fn serve(socket: TcpStream, router: Router, service: Arc<Service>) {
    let state = Arc::<State>::default();
    let mut socket = Socket::new(socket, service.options.client_timeout, Arc::clone(&state));
    match service.tls.as_ref().map(|tls| TlsAcceptor::clone(&tls.peek())) {
        None => serve_http(&mut socket, router, &service, &state).await,
        // Boxed, so that the future of a plain connection does not reserve space for the TLS state.
        Some(tls) => Box::pin(serve_https(tls, &mut socket, router, &service, &state)).await,
    }
    if state.has_unread_input.load(Relaxed) {
        tokio::select! {
            () = socket.linger() => {}
            () = service.stopping() => {}
        }
    }
}

async fn serve_https(
    tls: TlsAcceptor,
    socket: &mut Socket,
    router: Router,
    service: &Service,
    state: &Arc<State>,
) {
    let handshake = tokio::select! {
        handshake = timeout(service.options.client_timeout, tls.accept(socket)) => handshake,
        () = service.stopping() => return,
    };
    if let Ok(Ok(mut socket)) = handshake {
        serve_http(&mut socket, router, service, state).await;
    }
}

/// Serves HTTP on one connection. Errors are not logged: they mean that the client left or
/// misbehaved, which is not the operator's concern.
async fn serve_http(
    socket: impl AsyncRead + AsyncWrite + Unpin,
    router: Router,
    service: &Service,
    state: &Arc<State>,
) {
    let router = TowerToHyperService::new(router);
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(service.options.client_timeout)
        .max_buf_size(BUFFER_BYTES)
        .half_close(true)
        .serve_connection(TokioIo::new(socket), service_fn(|it| answer(&router, it, state)));
    let mut connection = pin!(connection);
    tokio::select! {
        biased;
        ended = connection.as_mut() => {
            // After a parse error in a request's headers, the rest of that request may still
            // arrive.
            state.has_unread_input.fetch_or(ended.is_err_and(|error| error.is_parse()), Relaxed);
        }
        // hyper's graceful shutdown closes an idle connection, but would wait for the first
        // request's headers to finish.
        () = service.stopping() => if state.has_had_request.load(Relaxed) {
            state.is_stopping.store(true, Relaxed);
            connection.as_mut().graceful_shutdown();
            let _ = connection.await;
        }
    }
}

/// Routes a request, and applies the handling that every response needs, even if no route matched.
fn answer(
    router: &TowerToHyperService<Router>,
    request: Request<Incoming>,
    state: &Arc<State>,
) -> impl Future<Output = Result<Response, Infallible>> {
    state.has_had_request.store(true, Relaxed);
    let id = request.headers().get(REQUEST_ID).cloned();
    let (has_body, is_post) = (!request.body().is_end_stream(), request.method() == Method::POST);
    router.call(request).map(move |Ok(mut response)| {
        response.headers_mut().extend(id.map(|id| (REQUEST_ID, id)));
        let is_body_read = is_post && response.status().is_success();
        state.has_unread_input.store(has_body && !is_body_read, Relaxed);
        let is_stream = response.body().size_hint().exact().is_none();
        state.is_streaming.store(is_stream, Relaxed);
        Ok(if is_stream { response.map(|it| with_probes(it, Arc::clone(state))) } else { response })
    })
}

/// Adds liveness checks to an event stream. A client that has shut down its sending side may still
/// be reading, or may have left. Only a write tells which, so from then on comments are sent until
/// a write fails.
fn with_probes(events: Body, state: Arc<State>) -> Body {
    let start = (events.into_data_stream(), state, Backoff::default());
    Body::from_stream(futures_util::stream::unfold(
        start,
        |(mut events, state, mut pauses)| async move {
            let is_time_to_probe = async {
                if !pauses.is_failing() {
                    state.may_have_left.notified().await;
                }
                sleep(pauses.next_pause()).await;
            };
            let event = tokio::select! {
                biased;
                event = events.next() => event?,
                () = is_time_to_probe => Ok(EMPTY_COMMENT),
            };
            Some((event, (events, state, pauses)))
        },
    ))
}
