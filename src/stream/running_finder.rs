//! A running instance of a live finder, in a subscription or in a single decision.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use super::feed::{Cell, Feed, Handle, Latest, Reading, Start};
use super::lock;
use super::signal::Signal;
use crate::ValueRef;
use crate::api::hooks::CallError;

/// A started live finder and its latest value. Dropping this releases the finder.
pub(super) struct RunningFinder {
    cell: Arc<Cell>,
    handle: Option<Handle>,
}

/// The consumer of a finder's values: the signal to raise, and which values it accepts.
pub(super) struct Listener<'s> {
    pub(super) signal: &'s Arc<Signal>,
    /// See [`Feed::asked`].
    pub(super) asked: Instant,
    pub(super) keeps_first: bool,
}

impl RunningFinder {
    /// Starts a finder. `until_then` is reported until the finder's first value; a restart passes
    /// the previous error there.
    pub(super) fn start(
        start: &Start,
        (left, parameters): (Option<ValueRef<'_>>, &[ValueRef<'_>]),
        Listener { signal, asked, keeps_first }: Listener<'_>,
        until_then: Option<Reading>,
    ) -> Self {
        let latest = Mutex::new(Latest { reading: until_then, has_ended: false });
        let cell = Arc::new(Cell { latest, signal: Arc::clone(signal), keeps_first });
        let feed = Feed::new(&cell, asked);
        let started = catch_unwind(AssertUnwindSafe(|| start(left, parameters, feed)));
        match started.unwrap_or_else(|_| Err("it panicked".into())) {
            Ok(handle) => Self { cell, handle: Some(handle) },
            Err(error) => {
                *lock(&cell.latest) = Latest { reading: Some(Err(error)), has_ended: true };
                Self { cell, handle: None }
            }
        }
    }

    /// Returns the latest value or error, or `None` if the finder has produced neither yet.
    pub(super) fn read(&mut self) -> Option<Reading> {
        let reading = lock(&self.cell.latest).reading.clone()?;
        if self.cell.keeps_first && reading.is_ok() {
            self.handle = None;
        }
        Some(reading)
    }

    pub(super) fn is_running(&self) -> bool {
        self.handle.is_some()
    }

    /// The error with which the finder ended. Only a restart can replace that error.
    pub(super) fn final_error(&self) -> Option<CallError> {
        let latest = lock(&self.cell.latest);
        latest.reading.as_ref().filter(|_| latest.has_ended)?.as_ref().err().cloned()
    }
}
