//! A running service, and a plain HTTP client that hides nothing of the wire.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{fs, thread};

use lictor::stream::Subscription;
use lictor::{Format, Outcome, Request};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};
use serde_json::Value as Json;
use tempfile::TempDir;

/// Only a test that is going to fail waits this long.
pub const PATIENCE: Duration = Duration::from_secs(60);

pub const PERMIT: &str = r#"policy "p" permit"#;
pub const DENY: &str = r#"policy "p" deny"#;
pub const TLS_OPTIONS: [&str; 4] = ["--tls-certificate", "chain", "--tls-key", "key"];
pub const ANN_READS: &str = r#"{"subject":"ann","action":"read","resource":"news"}"#;

#[track_caller]
pub fn eventually(mut is_so: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed() < PATIENCE, "it never came about");
        thread::sleep(Duration::from_millis(20));
    }
}

pub fn request(json: &str) -> Request {
    Request::from_json(Format::Sapl, json).unwrap()
}

#[track_caller]
pub fn next(subscription: &mut Subscription) -> Outcome {
    subscription.wait(PATIENCE).expect("an answer").outcome()
}

pub fn at_once(subscription: &mut Subscription) -> Option<Outcome> {
    subscription.wait(Duration::ZERO).map(|answer| answer.outcome())
}

pub fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (path, text) in files.iter().map(|(name, text)| (folder.path().join(name), text)) {
        fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(&path, text)).unwrap();
    }
    folder
}

pub fn replace(path: &Path, text: &str) {
    let draft = path.with_extension("tmp");
    fs::write(&draft, text).and_then(|()| fs::rename(draft, path)).unwrap();
}

pub fn lictor(arguments: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_lictor")).args(arguments).output().unwrap()
}

pub struct Service {
    pub process: Child,
    pub address: String,
    folder: TempDir,
    log: Arc<Mutex<String>>,
}

impl Service {
    pub fn start(files: &[(&str, &str)], options: &[&str]) -> Self {
        Self::start_with(Command::new(env!("CARGO_BIN_EXE_lictor")), files, options)
    }

    /// `command` runs `lictor`, and takes its arguments.
    pub fn start_with(command: Command, files: &[(&str, &str)], options: &[&str]) -> Self {
        Self::spawn(command, folder(files), ".", options)
    }

    /// `store` is a path within `folder`.
    pub fn start_at(folder: TempDir, store: &str, options: &[&str]) -> Self {
        Self::spawn(Command::new(env!("CARGO_BIN_EXE_lictor")), folder, store, options)
    }

