//! Sends and repeats one `http` finder request, on behalf of all the feeds that follow it.
//!
//! A follower never gets the reply to a call that was sent before it asked, as the server's data
//! may have changed in between. Followers that join while a call is in flight therefore share the
//! next call.

use std::collections::HashMap;
use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use reqwest::{Client, Method, Request};
use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore};
use tokio::task::JoinSet;
use tokio::time::timeout;

use super::Backoff;
use super::failure::{NO_REPLY, log_once};
use super::runtime::Task;
use super::transport::fetch;
use crate::Value;
use crate::api::hooks::CallError;
use crate::stream::feed::Reading;
use crate::stream::patience::WAITED_TOO_LONG;
use crate::stream::{Feed, lock};

/// The longest that new followers wait for the call in flight, before their own call is sent
/// concurrently.
pub(super) const COALESCE_DELAY: Duration = Duration::from_millis(500);

/// The longest pause after failures is the polling interval, clamped to this range.
const RETRY_CAPS: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(15));

#[derive(Clone, Copy, Debug)]
pub(super) struct Bounds {
    pub(super) timeout: Duration,
    pub(super) interval: Duration,
    pub(super) most_bytes: usize,
}

pub(super) struct Call {
    pub(super) client: Client,
    pub(super) request: Request,
    /// Limits the concurrent calls to the request's server.
    pub(super) turns: Arc<Semaphore>,
    pub(super) bounds: Bounds,
}

/// The background task that sends one request's calls. Dropping it stops them.
pub(super) struct Poller {
    shared: Arc<Shared>,
    _task: Task,
}

/// A feed's registration with a poller. The feed receives replies until this is dropped.
pub(super) struct Membership {
    poller: Arc<Poller>,
    id: u64,
}

struct Shared {
    call: Call,
    state: Mutex<State>,
    changed: Notify,
}

struct State {
    followers: HashMap<u64, Follower>,
    next_id: u64,
    last_sent: Option<Instant>,
    /// Whether some follower asked after the last call was sent.
    has_newcomer: bool,
    latest: Option<Reply>,
    retry: Backoff,
}

struct Follower {
    feed: Arc<Feed>,
    served: Option<Instant>,
}

struct Reply {
    sent: Instant,
    received: Instant,
    body: Result<Vec<u8>, CallError>,
    reading: Reading,
}

impl Poller {
    pub(super) fn start(call: Call) -> Result<Arc<Self>, CallError> {
        let state = Mutex::new(State {
            followers: HashMap::new(),
            next_id: 0,
            last_sent: None,
            has_newcomer: false,
            latest: None,
            retry: Backoff::up_to(call.bounds.interval.clamp(RETRY_CAPS.0, RETRY_CAPS.1)),
        });
        let shared = Arc::new(Shared { call, state, changed: Notify::new() });
        Ok(Arc::new(Self { _task: Task::spawn(Arc::clone(&shared).keep_calling())?, shared }))
    }

    pub(super) fn join(self: Arc<Self>, feed: Feed) -> Membership {
        let mut state = lock(&self.shared.state);
        let served = state.latest.as_ref().filter(|reply| feed.asked <= reply.sent).map(|reply| {
            feed.set(reply.reading.clone());
            reply.received
        });
        if state.last_sent.is_none_or(|sent| sent < feed.asked) {
            state.has_newcomer = true;
            self.shared.changed.notify_one();
        }
        let id = state.next_id;
        state.next_id += 1;
        state.followers.insert(id, Follower { feed: Arc::new(feed), served });
        drop(state);
        Membership { poller: self, id }
    }
}

impl Drop for Membership {
    fn drop(&mut self) {
        let follower = lock(&self.poller.shared.state).followers.remove(&self.id);
        // Dropped outside the lock, as dropping a feed can wake a task.
        drop(follower);
    }
}

impl Shared {
    async fn keep_calling(self: Arc<Self>) {
        // Dropping the set ends the calls that are under way.
        let mut calls = JoinSet::new();
        loop {
            match self.time_to_next_call() {
                None => self.changed.notified().await,
                Some(Duration::ZERO) => {
                    let turn = self.take_turn().await;
                    while calls.try_join_next().is_some() {}
                    calls.spawn(Arc::clone(&self).call(self.note_sending(), turn));
                }
                Some(pause) => drop(timeout(pause, self.changed.notified()).await),
            }
        }
    }

