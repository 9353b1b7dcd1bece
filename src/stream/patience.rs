//! Limits on the total time that a decision may wait for finders and functions.

#![cfg_attr(not(all_languages), allow(dead_code, reason = "only SAPL and SPDL wait"))]

use std::time::{Duration, Instant};

use crate::api::hooks::CallError;

/// How long a subscription's previous answer stays valid while one of the host's live finders has
/// no value.
pub(super) const DEFAULT_PATIENCE: Duration = Duration::from_secs(5);

/// The time limit for a first answer or a single decision, where no earlier answer is going stale.
pub(crate) const LONGEST_WAIT: Duration = Duration::from_secs(30);

pub(crate) const WAITED_TOO_LONG: CallError = CallError::Limit(WAITING);
pub(super) const WAITING: &str = "the wait for finders and functions";

/// A sequence of consecutive evaluations that each stopped at a finder with no value.
///
/// The sequence is timed as a whole, across finder restarts and policy reloads, because a finder
/// that restarts faster than its server replies never reaches its own timeout.
pub(super) struct Wait {
    since: Instant,
    /// Whether the limit is the finder's `patience` rather than [`LONGEST_WAIT`].
    is_urgent: bool,
    limit: Duration,
}

impl Wait {
    pub(super) fn begin(has_standing_answer: bool) -> Self {
        Self { since: Instant::now(), is_urgent: has_standing_answer, limit: LONGEST_WAIT }
    }

    /// Records another evaluation that stopped at a finder with this `patience`. Once a finder has
    /// been released before its first value, the shorter limit applies, as a longer wait is
    /// unlikely to produce a first answer.
    pub(super) fn extend(&mut self, patience: Duration, has_abandoned_finder: bool) {
        self.is_urgent |= has_abandoned_finder;
        self.limit = if self.is_urgent { patience } else { patience.max(LONGEST_WAIT) };
    }

    pub(super) fn remaining(&self) -> Duration {
        self.limit.saturating_sub(self.since.elapsed())
    }
}
