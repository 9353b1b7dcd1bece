//! When to try again after a failure.

use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, Instant};

const FIRST_PAUSE: Duration = Duration::from_millis(250);

/// Pauses that double with each failure in a row, up to a cap.
pub(crate) struct Backoff {
    longest: Duration,
    next: Duration,
    retry_at: Option<Instant>,
}

impl Backoff {
    pub(crate) const fn up_to(longest: Duration) -> Self {
        Self { longest, next: FIRST_PAUSE, retry_at: None }
    }

    /// Records a failure and starts the next pause. The pause is shortened at random by up to half,
    /// so that callers that fail together do not retry together.
    pub(crate) fn fail(&mut self) {
        let share = 500 + RandomState::new().hash_one(()) % 500;
        self.retry_at = Some(Instant::now() + self.next.mul_f64(share as f64 / 1000.0));
        self.next = (self.next * 2).min(self.longest);
    }

    pub(crate) fn reset(&mut self) {
        *self = Self::up_to(self.longest);
    }

    /// Returns the time left in the current pause, or `None` if nothing has failed.
    pub(crate) fn remaining(&self) -> Option<Duration> {
        self.retry_at.map(|time| time.saturating_duration_since(Instant::now()))
    }

    /// Whether something has failed, and the pause after that failure is over.
    pub(crate) fn is_due(&self) -> bool {
        self.remaining().is_some_and(|rest| rest.is_zero())
    }

    pub(crate) fn is_pausing(&self) -> bool {
        self.remaining().is_some_and(|rest| !rest.is_zero())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_double_up_to_the_cap_and_start_over_after_a_success() {
        let mut backoff = Backoff::up_to(Duration::from_millis(1500));
        for full in [250, 500, 1000, 1500, 1500].map(Duration::from_millis) {
            let before = Instant::now();
            backoff.fail();
            let allowed = before + full / 2..=Instant::now() + full;
            assert!(backoff.retry_at.is_some_and(|time| allowed.contains(&time)), "{full:?}");
        }
        backoff.reset();
        assert_eq!((backoff.remaining(), backoff.next), (None, FIRST_PAUSE));
    }
}
