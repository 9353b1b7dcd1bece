//! Raises signals at set times. One thread serves the process, and runs only while alarms are set.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};
use std::{io, thread};

use super::lock;
use super::signal::Signal;

/// The wall clock can be set and the machine can sleep, so a long wait is checked on the way.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

struct Queue {
    alarms: BTreeMap<(Instant, usize), Arc<Signal>>,
    has_thread: bool,
}

static QUEUE: Mutex<Queue> = Mutex::new(Queue { alarms: BTreeMap::new(), has_thread: false });
static EARLIER: Condvar = Condvar::new();

/// To drop it is to cancel it.
pub(super) struct Alarm((Instant, usize));

impl Alarm {
    pub(super) fn set(wait: Duration, signal: &Arc<Signal>) -> io::Result<Self> {
        let key = (Instant::now() + wait.min(LONGEST_WAIT), signal.id());
        let mut queue = lock(&QUEUE);
        if !queue.has_thread {
            thread::Builder::new().name("lictor-alarms".to_owned()).spawn(ring)?;
            queue.has_thread = true;
        }
        if queue.alarms.first_key_value().is_none_or(|(first, _)| key < *first) {
            EARLIER.notify_one();
        }
        queue.alarms.insert(key, Arc::clone(signal));
        Ok(Self(key))
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        let signal = lock(&QUEUE).alarms.remove(&self.0);
        // Outside the lock, as it may hold the last reference to a task that has alarms of its own.
        drop(signal);
    }
}

fn ring() {
    while let Some(signal) = next_due() {
        signal.raise();
    }
}

fn next_due() -> Option<Arc<Signal>> {
    let (mut queue, mut idle_since) = (lock(&QUEUE), None);
    loop {
        let wait = match queue.alarms.first_entry() {
            Some(first) if first.key().0 <= Instant::now() => return Some(first.remove()),
            Some(first) => first.key().0.saturating_duration_since(Instant::now()),
            None if idle_since.get_or_insert_with(Instant::now).elapsed() < LONGEST_WAIT => {
                LONGEST_WAIT
            }
            None => break,
        };
        queue = EARLIER.wait_timeout(queue, wait).unwrap_or_else(PoisonError::into_inner).0;
    }
    queue.has_thread = false;
    None
}
