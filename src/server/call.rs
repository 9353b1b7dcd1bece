//! An admitted HTTP request, and the operations on it that the routes share.

use std::cell::RefCell;
use std::sync::Arc;

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::Request;
use axum::http::header::AUTHORIZATION;
use axum::http::{HeaderMap, StatusCode, Uri};
use futures_util::StreamExt;
use tokio::time::{Instant, sleep, timeout_at};

use super::credentials::Client;
use super::policies::Version;
use super::reply::Refusal;
use super::{MAX_WAITING, STOPPING_PATIENCE, Service};
use crate::stream::without_waiting;
use crate::{Encoding, Format, Outcome, Program, RequestError, Scratch, Value, ValueRef};

/// The limit on an expanded batch, as a multiple of the limit on a body. Items can share parts, so
/// a batch can expand to far more than its body.
const MAX_EXPANSION: usize = 16;

pub(super) struct Call {
    pub(super) service: Arc<Service>,
    pub(super) route: &'static str,
    pub(super) client: Option<Arc<Client>>,
    /// Set only on routes that need no credentials. In a stream, the URI would keep the
    /// connection's read buffer alive.
    pub(super) uri: Option<Uri>,
    pub(super) headers: HeaderMap,
    pub(super) body: Bytes,
}

pub(super) struct Decided {
    pub(super) json: Vec<u8>,
    pub(super) outcome: Outcome,
    /// The deciding policies. Filled only if there is a decision log.
    policies: Vec<String>,
}

impl Call {
    /// Checks the credentials and then reads the body, so that the body of an unauthenticated
    /// request is never read.
    pub(super) async fn admit(
        service: Arc<Service>,
        route: &'static str,
        is_open: bool,
        request: Request,
    ) -> Result<Self, Refusal> {
        let (head, body) = request.into_parts();
        let client = service.credentials.as_ref().filter(|_| !is_open).map(|credentials| {
            let client =
                head.headers.get(AUTHORIZATION).and_then(|header| credentials.peek().check(header));
            client.ok_or_else(|| {
                Refusal::new(StatusCode::UNAUTHORIZED, "the credentials are missing or wrong")
            })
        });
        let client = client.transpose()?;
        let body = match is_open || body.is_end_stream() {
            true => Bytes::new(),
            false => read(body, &service).await?,
        };
        let uri = is_open.then_some(head.uri);
        Ok(Self { service, route, client, uri, headers: head.headers, body })
    }

    /// Parses the body and passes it to `look`. Refuses a body that is not a JSON object.
    pub(super) fn inspect<T>(
        &self,
        look: impl FnOnce(ValueRef<'_>) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        Value::from_json(&self.body)?.inspect(|body| match body.members() {
            Some(_) => look(body),
            None => Err(Refusal::malformed("the body must be a JSON object")),
        })
    }

    /// Returns the policies in force, or a 404 refusal if they do not use the `format` of this
    /// route.
    #[cfg(any(feature = "sapl", feature = "spdl"))]
    pub(super) fn version_for(
        &self,
        format: Format,
        language: &str,
    ) -> Result<Arc<Version>, Refusal> {
        Some(self.service.policies.version()).filter(|it| it.own.format() == format).ok_or_else(|| {
            let message = format!("this route needs a store of {language} policies alone; these answer at `/v1/decide`");
            Refusal::new(StatusCode::NOT_FOUND, message)
        })
    }

    /// Expands each item of a batch into a complete request, within the limits on count and total
    /// size.
    pub(super) fn expand<Item>(
        &self,
        items: impl ExactSizeIterator<Item = Item>,
        mut write: impl FnMut(Item) -> Result<String, Refusal>,
    ) -> Result<Vec<Bytes>, Refusal> {
        let options = &self.service.options;
        if items.len() > options.max_batch {
            return Err(Refusal::too_large(format!(
                "a batch has at most {} items",
                options.max_batch
            )));
        }
        let (most, mut total) = (options.max_body.saturating_mul(MAX_EXPANSION), 0);
        let written = items.map(|item| {
            let json = write(item)?;
            total += json.len();
            if total > most {
                return Err(Refusal::too_large(format!(
                    "the items, written out, pass {most} bytes"
                )));
            }
            Ok(json.into())
        });
        written.collect()
    }

    /// Decides one request, and counts and logs the decision.
    pub(super) async fn decide(
        &self,
        version: &Version,
        program: &Program,
        request: &Bytes,
    ) -> Result<Decided, Refusal> {
        let names_policies = self.service.decision_log.is_some();
        let decided = match without_waiting(|| decide(program, request, names_policies)) {
            Some(decided) => decided,
            None => {
                let (program, request) = (program.clone(), request.clone());
                self.run_blocking(move || decide(&program, &request, names_policies)).await?
            }
        }?;
        let Decided { outcome, policies, .. } = &decided;
        self.record(&version.hash, (program.format(), request), Some(*outcome), policies);
        Ok(decided)
    }

    /// Counts a decision in the metrics, and writes it to the decision log. `outcome` is `None` if
    /// nothing was evaluated.
    pub(super) fn record(
        &self,
        hash: &str,
        request: (Format, &[u8]),
        outcome: Option<Outcome>,
        policies: &[String],
    ) {
        outcome.into_iter().for_each(|outcome| self.service.metrics.count_decision(outcome));
        if let Some(log) = &self.service.decision_log {
            log.write(self, hash, request, outcome, policies);
        }
    }

    /// Runs blocking or slow work on a thread that serves no connections.
    pub(super) async fn run_blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Refusal> {
        let turn = Arc::clone(&self.service.waiting).try_acquire_owned().map_err(|_| {
            Refusal::busy(format!(
                "{MAX_WAITING} requests are already waiting for finders or functions"
            ))
        })?;
        let result = tokio::task::spawn_blocking(move || (work(), turn).0).await;
        result.map_err(|_| Refusal::failed("the decision was cut off"))
    }
}

