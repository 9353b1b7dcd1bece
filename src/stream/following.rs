//! One use of a live finder, in a subscription or in a single decision.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use std::task::Poll;
use std::time::{Duration, Instant};

use super::feed::{Cell, Feed, Handle, Latest, Reading, Start};
use super::lock;
use super::patience::{LONGEST_WAIT, WAITED_TOO_LONG};
use super::signal::{Signal, block_on};
use super::waiting::wait_within;
use crate::ValueRef;
use crate::api::hooks::CallError;
use crate::builtins::context::Context;
use crate::value::Value as Borrowed;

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

/// Blocks a single decision for a finder's first value. `arguments` start with the left-hand
/// value, which is undefined where there is none.
pub(super) fn first_value<'a>(
    start: &Start,
    patience: Duration,
    arguments: &[Borrowed<'a>],
    context: &mut Context<'a>,
) -> Result<Borrowed<'a>, CallError> {
    let left = arguments.first().filter(|left| !matches!(left, Borrowed::Undefined));
    let parameters = Vec::from_iter(arguments.iter().skip(1).copied().map(ValueRef));
    let value = wait_within(patience.max(LONGEST_WAIT), context, |time_left| {
        let signal = Arc::default();
        let listener = Listener { signal: &signal, asked: Instant::now(), keeps_first: true };
        let arguments = (left.copied().map(ValueRef), &*parameters);
        let mut following = Following::start(start, arguments, listener, None);
        let reading = block_on(time_left, |task| {
            signal.take(task);
            following.read().map_or(Poll::Pending, Poll::Ready)
        });
        reading.unwrap_or(Err(WAITED_TOO_LONG))
    })?;
    Ok(value.copy_into(context.arena)?)
}
