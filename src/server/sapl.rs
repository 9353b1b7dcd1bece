//! SAPL's routes, in the forms of SAPL 2.0 and of later clients. Each reply uses the same form as
//! its request.

use std::convert::Infallible;
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::http::header::CACHE_CONTROL;
use axum::http::{HeaderName, HeaderValue};
use tokio::sync::OwnedSemaphorePermit;

use super::call::Call;
use super::json::object_of;
use super::reply::{self, Refusal, Reply, quoted};
use crate::stream::{Answer, MultiSubscription};
use crate::{Format, Request, ValueRef};

const KEEP_ALIVE: Duration = Duration::from_secs(15);
const REQUIRED: [&str; 3] = ["subject", "action", "resource"];

/// The requests of a single subscription or a multi-subscription.
#[derive(Default)]
struct SubscriptionRequests {
    /// The id of each request, encoded as a JSON string.
    ids: Vec<String>,
    requests: Vec<Bytes>,
    /// Whether the requests came as shared lists and indexes into them, as in SAPL 2.0.
    is_indexed: bool,
}

#[derive(Clone, Copy)]
enum Delivery {
    Single,
    OneByOne,
    AllTogether,
}

struct Subscribed {
    call: Call,
    asked: SubscriptionRequests,
    subscription: MultiSubscription,
    _places: OwnedSemaphorePermit,
}

pub(super) async fn decide_once(call: Call) -> Reply {
    let version = call.version_for(Format::Sapl, "SAPL")?;
    call.inspect(check_parts)?;
    Ok(reply::json(call.decide(&version, &version.own, &call.body).await?.json))
}

pub(super) async fn decide(call: Call) -> Reply {
    call.inspect(check_parts)?;
    let asked = SubscriptionRequests {
        requests: vec![call.body.clone()],
        ..SubscriptionRequests::default()
    };
    Subscribed::new(call, asked)?.stream(Delivery::Single)
}

pub(super) async fn multi_decide(call: Call) -> Reply {
    Subscribed::to_many(call)?.stream(Delivery::OneByOne)
}

pub(super) async fn multi_decide_all(call: Call) -> Reply {
    Subscribed::to_many(call)?.stream(Delivery::AllTogether)
}

pub(super) async fn multi_decide_all_once(call: Call) -> Reply {
    Ok(reply::json(Subscribed::to_many(call)?.next(Delivery::AllTogether).await))
}

impl Subscribed {
    fn to_many(call: Call) -> Result<Self, Refusal> {
        let asked = call.inspect(|body| read_many(&call, body))?;
        Self::new(call, asked)
    }

    fn new(mut call: Call, mut asked: SubscriptionRequests) -> Result<Self, Refusal> {
        call.version_for(Format::Sapl, "SAPL")?;
        let service = &call.service;
        let count = u32::try_from(asked.requests.len()).unwrap_or(u32::MAX);
        let places = service.streams.clone().try_acquire_many_owned(count).map_err(|_| {
            Refusal::busy(format!(
                "at most {} subscriptions can be open",
                service.options.max_streams
            ))
        })?;
        let requests = asked.requests.iter().map(|json| Request::from_json(Format::Sapl, json));
        let subscription =
            service.policies.engine.subscribe_many(requests.collect::<Result<Vec<_>, _>>()?);
        // A stream is long-lived, so drop the headers and body, which would keep the connection's
        // first read buffer alive.
        (call.headers, call.body) = Default::default();
        if call.service.decision_log.is_none() {
            asked.requests.fill(Bytes::new());
        }
        Ok(Self { call, asked, subscription, _places: places })
    }

    fn stream(self, delivery: Delivery) -> Reply {
        let events = futures_util::stream::unfold(self, move |mut subscribed| async move {
            let service = subscribed.call.service.clone();
            let event = tokio::select! {
                biased;
                () = service.stopping() => return None,
                json = subscribed.next(delivery) => format!("data:{json}\n\n"),
                () = tokio::time::sleep(KEEP_ALIVE) => ": keep-alive\n\n".to_owned(),
            };
            Some((Ok::<_, Infallible>(event), subscribed))
        });
        let mut response = reply::typed("text/event-stream", Body::from_stream(events));
        response.headers_mut().extend([
            (CACHE_CONTROL, HeaderValue::from_static("no-store")),
            // Without this header, nginx would hold events back until its buffer is full.
            (HeaderName::from_static("x-accel-buffering"), HeaderValue::from_static("no")),
        ]);
        Ok(response)
    }

