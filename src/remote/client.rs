//! Subscriptions to a decision service that speaks SAPL's HTTP API.

use std::convert::Infallible;
use std::fmt;
use std::sync::{Arc, Mutex};
use std::task::Context;
use std::time::{Duration, Instant};

use reqwest::header::{ACCEPT, CONTENT_TYPE};
use reqwest::{Response, Url};
use tokio::time::{sleep, timeout};

use super::board::Board;
use super::events::EventReader;
use super::failure::{NO_REPLY, report};
use super::runtime::Task;
use super::transport::{self, parse_url};
use super::{Backoff, SettingError};
use crate::api::admission::WRONG_FORMAT;
use crate::api::hooks::CallError;
use crate::base::limits::EVENT_BYTES;
use crate::stream::alarm::Alarm;
use crate::stream::subscription::Origin;
use crate::stream::{Answer, LONGEST_RETRY_PAUSE, MultiSubscription, Subscription, lock};
use crate::{Format, Request};

const EVENT_STREAM: &str = "text/event-stream";
const LONGEST_PAUSE: Duration = Duration::from_secs(15);
/// The timeout for the response headers, and then again for the first decision.
const REPLY_TIMEOUT: Duration = Duration::from_secs(10);
/// The read timeout: three of the service's keep-alive intervals.
const LONGEST_SILENCE: Duration = Duration::from_secs(45);

