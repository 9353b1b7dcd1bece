//! Pauses between the tries of something that keeps failing.
//!
//! These are for faults on this machine, so they are short and have no jitter, unlike the pauses
//! between the calls that go out.

use std::time::Duration;

const FIRST_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Backoff(Option<Duration>);

impl Backoff {
    /// Returns the next pause: twice as long as the last, up to a second.
    pub(super) fn next_pause(&mut self) -> Duration {
        *self.0.insert(self.0.map_or(FIRST_PAUSE, |last| LONGEST_PAUSE.min(last * 2)))
    }

    /// Whether there has been a pause since the last success. Callers use this to log a run of
    /// failures only once.
    pub(super) fn is_failing(&self) -> bool {
        self.0.is_some()
    }
}
