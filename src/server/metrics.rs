//! Counters, and their text for Prometheus. No label comes from a request.

use std::fmt::{self, Formatter};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use axum::http::StatusCode;

use super::{MAX_WAITING, Service};
use crate::Outcome;

/// The HTTP statuses that are counted. Any other status is counted under the last entry.
const STATUSES: [u16; 9] = [200, 400, 401, 404, 408, 413, 501, 503, 500];
const BUCKET_MICROSECONDS: [u64; 8] = [25, 100, 250, 1000, 10_000, 100_000, 1_000_000, 10_000_000];
const OUTCOMES: [&str; 4] = ["permit", "deny", "not_applicable", "indeterminate"];

#[derive(Default)]
pub(super) struct Metrics {
    routes: Mutex<Vec<Arc<Tally>>>,
    decisions: [AtomicU64; OUTCOMES.len()],
}

#[derive(Default)]
pub(super) struct Tally {
    route: &'static str,
    statuses: [AtomicU64; STATUSES.len()],
    buckets: [AtomicU64; BUCKET_MICROSECONDS.len() + 1],
    nanoseconds: AtomicU64,
}

fn position_of(outcome: Outcome) -> usize {
    let known = [Outcome::Permit, Outcome::Deny, Outcome::NotApplicable];
    known.iter().position(|it| *it == outcome).unwrap_or(known.len())
}

pub(super) fn name_of(outcome: Outcome) -> &'static str {
    OUTCOMES[position_of(outcome)]
}

impl Metrics {
    pub(super) fn route(&self, route: &'static str) -> Arc<Tally> {
        let tally = Arc::new(Tally { route, ..Tally::default() });
        self.routes.lock().unwrap_or_else(PoisonError::into_inner).push(Arc::clone(&tally));
        tally
    }

    pub(super) fn count_decision(&self, outcome: Outcome) {
        self.decisions[position_of(outcome)].fetch_add(1, Relaxed);
    }
}

impl Tally {
    pub(super) fn count(&self, status: StatusCode, time: Duration) {
        let position = STATUSES.iter().position(|it| *it == status.as_u16());
        self.statuses[position.unwrap_or(STATUSES.len() - 1)].fetch_add(1, Relaxed);
        let bucket =
            BUCKET_MICROSECONDS.partition_point(|bound| Duration::from_micros(*bound) < time);
        self.buckets[bucket].fetch_add(1, Relaxed);
        self.nanoseconds.fetch_add(u64::try_from(time.as_nanos()).unwrap_or(0), Relaxed);
    }

    fn write_statuses(&self, output: &mut Formatter<'_>) -> fmt::Result {
        let counts = STATUSES.iter().zip(self.statuses.iter().map(|it| it.load(Relaxed)));
        counts.filter(|(status, count)| *count > 0 || **status == 200).try_for_each(
            |(status, count)| {
                writeln!(
                    output,
                    r#"lictor_requests_total{{route="{}",status="{status}"}} {count}"#,
                    self.route
                )
            },
        )
    }

    fn write_times(&self, output: &mut Formatter<'_>) -> fmt::Result {
        let (name, route, mut count) = ("lictor_request_duration_seconds", self.route, 0);
        let bounds = BUCKET_MICROSECONDS.iter().map(|bound| (*bound as f64 / 1e6).to_string());
        for (bound, bucket) in bounds.chain(["+Inf".to_owned()]).zip(&self.buckets) {
            count += bucket.load(Relaxed);
            writeln!(output, r#"{name}_bucket{{route="{route}",le="{bound}"}} {count}"#)?;
        }
        writeln!(
            output,
            r#"{name}_sum{{route="{route}"}} {}"#,
            self.nanoseconds.load(Relaxed) as f64 / 1e9
        )?;
        writeln!(output, r#"{name}_count{{route="{route}"}} {count}"#)
    }
}

pub(super) struct Report<'a>(pub(super) &'a Service);

impl fmt::Display for Report<'_> {
    fn fmt(&self, output: &mut Formatter<'_>) -> fmt::Result {
        let Service { metrics, policies, .. } = self.0;
        let routes = metrics.routes.lock().unwrap_or_else(PoisonError::into_inner);
        declare(output, "requests_total", "counter", "Requests answered.")?;
        routes.iter().try_for_each(|tally| tally.write_statuses(output))?;
        declare(
            output,
            "request_duration_seconds",
            "histogram",
            "Time until the response starts.",
        )?;
        routes.iter().try_for_each(|tally| tally.write_times(output))?;
        declare(
            output,
            "decisions_total",
            "counter",
            "Decisions given, those on streams included.",
        )?;
        for (outcome, count) in OUTCOMES.iter().zip(&metrics.decisions) {
            writeln!(
                output,
                r#"lictor_decisions_total{{outcome="{outcome}"}} {}"#,
                count.load(Relaxed)
            )?;
        }
        declare(output, "policies_info", "gauge", "The hash of the policies in force.")?;
        writeln!(output, r#"lictor_policies_info{{hash="{}"}} 1"#, policies.peek().hash)?;
        self.plain_figures().into_iter().try_for_each(|(name, help, value)| {
            declare(
                output,
                name,
                if name.ends_with("_total") { "counter" } else { "gauge" },
                help,
            )?;
            writeln!(output, "lictor_{name} {value}")
        })
    }
}

impl Report<'_> {
    fn plain_figures(&self) -> [(&'static str, &'static str, u64); 7] {
        let Service { policies, streams, waiting, options, decision_log, .. } = self.0;
        let open = u64::from(options.max_streams) - streams.available_permits() as u64;
        let waiting = (MAX_WAITING - waiting.available_permits()) as u64;
        let lost = decision_log.as_ref().map_or(0, |log| log.lost_lines());
        [
            ("open_subscriptions", "Subscriptions that are open.", open),
            ("waiting_requests", "Requests that wait for a finder or a function.", waiting),
            ("reloads_total", "Edits put in force.", policies.reloads.load(Relaxed)),
            (
                "failed_reloads_total",
                "Edits that did not load.",
                policies.failed_reloads.load(Relaxed),
            ),
            (
                "policies_stale",
                "1 while the files do not load.",
                policies.load_error.load().is_some().into(),
            ),
            (
                "renewals_stale",
                "Certificates and credentials whose files cannot be used.",
                self.0.renewal_errors().len() as u64,
            ),
            ("decision_log_lost_total", "Lines that the decision log could not take.", lost),
        ]
    }
}

fn declare(output: &mut Formatter<'_>, name: &str, kind: &str, help: &str) -> fmt::Result {
    writeln!(output, "# HELP lictor_{name} {help}\n# TYPE lictor_{name} {kind}")
}
