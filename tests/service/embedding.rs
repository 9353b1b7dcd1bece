//! The service as a part of the library, inside the test's own process.

use std::fs;
use std::io::Write;
use std::net::TcpStream;
use std::pin::pin;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use lictor::remote::Asserter;
use lictor::server::{Credential, Server};
use lictor::{LoadError, Loader};

use crate::support::{
    ANN_READS, DENY, PATIENCE, PERMIT, Response, eventually, folder, message, replace,
};

#[test]
fn serves_in_process_and_leaves_nothing_behind() {
    let credential = Credential::generate("shop").unwrap();
    let files = folder(&[("store/p.sapl", PERMIT), ("clients", credential.line())]);
    let path = |name| files.path().join(name);
    // The service owns the sender, so the channel closes when the last of its threads lets go of it.
    let (sender, warnings) = mpsc::channel();
    let running = Server::new(Loader::new().path(path("store")))
        .listen("127.0.0.1:0".parse().unwrap())
        .credentials(path("clients"))
        .decision_log(path("log"))
        .on_warning(move |warning| sender.send(warning.to_string()).unwrap())
        .start()
        .unwrap();
    let subscribe = |secret: &str| {
        let mut socket = TcpStream::connect(running.address()).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        let header = format!("authorization: Bearer {secret}\r\n");
        socket.write_all(message("POST /api/pdp/decide", &header, ANN_READS).as_bytes()).unwrap();
        Response::read(socket)
    };
    assert_eq!(subscribe("wrong").status, 401);
    let mut stream = subscribe(credential.secret());
    assert_eq!(stream.event()["decision"], "PERMIT");
    replace(&path("store/p.sapl"), DENY);
    assert_eq!(stream.event()["decision"], "DENY");
    #[cfg(target_os = "linux")]
    {
        assert!(THREADS.into_iter().all(has_thread));
        assert_eq!(caught_signals() & HUP_INT_TERM, 0);
    }

    running.stop();
    assert!(fs::read_to_string(path("log")).unwrap().contains(r#""outcome":"deny""#));
    assert!(stream.text().ends_with("0\r\n\r\n"), "the stream ends with its last chunk");
    assert_eq!(warnings.recv_timeout(PATIENCE), Err(RecvTimeoutError::Disconnected));
    #[cfg(target_os = "linux")]
    eventually(|| !THREADS.into_iter().any(has_thread));
}

/// No other test of this process keeps threads of these names.
#[cfg(target_os = "linux")]
const THREADS: [&str; 4] = ["lictor-serve", "lictor-worker", "lictor-renew", "lictor-log"];
#[cfg(target_os = "linux")]
const HUP_INT_TERM: u64 = 1 | 1 << 1 | 1 << 14;

#[cfg(target_os = "linux")]
fn has_thread(name: &str) -> bool {
    let mut threads = fs::read_dir("/proc/self/task").unwrap().flatten();
    threads.any(|it| fs::read_to_string(it.path().join("comm")).is_ok_and(|it| it.trim() == name))
}

/// A bit for each signal that the process has a handler for.
#[cfg(target_os = "linux")]
fn caught_signals() -> u64 {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
    u64::from_str_radix(mask.trim(), 16).unwrap()
}

/// Its policies do not load, so it cannot come to listen.
fn broken() -> Server {
    Server::new(Loader::new().text("p.sapl", "policy"))
}

#[test]
fn an_embedder_is_refused_whatever_the_command_is() {
    for (server, words) in [
        (broken().listen("0.0.0.0:0".parse().unwrap()), "needs TLS and credentials"),
        (broken().client_timeout(Duration::ZERO), "client timeout"),
        (broken().client_timeout(Duration::MAX), "client timeout"),
        (broken().discover(true), "needs a decision log"),
        (broken().asserter_roots("roots.pem"), "no asserter"),
    ] {
        let error = server.start().unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_failed_start_within_the_hosts_runtime_is_an_error() {
    let host = tokio::runtime::Builder::new_current_thread().build().unwrap();
    assert!(host.block_on(async { broken().start() }).unwrap_err().is::<LoadError>());
}

#[test]
fn an_asserter_without_a_runtime_gives_an_error() {
    let mock = crate::mock::Mock::start(|_| crate::mock::ok("{}"));
    let asserter = Asserter::new(&mock.url("/")).unwrap();
    let polled = pin!(asserter.principals("t", "k")).poll(&mut Context::from_waker(Waker::noop()));
    assert!(matches!(polled, Poll::Ready(Err(error)) if error.to_string().contains("Tokio")));
}
