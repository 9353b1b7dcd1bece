//! An outside service, on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::{RootCertStore, ServerConfig, ServerConnection, StreamOwned};

/// Takes the text of a request. Gives that of the response, or `None` to keep silent.
type Respond = dyn Fn(&str) -> Option<String> + Send + Sync;

pub struct Mock {
    pub address: String,
    state: Arc<State>,
}

struct State {
    respond: Box<Respond>,
    requests: Mutex<Vec<String>>,
    unanswered: AtomicUsize,
}

pub fn respond(status: &str, body: &str) -> Option<String> {
    Some(format!(
        "HTTP/1.1 {status}\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{body}",
        body.len()
    ))
}

pub fn ok(body: &str) -> Option<String> {
    respond("200 OK", body)
}

/// A response that has no end: the connection stays open after `body`.
pub fn endless(content_type: &str, body: &str) -> Option<String> {
    Some(format!("HTTP/1.1 200 OK\r\ncontent-type: {content_type}\r\n\r\n{body}"))
}

impl Mock {
    pub fn start(respond: impl Fn(&str) -> Option<String> + Send + Sync + 'static) -> Self {
        Self::listen(None, Box::new(respond))
    }

    pub fn with_tls(own: &(String, String), respond: fn(&str) -> Option<String>) -> Self {
        Self::with_mutual_tls(own, None, respond)
    }

    /// With a `client` certificate, in PEM, only its holder is let in.
    #[allow(deprecated, reason = "the provider that the product uses")]
    pub fn with_mutual_tls(
        (chain, key): &(String, String),
        client: Option<&str>,
        respond: fn(&str) -> Option<String>,
    ) -> Self {
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let read = |pem: &str| CertificateDer::from_pem_slice(pem.as_bytes()).unwrap();
        let verifier = client.map_or_else(WebPkiClientVerifier::no_client_auth, |client| {
            let mut roots = RootCertStore::empty();
            roots.add(read(client)).unwrap();
            WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone())
                .build()
                .unwrap()
        });
        let key = PrivateKeyDer::from_pem_slice(key.as_bytes()).unwrap();
        let settings = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_client_cert_verifier(verifier)
            .with_single_cert(vec![read(chain)], key);
        Self::listen(Some(settings.unwrap().into()), Box::new(respond))
    }

    fn listen(tls: Option<Arc<ServerConfig>>, respond: Box<Respond>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let state = Arc::new(State { respond, requests: Mutex::default(), unanswered: 0.into() });
        let mock =
            Self { address: listener.local_addr().unwrap().to_string(), state: state.clone() };
        thread::spawn(move || {
            for socket in listener.incoming().flatten() {
                let (state, tls) = (state.clone(), tls.clone());
                thread::spawn(move || match tls {
                    Some(tls) => {
                        state.serve(StreamOwned::new(ServerConnection::new(tls).unwrap(), socket))
                    }
                    None => state.serve(socket),
                });
            }
        });
        mock
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address)
    }

    pub fn requests(&self) -> Vec<String> {
        self.state.requests.lock().unwrap().clone()
    }

    /// How many callers still wait on its silence.
    pub fn unanswered(&self) -> usize {
        self.state.unanswered.load(SeqCst)
    }
}

impl State {
    fn serve(&self, socket: impl Read + Write) -> Option<()> {
        let (mut socket, mut request) = (BufReader::new(socket), String::new());
        while !request.ends_with("\r\n\r\n") {
            socket.read_line(&mut request).ok().filter(|count| *count > 0)?;
        }
        let length =
            request.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
        socket.by_ref().take(length.unwrap_or(0)).read_to_string(&mut request).ok()?;
        self.requests.lock().unwrap().push(request.clone());
        if let Some(response) = (self.respond)(&request) {
            socket.get_mut().write_all(response.as_bytes()).ok()?;
            if response.contains("content-length") {
                return Some(());
            }
        }
        self.unanswered.fetch_add(1, SeqCst);
        let _ = socket.read_to_end(&mut Vec::new());
        self.unanswered.fetch_sub(1, SeqCst);
        None
    }
}