async fn read(body: Body, service: &Service) -> Result<Bytes, Refusal> {
    let (most_bytes, mut deadline) = (service.options.max_body, None);
    let too_large = || Refusal::too_large(format!("a body has at most {most_bytes} bytes"));
    if body.size_hint().lower() > most_bytes as u64 {
        return Err(too_large());
    }
    let (mut chunks, mut bytes) = (body.into_data_stream(), Vec::new());
    loop {
        let chunk = tokio::select! {
            biased;
            chunk = chunks.next() => chunk,
            // Most bodies arrive together with their headers, so they never reach this branch or
            // pay for a timer.
            refusal = async { Box::pin(body_timeout(service, &mut deadline)).await } => return Err(refusal),
        };
        let Some(chunk) = chunk else { break };
        let chunk = chunk.map_err(|_| Refusal::malformed("the body is cut off"))?;
        if bytes.len() + chunk.len() > most_bytes {
            return Err(too_large());
        }
        bytes.extend_from_slice(&chunk);
    }
    // Routes quote and extend the body, so it has to be plain UTF-8 before they see it.
    let text = Encoding::decode(bytes).map_err(|cause| format!("cannot read the body: {cause}"));
    text.map(Bytes::from).map_err(Refusal::malformed)
}

/// Completes with a refusal when the next chunk of a body is overdue. The first call sets the
/// `deadline` for the whole body.
async fn body_timeout(service: &Service, deadline: &mut Option<Instant>) -> Refusal {
    let deadline = deadline.get_or_insert_with(|| Instant::now() + service.options.client_timeout);
    let is_idle_at_stop = async {
        service.stopping().await;
        sleep(STOPPING_PATIENCE).await;
    };
    let _ = timeout_at(*deadline, is_idle_at_stop).await;
    Refusal::new(StatusCode::REQUEST_TIMEOUT, "the body did not arrive in time")
}

fn decide(
    program: &Program,
    request: &[u8],
    names_policies: bool,
) -> Result<Decided, RequestError> {
    thread_local!(static SCRATCH: RefCell<Scratch> = RefCell::default());
    SCRATCH.with_borrow_mut(|scratch| {
        let decision = program.decide_json(request, scratch)?;
        let mut json = Vec::with_capacity(64);
        // Writing to memory cannot fail.
        let _ = decision.write_json(&mut json);
        let policies = decision.policies().filter(|_| names_policies).map(|it| it.to_string());
        Ok(Decided { json, outcome: decision.outcome(), policies: policies.collect() })
    })
}
