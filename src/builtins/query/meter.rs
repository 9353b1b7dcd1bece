//! The budget of the query that this thread is running.
//!
//! The libraries call back through traits such as `Add` and `Ord`, which pass no context and often
//! cannot fail. So the budget is thread-local, and the first limit that is passed stays passed:
//! each later request is refused, the query runs dry, and [`metered`] drops whatever it gave.
//! Nothing is thrown, so there is nothing for a query to catch, and no limit depends on unwinding.

use std::cell::Cell;

use super::tree::{BYTES_PER_STEP, MEMORY, TOO_DEEP};
use crate::base::limits::NESTING;
use crate::builtins::context::Context;
use crate::builtins::error::{Fallible, Fault, Problem};

struct Meter {
    steps_left: Cell<usize>,
    bytes_left: Cell<usize>,
    largest_value: Cell<usize>,
    passed: Cell<Option<Fault<'static>>>,
}

thread_local! {
    static METER: Meter = const {
        Meter {
            steps_left: Cell::new(0),
            bytes_left: Cell::new(0),
            largest_value: Cell::new(0),
            passed: Cell::new(None),
        }
    };
}

/// Runs `work` within the limits of one decision, then charges this decision the steps it took.
/// What it took from the heap is free again by then, and is not charged.
pub(super) fn metered<'a, T>(
    context: &mut Context<'a>,
    work: impl FnOnce(&mut Context<'a>) -> Fallible<'a, T>,
) -> Fallible<'a, T> {
    let limits = context.limits;
    METER.with(|meter| {
        meter.steps_left.set(limits.steps);
        meter.bytes_left.set(limits.arena_bytes);
        meter.largest_value.set(limits.arena_bytes);
        meter.passed.set(None);
    });
    let result = work(context);
    let (steps_left, passed) = METER.with(|meter| (meter.steps_left.get(), meter.passed.get()));
    context.spend(limits.steps - steps_left)?;
    passed.map_or(result, Err)
}

/// Whether the query is still within all its limits, which is also what each charge returns.
pub(super) fn running() -> bool {
    METER.with(|meter| meter.passed.get().is_none())
}

pub(super) fn stop(limit: Fault<'static>) -> bool {
    METER.with(|meter| meter.passed.set(meter.passed.get().or(Some(limit))));
    false
}

pub(super) fn spend(steps: usize) -> bool {
    METER.with(|meter| take(&meter.steps_left, steps, &Problem::Limit("steps")))
}

/// Charges for reading this many bytes.
pub(super) fn read(bytes: usize) -> bool {
    spend(bytes / BYTES_PER_STEP)
}

/// Charges for taking this many bytes from the heap and filling them.
pub(super) fn allocate(bytes: usize) -> bool {
    METER.with(|meter| take(&meter.bytes_left, bytes, MEMORY)) && read(bytes)
}

/// Checks a value's size as a tree and its depth, which bound any later walk over it.
pub(super) fn admit(bytes: usize, depth: usize) -> bool {
    if bytes > METER.with(|meter| meter.largest_value.get()) {
        stop(MEMORY)
    } else if depth > NESTING {
        stop(TOO_DEEP)
    } else {
        running()
    }
}

fn take(left: &Cell<usize>, amount: usize, limit: Fault<'static>) -> bool {
    let Some(rest) = left.get().checked_sub(amount) else { return stop(limit) };
    left.set(rest);
    running()
}
