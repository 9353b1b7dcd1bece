//! The budget of the query that this thread is running.
//!
//! The libraries call back through traits such as `Add` and `Ord`, which take no context and often
//! cannot fail. So the budget is thread-local, and exceeding a limit is sticky: every later charge
//! is refused, the query soon ends, and [`with_fuel`] discards its result. Nothing is thrown, so
//! there is nothing for a query to catch, and no limit depends on unwinding.

use std::cell::Cell;

use super::tree::{BYTES_PER_STEP, MEMORY, TOO_DEEP};
use crate::base::limits::NESTING;
use crate::builtins::context::Context;
use crate::builtins::error::{EvalError, EvalResult, Fault};

struct Fuel {
    fuel_left: Cell<usize>,
    bytes_left: Cell<usize>,
    largest_value: Cell<usize>,
    passed: Cell<Option<Fault<'static>>>,
}

thread_local! {
    static FUEL: Fuel = const {
        Fuel {
            fuel_left: Cell::new(0),
            bytes_left: Cell::new(0),
            largest_value: Cell::new(0),
            passed: Cell::new(None),
        }
    };
}

/// Runs `work` with a fresh budget of one decision's limits, then charges the steps that it used to
/// `context`. Its heap memory has been freed by then, and is not charged.
pub(super) fn with_fuel<'a, T>(
    context: &mut Context<'a>,
    work: impl FnOnce(&mut Context<'a>) -> EvalResult<'a, T>,
) -> EvalResult<'a, T> {
    let limits = context.limits;
    FUEL.with(|fuel| {
        fuel.fuel_left.set(limits.steps);
        fuel.bytes_left.set(limits.arena_bytes);
        fuel.largest_value.set(limits.arena_bytes);
        fuel.passed.set(None);
    });
    let result = work(context);
    let (fuel_left, passed) = FUEL.with(|fuel| (fuel.fuel_left.get(), fuel.passed.get()));
    context.charge_fuel(limits.steps - fuel_left)?;
    passed.map_or(result, Err)
}

/// Whether the query is still within all its limits. Each function that charges returns this too.
pub(super) fn running() -> bool {
    FUEL.with(|fuel| fuel.passed.get().is_none())
}

pub(super) fn stop(limit: Fault<'static>) -> bool {
    FUEL.with(|fuel| fuel.passed.set(fuel.passed.get().or(Some(limit))));
    false
}

pub(super) fn charge(steps: usize) -> bool {
    FUEL.with(|fuel| take(&fuel.fuel_left, steps, &EvalError::Limit("steps")))
}

/// Charges for reading this many bytes.
pub(super) fn read(bytes: usize) -> bool {
    charge(bytes / BYTES_PER_STEP)
}

/// Charges for allocating this many bytes on the heap and filling them.
pub(super) fn allocate(bytes: usize) -> bool {
    FUEL.with(|fuel| take(&fuel.bytes_left, bytes, MEMORY)) && read(bytes)
}

/// Checks a value's size as a tree and its depth, which bound any later walk over it.
pub(super) fn admit(bytes: usize, depth: usize) -> bool {
    if bytes > FUEL.with(|fuel| fuel.largest_value.get()) {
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
