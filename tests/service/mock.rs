//! An outside service, on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ServerConfig, ServerConnection, StreamOwned};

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

impl Mock {
    pub fn start(respond: impl Fn(&str) -> Option<String> + Send + Sync + 'static) -> Self {
        Self::listen(None, Box::new(respond))
    }

    #[allow(deprecated, reason = "the provider that the product uses")]
    pub fn with_tls((chain, key): &(String, String), respond: fn(&str) -> Option<String>) -> Self {
        let chain = vec![CertificateDer::from_pem_slice(chain.as_bytes()).unwrap()];
        let settings =
            ServerConfig::builder_with_provider(rustls::crypto::ring::default_provider().into())
                .with_safe_default_protocol_versions()
                .unwrap()
                .with_no_client_auth()
                .with_single_cert(chain, PrivateKeyDer::from_pem_slice(key.as_bytes()).unwrap());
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
            return socket.get_mut().write_all(response.as_bytes()).ok();
        }
        self.unanswered.fetch_add(1, SeqCst);
        let _ = socket.read_to_end(&mut Vec::new());
        self.unanswered.fetch_sub(1, SeqCst);
        None
    }
}