    /// Returns the time until the next call, or `None` if no call is planned.
    fn time_to_next_call(&self) -> Option<Duration> {
        let state = lock(&self.state);
        let Some(sent) = state.last_sent else {
            return state.has_newcomer.then_some(Duration::ZERO);
        };
        match state.latest.as_ref().filter(|reply| reply.sent == sent) {
            None => state.has_newcomer.then(|| COALESCE_DELAY.saturating_sub(sent.elapsed())),
            Some(_) if state.has_newcomer => Some(Duration::ZERO),
            Some(reply) if reply.reading.is_err() => state.retry.remaining(),
            Some(reply) => (self.call.request.method() == Method::GET)
                .then(|| self.call.bounds.interval.saturating_sub(reply.received.elapsed())),
        }
    }

    /// Waits for a permit to call the server. This queue is local, so the wait is not a failure of
    /// the server. But the last reply goes stale meanwhile, and is withdrawn once the wait reaches
    /// the call timeout.
    async fn take_turn(&self) -> Option<OwnedSemaphorePermit> {
        let mut turn = pin!(Arc::clone(&self.call.turns).acquire_owned());
        if let Ok(turn) = timeout(self.call.bounds.timeout, &mut turn).await {
            return turn.ok();
        }
        let last_answered = lock(&self.state).latest.as_ref().map(|reply| reply.sent);
        if let Some(sent) = last_answered {
            self.publish(sent, Err(WAITED_TOO_LONG));
        }
        turn.await.ok()
    }

    fn note_sending(&self) -> Instant {
        let mut state = lock(&self.state);
        state.has_newcomer = false;
        *state.last_sent.insert(Instant::now())
    }

    async fn call(self: Arc<Self>, sent: Instant, turn: Option<OwnedSemaphorePermit>) {
        let body = self.call.send().await;
        drop(turn);
        self.publish(sent, body);
    }

    fn publish(&self, sent: Instant, body: Result<Vec<u8>, CallError>) {
        let reading = body.as_ref().map_err(Clone::clone).and_then(|body| {
            Value::from_json(body).map(Arc::new).map_err(|_| "the reply is not JSON".into())
        });
        let reply = Reply { sent, received: Instant::now(), body, reading: reading.clone() };
        let feeds = lock(&self.state).accept(reply, self.call.bounds.interval);
        for feed in feeds {
            feed.set(reading.clone());
        }
        self.changed.notify_one();
    }
}

impl State {
    /// Records `reply`, and returns the feeds that should receive it. Each delivery costs an
    /// evaluation, so an unchanged reply goes to a follower only once per `interval`, however many
    /// calls new followers cause.
    fn accept(&mut self, reply: Reply, interval: Duration) -> Vec<Arc<Feed>> {
        if self.latest.as_ref().is_some_and(|latest| reply.sent < latest.sent) {
            return Vec::new();
        }
        if reply.reading.is_ok() {
            self.retry.reset()
        } else {
            self.retry.fail()
        }
        let is_news = self.latest.as_ref().is_none_or(|latest| latest.body != reply.body);
        let (sent, received) = (reply.sent, reply.received);
        self.latest = Some(reply);
        let is_due = |follower: &&mut Follower| {
            follower.feed.asked <= sent
                && (is_news || follower.served.is_none_or(|time| received - time >= interval))
        };
        let serve = |follower: &mut Follower| {
            follower.served = Some(received);
            Arc::clone(&follower.feed)
        };
        self.followers.values_mut().filter(is_due).map(serve).collect()
    }
}

impl Call {
    async fn send(&self) -> Result<Vec<u8>, CallError> {
        let request = self.request.try_clone().ok_or("the request cannot be sent again")?;
        let reply = fetch(&self.client, request, self.bounds.most_bytes);
        match timeout(self.bounds.timeout, reply).await {
            Ok(reply) => reply.map(|(_, body)| body),
            Err(_) => {
                log_once(&self.request.url().origin().ascii_serialization(), NO_REPLY);
                Err(NO_REPLY.into())
            }
        }
    }
}
