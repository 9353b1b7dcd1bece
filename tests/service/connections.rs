//! Clients that shut their sending side, or are still sending when they are refused.

use std::io::Write;
use std::net::Shutdown;

use crate::support::{
    ANN_READS, DENY, PERMIT, Response, Service, TLS_OPTIONS, certificate, eventually, message,
};

#[derive(Clone, Copy, PartialEq)]
enum Transport {
    Plain,
    Tls,
    /// Sends TLS's `close_notify` before it shuts the socket.
    PoliteTls,
}

struct Peer {
    service: Service,
    transport: Transport,
    root: String,
}

fn peers(options: &[&str]) -> impl Iterator<Item = Peer> {
    [Transport::Plain, Transport::Tls, Transport::PoliteTls].into_iter().map(move |transport| {
        let (root, key) = certificate();
        let tls = if transport == Transport::Plain { &[][..] } else { &TLS_OPTIONS };
        let files = [("p.sapl", PERMIT), ("chain", &root), ("key", &key)];
        Peer { service: Service::start(&files, &[options, tls].concat()), transport, root }
    })
}

impl Peer {
    /// Reads nothing until it has sent the whole request and shut its sending side.
    fn send(&self, request: &str) -> Response {
        if self.transport == Transport::Plain {
            let mut client = self.service.connect();
            client.write_all(request.as_bytes()).unwrap();
            // This fails if the service has answered and closed already.
            let _ = client.shutdown(Shutdown::Write);
            return Response::read(client);
        }
        let mut client = self.service.connect_in_tls(&self.root);
        client.write_all(request.as_bytes()).and_then(|()| client.flush()).unwrap();
        if self.transport == Transport::PoliteTls {
            client.conn.send_close_notify();
            let _ = client.flush();
        }
        let _ = client.sock.shutdown(Shutdown::Write);
        Response::read(client)
    }

    fn post(&self, route: &str, body: &str) -> Response {
        self.send(&message(&format!("POST {route}"), "", body).replace("close", "keep-alive"))
    }
}

#[test]
fn a_client_that_half_closes_gets_its_reply() {
    for peer in peers(&[]) {
        for _ in 0..10 {
            assert_eq!(peer.post("/v1/decide", ANN_READS).json()["decision"], "PERMIT");
        }
    }
}

#[test]
fn a_stream_outlasts_a_half_close_but_not_its_client() {
    for peer in peers(&["--max-streams", "1"]) {
        let mut stream = peer.post("/api/pdp/decide", ANN_READS);
        assert_eq!(stream.event()["decision"], "PERMIT");
        // A probe, which comes long before the first of the usual comments.
        assert_eq!(stream.comment(), ":");
        peer.service.edit("p.sapl", DENY);
        assert_eq!(stream.event()["decision"], "DENY");
        drop(stream);
        eventually(|| peer.post("/api/pdp/decide", ANN_READS).status == 200);
    }
}

#[test]
fn a_client_that_is_still_sending_gets_its_refusal() {
    // More than the sockets' buffers hold.
    let body = " ".repeat(12 << 20);
    let head = "POST /v1/decide HTTP/1.1\r\nhost: localhost\r\ntransfer-encoding: chunked\r\n\r\n";
    let chunked = format!("{head}{:x}\r\n{body}\r\n0\r\n\r\n", body.len());
    for peer in peers(&["--client-timeout", "999"]).take(2) {
        for (request, status) in [
            (&message("POST /v1/decide", "", &body), 413),
            (&chunked, 413),
            (&message("POST /v2", "", &body), 404),
            (&message("GET /health", &format!("cookie: {body}x\r\n"), ""), 431),
        ] {
            assert_eq!(peer.send(request).status, status);
        }
    }
}
