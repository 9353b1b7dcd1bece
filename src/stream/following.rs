//! One use of a live finder, in a subscription or in a single decision.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use super::feed::{Cell, Feed, Handle, Latest, Reading, Start};
use super::lock;
use super::signal::Signal;
use crate::ValueRef;
use crate::api::hooks::CallError;

/// The finder is released when this is dropped.
pub(super) struct Following {
    cell: Arc<Cell>,
    handle: Option<Handle>,
}

/// Who follows a finder, and how.
pub(super) struct Listener<'s> {
    pub(super) signal: &'s Arc<Signal>,
    /// See [`Feed::asked`].
    pub(super) asked: Instant,
    pub(super) keeps_first: bool,
}

impl Following {
    /// `until_then` stands until the finder's first value. A restart passes its error there.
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

    /// `None` until there is a first value or error.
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