    /// `setup` is a command of the shell's, such as `ulimit -n 64`.
    #[cfg(unix)]
    pub fn start_after(setup: &str, files: &[(&str, &str)], options: &[&str]) -> Self {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!(r#"{setup} && exec "$@""#), "sh", env!("CARGO_BIN_EXE_lictor")]);
        Self::start_with(shell, files, options)
    }

    fn spawn(mut command: Command, folder: TempDir, store: &str, options: &[&str]) -> Self {
        command.args(["serve", store]).args(options).current_dir(folder.path());
        if !options.contains(&"--listen") {
            command.args(["--listen", "127.0.0.1:0"]);
        }
        let mut process = command.stderr(Stdio::piped()).spawn().unwrap();
        let (lines, log) = (
            BufReader::new(process.stderr.take().unwrap()).lines(),
            Arc::<Mutex<String>>::default(),
        );
        let written = Arc::clone(&log);
        let reader = thread::spawn(move || {
            lines.for_each(|line| *written.lock().unwrap() += &(line.unwrap() + "\n"))
        });
        let mut service = Self { process, address: String::new(), folder, log };
        eventually(|| reader.is_finished() || service.log().contains("listening on"));
        let log = service.log();
        let url = log.split_once("listening on").expect(&log).1.lines().next().unwrap();
        service.address = url.split_once("://").unwrap().1.to_owned();
        service
    }

    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    /// All that a service wrote before it ended.
    #[cfg(unix)]
    pub fn final_log(&self) -> String {
        // The reader lets go of the log when standard error is closed.
        eventually(|| Arc::strong_count(&self.log) == 1);
        self.log()
    }

    #[track_caller]
    pub fn await_log(&self, words: &str) {
        eventually(|| self.log().contains(words));
    }

    #[cfg(unix)]
    pub fn signal(&self, name: &str) {
        let command = format!("kill -{name} {}", self.process.id());
        assert!(Command::new("sh").args(["-c", &command]).status().unwrap().success());
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn edit(&self, name: &str, text: &str) {
        replace(&self.path(name), text);
    }

    pub fn connect(&self) -> TcpStream {
        let socket = TcpStream::connect(&self.address).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        socket
    }

    /// Trusts `root` alone. The handshake comes with the first read or write.
    #[allow(deprecated, reason = "the service itself uses ring")]
    pub fn connect_in_tls(&self, root: &str) -> StreamOwned<ClientConnection, TcpStream> {
        let mut roots = RootCertStore::empty();
        roots.add(CertificateDer::from_pem_slice(root.as_bytes()).unwrap()).unwrap();
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let settings = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_root_certificates(roots)
            .with_no_client_auth();
        let client = ClientConnection::new(Arc::new(settings), "127.0.0.1".try_into().unwrap());
        StreamOwned::new(client.unwrap(), self.connect())
    }

    pub fn send(&self, request: &str) -> Response {
        let mut socket = self.connect();
        socket.write_all(request.as_bytes()).unwrap();
        Response::read(socket)
    }

    pub fn get(&self, route: &str) -> Response {
        self.send(&message(&format!("GET {route}"), "", ""))
    }

    pub fn post(&self, route: &str, body: impl ToString) -> Response {
        self.post_with(route, "", body)
    }

    /// Each of `headers` ends with its line break.
    pub fn post_with(&self, route: &str, headers: &str, body: impl ToString) -> Response {
        let headers = format!("content-type: application/json\r\n{headers}");
        self.send(&message(&format!("POST {route}"), &headers, &body.to_string()))
    }

    pub fn metric(&self, name: &str) -> u64 {
        let text = self.get("/metrics").text();
        text.lines().find_map(|line| line.strip_prefix(name)?.trim().parse().ok()).expect(&text)
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

pub fn message(target: &str, headers: &str, body: &str) -> String {
    let length = body.len();
    format!(
        "{target} HTTP/1.1\r\nhost: localhost\r\nconnection: close\r\n{headers}content-length: {length}\r\n\r\n{body}"
    )
}

pub struct Response {
    pub status: u16,
    headers: Vec<String>,
    rest: BufReader<Box<dyn Read + Send>>,
}

impl Response {
    pub fn read(socket: impl Read + Send + 'static) -> Self {
        let mut rest = BufReader::new(Box::new(socket) as Box<dyn Read + Send>);
        let headers: Vec<_> =
            rest.by_ref().lines().map(Result::unwrap).take_while(|it| !it.is_empty()).collect();
        Self { status: headers[0].split(' ').nth(1).unwrap().parse().unwrap(), headers, rest }
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }

    pub fn text(mut self) -> String {
        let length = self.header("content-length").map_or(u64::MAX, |it| it.parse().unwrap());
        std::io::read_to_string(self.rest.by_ref().take(length)).unwrap()
    }

    #[track_caller]
    pub fn json(self) -> Json {
        let (status, text) = (self.status, self.text());
        assert_eq!(status, 200, "{text}");
        serde_json::from_str(&text).unwrap()
    }

    #[track_caller]
    pub fn expect_refusal(self, status: u16, words: &str) {
        let found = (self.status, self.text());
        assert!(found.0 == status && found.1.contains(words), "{found:?}");
    }

    /// The next comment of a stream.
    pub fn comment(&mut self) -> String {
        self.rest.by_ref().lines().map(Result::unwrap).find(|it| it.starts_with(':')).unwrap()
    }

    /// Each event is a chunk of its own, so the lines that frame chunks are passed over.
    pub fn event(&mut self) -> Json {
        assert_eq!(self.header("content-type"), Some("text/event-stream"));
        let start = Instant::now();
        let mut lines = self
            .rest
            .by_ref()
            .lines()
            .map(Result::unwrap)
            .take_while(|_| start.elapsed() < PATIENCE);
        lines
            .find_map(|line| Some(serde_json::from_str(line.strip_prefix("data:")?).unwrap()))
            .expect("an event")
    }
}

/// A certificate for loopback that is its own root, and its key, both in PEM.
pub fn certificate() -> (String, String) {
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    (made.cert.pem(), made.signing_key.serialize_pem())
}

/// A line for the credentials file, and its secret.
pub fn credential(name: &str) -> (String, String) {
    let output = lictor(&["credential", name]);
    let secret =
        String::from_utf8(output.stderr).unwrap().split_whitespace().last().unwrap().to_owned();
    (String::from_utf8(output.stdout).unwrap(), secret)
}
