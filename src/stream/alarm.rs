//! Timers that raise a signal at a set time.
//!
//! One thread serves the whole process. It never exits, because the OS may refuse to start another.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::lock;
use super::signal::Signal;

/// The longest delay of an alarm. The wall clock can be changed and the computer can sleep, so a
/// longer wait is rechecked at this interval.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

struct Queue {
    alarms: BTreeMap<(Instant, usize), Arc<Signal>>,
    has_thread: bool,
}

static QUEUE: Mutex<Queue> = Mutex::new(Queue { alarms: BTreeMap::new(), has_thread: false });
static EARLIER: Condvar = Condvar::new();

/// A pending timer. Dropping it cancels it.
pub(crate) struct Alarm {
    key: (Instant, usize),
    failure: Option<String>,
}

impl Alarm {
    /// Schedules `signal` to be raised after `wait`. If the alarm thread cannot start, the alarm is
    /// still queued, and each later call tries to start the thread again.
    pub(crate) fn set(wait: Duration, signal: &Arc<Signal>) -> Self {
        let key = (Instant::now() + wait.min(LONGEST_WAIT), signal.id());
        let (mut queue, mut failure) = (lock(&QUEUE), None);
        if !queue.has_thread {
            let started = thread::Builder::new().name("lictor-alarms".to_owned()).spawn(ring);
            failure = started.err().map(|error| format!("cannot follow the time: {error}"));
            queue.has_thread = failure.is_none();
        }
        if queue.alarms.first_key_value().is_none_or(|(first, _)| key < *first) {
            EARLIER.notify_one();
        }
        queue.alarms.insert(key, Arc::clone(signal));
        Self { key, failure }
    }

    /// Returns the error if the alarm thread failed to start, in which case the alarm may never
    /// fire.
    pub(super) fn failure(&self) -> Option<&str> {
        self.failure.as_deref()
    }

    /// Whether the owner should act without waiting for the signal: the alarm is due, or its thread
    /// failed to start.
    pub(super) fn needs_poll(&self) -> bool {
        self.failure.is_some() || self.key.0 <= Instant::now()
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        let signal = lock(&QUEUE).alarms.remove(&self.key);
        // Dropped outside the lock, as the signal may hold the last reference to a task that owns
        // other alarms.
        drop(signal);
    }
}

fn ring() {
    loop {
        next_due().raise();
    }
}

fn next_due() -> Arc<Signal> {
    let mut queue = lock(&QUEUE);
    loop {
        let wait = match queue.alarms.first_entry() {
            Some(first) if first.key().0 <= Instant::now() => return first.remove(),
            Some(first) => first.key().0.saturating_duration_since(Instant::now()),
            None => LONGEST_WAIT,
        };
        queue = EARLIER.wait_timeout(queue, wait).unwrap_or_else(PoisonError::into_inner).0;
    }
}
