//! Subscriptions to a decision service that speaks SAPL's HTTP API.

use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex};
use std::task::Context;
use std::time::{Duration, Instant};

use reqwest::header::{ACCEPT, CONTENT_TYPE};
use reqwest::{RequestBuilder, Url};

use super::SettingError;
use super::transport::{self, Task, describe, parse_url};
use crate::api::admission::WRONG_FORMAT;
use crate::stream::signal::Signal;
use crate::stream::subscription::Origin;
use crate::stream::{Answer, MultiSubscription, Subscription, lock};
use crate::vm::limits::EVENT_BYTES;
use crate::{Format, Request, Value, ValueRef};

const SHORTEST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(15);
const REPLY_TIMEOUT: Duration = Duration::from_secs(10);
/// Three of the service's keep-alive comments.
const LONGEST_SILENCE: Duration = Duration::from_secs(45);

/// Subscribes to `lictor serve`, or to another service with SAPL's routes, as an
/// [`Engine`](crate::stream::Engine) does to its own program.
///
/// While the service is away the answer is indeterminate, and the client tries again after pauses
/// that grow to 15 seconds.
///
/// ```
/// let client = lictor::remote::Client::new("https://localhost:8443")?.bearer("the secret");
/// # Ok::<(), lictor::remote::SettingError>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Client {
    base: Url,
    http: reqwest::Client,
    credentials: Option<Credentials>,
}

#[derive(Clone)]
enum Credentials {
    Basic { name: String, secret: String },
    Bearer(String),
}

impl Client {
    /// `url` is what comes before `/api/pdp/`.
    ///
    /// # Errors
    ///
    /// Unless it is an `https` URL, or an `http` one on loopback.
    pub fn new(url: &str) -> Result<Self, SettingError> {
        let base =
            parse_url(&format!("{}/api/pdp/", url.trim_end_matches('/'))).map_err(SettingError)?;
        let host = base.host_str().unwrap_or_default().trim_matches(['[', ']']);
        let is_loopback =
            host.parse().map_or(host == "localhost", |it: std::net::IpAddr| it.is_loopback());
        if base.scheme() == "http" && !is_loopback {
            return Err(SettingError("a service that is not on loopback needs `https`".to_owned()));
        }
        Ok(Self { base, http: http(None)?, credentials: None })
    }

    /// Trusts these certificates, in PEM, and not the system's.
    ///
    /// # Errors
    ///
    /// If there is none.
    pub fn roots(self, pem: impl AsRef<[u8]>) -> Result<Self, SettingError> {
        Ok(Self { http: http(Some(pem.as_ref()))?, ..self })
    }

    /// Sends Basic credentials.
    pub fn basic(self, name: impl Into<String>, secret: impl Into<String>) -> Self {
        let credentials = Credentials::Basic { name: name.into(), secret: secret.into() };
        Self { credentials: Some(credentials), ..self }
    }

    /// Sends a bearer token.
    pub fn bearer(self, token: impl Into<String>) -> Self {
        Self { credentials: Some(Credentials::Bearer(token.into())), ..self }
    }

    /// Follows the answer to a request. One that is not in [`Format::Sapl`] is indeterminate.
    pub fn subscribe(&self, request: Request) -> Subscription {
        let board = Arc::new(Board::new(1, false));
        let task = self.connect("decide", json_of(&request), &board);
        Subscription::new(Member { board, position: 0, _task: task })
    }