/// Subscribes to `lictor serve`, or to another service with SAPL's routes, as an
/// [`Engine`](crate::stream::Engine) does to its own program.
///
/// While the service is unreachable the answer is indeterminate, and the client retries after
/// pauses that grow to 15 seconds.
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
    /// Creates a client. `url` is the part of the service's URL before `/api/pdp/`.
    ///
    /// # Errors
    ///
    /// Unless `url` is an `https` URL, or an `http` URL on loopback.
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

    /// Trusts the given PEM certificates instead of the system's roots.
    ///
    /// # Errors
    ///
    /// If `pem` contains no usable certificate.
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

    /// Subscribes to the answer to a request. The answer is indeterminate if the request is not in
    /// [`Format::Sapl`].
    pub fn subscribe(&self, request: Request) -> Subscription {
        let connection = self.connect("decide", json_of(&request), Board::new(1, false));
        connection.subscription(0)
    }

    /// Subscribes to the answers to several requests, over one connection.
    pub fn subscribe_many(&self, requests: impl IntoIterator<Item = Request>) -> MultiSubscription {
        let member = |(position, request)| Some(format!(r#""{position}":{}"#, json_of(&request)?));
        let members: Vec<_> = requests.into_iter().enumerate().map(member).collect();
        let count = members.len();
        let members: Option<Vec<_>> = members.into_iter().collect();
        let body = members.map(|members| format!("{{{}}}", members.join(",")));
        let connection = self.connect("multi-decide-all", body, Board::new(count, true));
        (0..count).map(|position| connection.subscription(position)).collect()
    }

    /// `body` is `None` if a request is in the wrong format.
    fn connect(&self, route: &'static str, body: Option<String>, board: Board) -> Arc<Connection> {
        let stage = match body {
            Some(body) => {
                let ask = StreamRequest { client: self.clone(), route, body };
                Stage::Starting(Arc::new(ask), Backoff::up_to(LONGEST_RETRY_PAUSE))
            }
            None => {
                board.fail_as(WRONG_FORMAT.kind, WRONG_FORMAT.message);
                Stage::Refused
            }
        };
        let connection = Connection { board: Arc::new(board), stage: Mutex::new(stage) };
        connection.start();
        Arc::new(connection)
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
    builder.build().map_err(|error| SettingError(report(error)))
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

/// The HTTP request that is sent to the service on each connection attempt.
struct StreamRequest {
    client: Client,
    route: &'static str,
    body: String,
}

impl StreamRequest {
    async fn stay_connected(self: Arc<Self>, board: Arc<Board>) {
        let mut retry = Backoff::up_to(LONGEST_PAUSE);
        loop {
            let start = Instant::now();
            let Err(cause) = self.listen(&board).await;
            board.fail(&match cause {
                CallError::Failed(cause) => format!("the decision service is away: {cause}"),
                CallError::Limit(means) => format!("this process is short of {means}"),
            });
            if start.elapsed() > LONGEST_PAUSE {
                retry.reset();
            }
            retry.fail();
            sleep(retry.remaining().unwrap_or_default()).await;
        }
    }

    /// Connects, and posts decisions to `board` until the stream ends. Always returns an error,
    /// with the cause.
    async fn listen(&self, board: &Board) -> Result<Infallible, CallError> {
        let sending = transport::send(&self.client.http, self.request().map_err(report)?);
        let mut response = timeout(REPLY_TIMEOUT, sending).await.map_err(|_| NO_REPLY)??;
        // SAPL 2.0 declares NDJSON, where a line is a decision with no `data:` before it.
        let mut reader = EventReader::new(EVENT_BYTES, !is_event_stream(&response));
        // The first decision has its own timeout, as heartbeats can keep alive a stream that never
        // decides.
        match timeout(REPLY_TIMEOUT, next_decision(&mut response, &mut reader, board)).await {
            Ok(first) => first?,
            Err(_) => board.fail("the decision service has given no decision in time"),
        }
        loop {
            next_decision(&mut response, &mut reader, board).await?;
        }
    }

    fn request(&self) -> reqwest::Result<reqwest::Request> {
        let Client { base, http, credentials } = &self.client;
        let request = (http.post(format!("{base}{}", self.route)))
            .header(CONTENT_TYPE, "application/json")
            .header(ACCEPT, EVENT_STREAM)
            .body(self.body.clone());
        match credentials {
            Some(Credentials::Basic { name, secret }) => request.basic_auth(name, Some(secret)),
            Some(Credentials::Bearer(token)) => request.bearer_auth(token),
            None => request,
        }
        .build()
    }
}

fn is_event_stream(response: &Response) -> bool {
    let declared = response.headers().get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
    let declared = declared.and_then(|value| value.split(';').next());
    declared.is_some_and(|name| name.trim().eq_ignore_ascii_case(EVENT_STREAM))
}

/// Reads until a decision has been posted. If the future is dropped, nothing is lost.
async fn next_decision(
    response: &mut Response,
    reader: &mut EventReader,
    board: &Board,
) -> Result<(), CallError> {
    let mut has_decided = false;
    while !has_decided {
        let chunk = response.chunk().await.map_err(report)?.ok_or("it ended the stream")?;
        for event in reader.read(&chunk).map_err(|_| "an event is too long")? {
            has_decided |= board.read(&event)?;
        }
    }
    Ok(())
}

/// The connection shared by the subscriptions of one HTTP request. It closes when the last of them
/// is dropped.
struct Connection {
    board: Arc<Board>,
    stage: Mutex<Stage>,
}

enum Stage {
    /// The background thread for HTTP calls has not started yet.
    Starting(Arc<StreamRequest>, Backoff),
    Running {
        _task: Task,
    },
    Refused,
}

impl Connection {
    fn subscription(self: &Arc<Self>, position: usize) -> Subscription {
        Subscription::new(Member { connection: Arc::clone(self), position, alarm: None })
    }

    /// Starts the connection's task, unless it is running or backing off. If it cannot start yet,
    /// returns the time until the next attempt.
    fn start(&self) -> Option<Duration> {
        let stage = &mut *lock(&self.stage);
        let Stage::Starting(ask, retry) = stage else { return None };
        if !retry.is_pausing() {
            if let Ok(task) = Task::spawn(Arc::clone(ask).stay_connected(Arc::clone(&self.board))) {
                *stage = Stage::Running { _task: task };
                return None;
            }
            retry.fail();
            self.board.fail("the thread for calls does not start");
        }
        retry.remaining()
    }
}

struct Member {
    connection: Arc<Connection>,
    position: usize,
    alarm: Option<Alarm>,
}

impl Origin for Member {
    fn refresh(&mut self, task: &Context<'_>) -> Option<Answer> {
        let signal = &self.connection.board.signals[self.position];
        signal.take(task);
        self.alarm = None;
        self.alarm = self.connection.start().map(|pause| Alarm::set(pause, signal));
        self.connection.board.take(self.position)
    }
}
