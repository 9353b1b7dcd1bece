//! How long a decision may wait for finders and functions, all of them together.

#![cfg_attr(not(all_languages), allow(dead_code, reason = "only SAPL and SPDL wait"))]

use std::time::{Duration, Instant};

use crate::api::hooks::CallError;

/// How long an answer may stand while a live finder of the embedder's has no value.
pub(super) const DEFAULT_PATIENCE: Duration = Duration::from_secs(5);

/// The bound on a first answer or a single decision, where no earlier answer is growing stale.
pub(crate) const LONGEST_WAIT: Duration = Duration::from_secs(30);

pub(crate) const WAITED_TOO_LONG: CallError = CallError::Limit(WAITING);
pub(super) const WAITING: &str = "the wait for finders and functions";

/// A run of evaluations of which each stopped at a finder with no value.
///
/// The run is timed as a whole, across restarts of finders and new policies: a finder that restarts
/// faster than its host answers never reaches a timeout of its own.
pub(super) struct Wait {
    since: Instant,
    /// Whether the finder's patience is the bound, and not [`LONGEST_WAIT`].
    is_urgent: bool,
    limit: Duration,
}

impl Wait {
    pub(super) fn begin(has_standing_answer: bool) -> Self {
        Self { since: Instant::now(), is_urgent: has_standing_answer, limit: LONGEST_WAIT }
    }

    /// Notes one more evaluation, which stopped at a finder with this `patience`. Once a finder has
    /// been abandoned before its first value, a longer wait is unlikely to bring a first answer.
    pub(super) fn extend(&mut self, patience: Duration, has_abandoned_finder: bool) {
        self.is_urgent |= has_abandoned_finder;
        self.limit = if self.is_urgent { patience } else { patience.max(LONGEST_WAIT) };
    }

    pub(super) fn remaining(&self) -> Duration {
        self.limit.saturating_sub(self.since.elapsed())
    }
}
