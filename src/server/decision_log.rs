//! The decision log, which has a line of JSON for each decision.
//!
//! Any part of a request can hold a secret, so the log records only the names of the subject,
//! action and resource.

mod names;
mod output;
pub(crate) mod secrets;
mod writer;

use std::io;
use std::path::Path;
use std::time::SystemTime;

use serde_json::json;

use self::names::name;
use self::writer::Queue;
use super::backoff::Backoff;
use super::call::Call;
use super::{metrics, unusable};
use crate::{Format, Outcome, ValueRef};

pub(super) struct DecisionLog(Queue);

impl DecisionLog {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        Queue::open(path).map(Self).map_err(|error| unusable(path, error))
    }

    pub(super) fn write(
        &self,
        call: &Call,
        hash: &str,
        (format, request): (Format, &[u8]),
        outcome: Option<Outcome>,
        policies: &[String],
    ) {
        let names = |request: ValueRef<'_>| {
            ["subject", "action", "resource", "serviceName"].map(|it| request.get(it).map(name))
        };
        let [subject, action, resource, service] =
            super::json::request(format, request).map(|it| it.inspect(names)).unwrap_or_default();
        let mut line = json!({
            "time": SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as f64 / 1e3,
            "route": call.route,
            "client": call.client.as_ref().map(|client| &client.name),
            "hash": hash,
            "subject": subject,
            "action": action,
            "resource": resource,
            "outcome": outcome.map(metrics::name_of),
            "policies": policies,
        });
        if let Some(service) = service.filter(|_| super::json::is_speedle(format)) {
            line["service"] = service;
        }
        self.0.push(format!("{line}\n"));
    }

    pub(super) fn lost_lines(&self) -> u64 {
        self.0.lost_lines()
    }

    /// Reopens the log's path, so that later lines go to the new file after a rotation.
    pub(super) fn reopen(&self) {
        self.0.reopen();
    }

    pub(super) fn finish(&self) {
        self.0.finish();
    }
}