    async fn next(&mut self, delivery: Delivery) -> String {
        if let Delivery::AllTogether = delivery {
            let answers = self.subscription.changed_all().await;
            answers.iter().enumerate().for_each(|(position, answer)| self.record(position, answer));
            return self.asked.write_all(&answers);
        }
        let (position, answer) = self.subscription.changed().await;
        self.record(position, &answer);
        match delivery {
            Delivery::OneByOne => self.asked.write_one(position, &answer),
            _ => answer.to_string(),
        }
    }

    fn record(&self, position: usize, answer: &Answer) {
        let version = self.call.service.policies.peek();
        self.call.record(
            &version.hash,
            (Format::Sapl, &self.asked.requests[position]),
            Some(answer.outcome()),
            &[],
        );
    }
}

impl SubscriptionRequests {
    fn write_one(&self, position: usize, answer: &Answer) -> String {
        let id = &self.ids[position];
        match self.is_indexed {
            true => format!(
                r#"{{"authorizationSubscriptionId":{id},"authorizationDecision":{answer}}}"#
            ),
            false => format!(r#"{{"subscriptionId":{id},"decision":{answer}}}"#),
        }
    }

    fn write_all(&self, answers: &[Answer]) -> String {
        let members = self.ids.iter().zip(answers).map(|(id, answer)| format!("{id}:{answer}"));
        let members = Vec::from_iter(members).join(",");
        match self.is_indexed {
            true => format!(r#"{{"authorizationDecisions":{{{members}}}}}"#),
            false => format!("{{{members}}}"),
        }
    }
}

fn check_parts(subscription: ValueRef<'_>) -> Result<(), Refusal> {
    match REQUIRED.into_iter().find(|key| subscription.get(key).is_none()) {
        Some(key) => Err(Refusal::malformed(format!("a subscription needs `{key}`"))),
        None => Ok(()),
    }
}

fn read_many(call: &Call, body: ValueRef<'_>) -> Result<SubscriptionRequests, Refusal> {
    let is_indexed = body.get("subjects").and_then(ValueRef::items).is_some();
    let members = if is_indexed { body.get("authorizationSubscriptions") } else { Some(body) };
    let members = members.and_then(ValueRef::members).filter(|members| members.len() > 0);
    let members = members.ok_or_else(|| {
        Refusal::malformed("a multi-subscription needs at least one subscription")
    })?;
    let lists = ["subjects", "actions", "resources", "environments"]
        .map(|key| Vec::from_iter(body.get(key).and_then(ValueRef::items).into_iter().flatten()));
    let mut ids = Vec::new();
    let requests = call.expand(members, |(id, member)| {
        ids.push(quoted(id).to_string());
        if is_indexed {
            look_up(member, &lists)
        } else {
            check_parts(member).map(|()| member.to_string())
        }
    })?;
    Ok(SubscriptionRequests { ids, requests, is_indexed })
}

fn look_up(indexes: ValueRef<'_>, lists: &[Vec<ValueRef<'_>>; 4]) -> Result<String, Refusal> {
    let mut parts = Vec::new();
    for (part, list) in REQUIRED.into_iter().chain(["environment"]).zip(lists) {
        let index = indexes.get(&format!("{part}Id")).filter(|index| !index.is_null());
        let value = index.and_then(|index| list.get(usize::try_from(index.as_i64()?).ok()?));
        if value.is_none() && (index.is_some() || REQUIRED.contains(&part)) {
            return Err(Refusal::malformed(format!("`{part}Id` must be an index into `{part}s`")));
        }
        parts.push((part, value.copied()));
    }
    Ok(object_of(parts))
}