    /// Follows the answers to several requests, over one connection.
    pub fn subscribe_many(&self, requests: impl IntoIterator<Item = Request>) -> MultiSubscription {
        let member = |(position, request)| Some(format!(r#""{position}":{}"#, json_of(&request)?));
        let members: Vec<_> = requests.into_iter().enumerate().map(member).collect();
        let board = Arc::new(Board::new(members.len(), true));
        let members: Option<Vec<_>> = members.into_iter().collect();
        let body = members.map(|members| format!("{{{}}}", members.join(",")));
        let task = self.connect("multi-decide-all", body, &board);
        let member = |position| Member { board: Arc::clone(&board), position, _task: task.clone() };
        (0..board.signals.len()).map(member).map(Subscription::new).collect()
    }

    fn connect(
        &self,
        route: &'static str,
        body: Option<String>,
        board: &Arc<Board>,
    ) -> Option<Arc<Task>> {
        let task = body.ok_or_else(|| WRONG_FORMAT.to_owned()).and_then(|body| {
            Task::spawn(self.clone().stay_connected(route, body, Arc::clone(board)))
        });
        task.inspect_err(|message| board.fail(message)).ok().map(Arc::new)
    }

    async fn stay_connected(self, route: &str, body: String, board: Arc<Board>) {
        let mut pause = SHORTEST_PAUSE;
        loop {
            let start = Instant::now();
            let Err(message) = listen(self.request(route, &body), &board).await;
            board.fail(&format!("the decision service is away: {message}"));
            if start.elapsed() > LONGEST_PAUSE {
                pause = SHORTEST_PAUSE;
            }
            // At random, so that the clients of a service that restarts do not come back as one.
            let share = 500 + RandomState::new().hash_one(()) % 500;
            tokio::time::sleep(pause.mul_f64(share as f64 / 1000.0)).await;
            pause = (pause * 2).min(LONGEST_PAUSE);
        }
    }

    fn request(&self, route: &str, body: &str) -> RequestBuilder {
        let request = (self.http.post(format!("{}{route}", self.base)))
            .header(CONTENT_TYPE, "application/json")
            .header(ACCEPT, "text/event-stream")
            .body(body.to_owned());
        match &self.credentials {
            Some(Credentials::Basic { name, secret }) => request.basic_auth(name, Some(secret)),
            Some(Credentials::Bearer(token)) => request.bearer_auth(token),
            None => request,
        }
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Client")
            .field("host", &self.base.host_str())
            .finish_non_exhaustive()
    }
}

fn http(roots: Option<&[u8]>) -> Result<reqwest::Client, SettingError> {
    let builder = transport::client(roots).map_err(SettingError)?.read_timeout(LONGEST_SILENCE);
    builder.build().map_err(|error| SettingError(describe(error)))
}

fn json_of(request: &Request) -> Option<String> {
    let (Format::Sapl, [subject, action, resource, environment, ..]) =
        (request.format(), request.input().fields)
    else {
        return None;
    };
    Some(format!(
        r#"{{"subject":{subject},"action":{action},"resource":{resource},"environment":{environment}}}"#
    ))
}

/// Ends only with the reason why the stream did.
async fn listen(
    request: RequestBuilder,
    board: &Board,
) -> Result<std::convert::Infallible, String> {
    let response = tokio::time::timeout(REPLY_TIMEOUT, request.send()).await;
    let mut response = response.map_err(|_| "there was no reply in time")?.map_err(describe)?;
    if !response.status().is_success() {
        return Err(format!("the reply has the status {}", response.status()));
    }
    let mut line = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(describe)? {
        for part in chunk.split_inclusive(|byte| *byte == b'\n') {
            line.extend_from_slice(part);
            if line.len() > EVENT_BYTES {
                return Err("an event is too long".to_owned());
            }
            if line.ends_with(b"\n") {
                board.read_line(&std::mem::take(&mut line)).ok_or("an event is no decision")?;
            }
        }
    }
    Err("it ended the stream".to_owned())
}

/// The answers of one connection that its subscriptions have not taken yet.
struct Board {
    answers: Mutex<Vec<Option<Answer>>>,
    signals: Vec<Signal>,
    is_multi: bool,
}

impl Board {
    fn new(count: usize, is_multi: bool) -> Self {
        let signals = (0..count).map(|_| Signal::default()).collect();
        Self { answers: Mutex::new(vec![None; count]), signals, is_multi }
    }

    fn read_line(&self, line: &[u8]) -> Option<()> {
        let Some(json) = line.strip_prefix(b"data:").or(line.starts_with(b"{").then_some(line))
        else {
            return Some(());
        };
        let answers = Value::from_json(json).ok()?.inspect(|event| self.answers_in(event))?;
        self.post(answers);
        Some(())
    }

    fn answers_in(&self, event: ValueRef<'_>) -> Option<Vec<Answer>> {
        let decision = |position: usize| {
            if self.is_multi { event.get(&position.to_string()) } else { Some(event) }
        };
        (0..self.signals.len()).map(|position| Answer::from_sapl(decision(position)?)).collect()
    }

    fn fail(&self, message: &str) {
        self.post(vec![Answer::indeterminate(message); self.signals.len()]);
    }

    fn post(&self, answers: Vec<Answer>) {
        *lock(&self.answers) = answers.into_iter().map(Some).collect();
        self.signals.iter().for_each(Signal::raise);
    }
}

struct Member {
    board: Arc<Board>,
    position: usize,
    _task: Option<Arc<Task>>,
}

impl Origin for Member {
    fn refresh(&mut self, task: &Context<'_>) -> Option<Answer> {
        self.board.signals[self.position].take(task);
        lock(&self.board.answers)[self.position].take()
    }
}
