//! The filter that counts a program's steps and recursion.
//!
//! A checkpoint forwards the outputs of the term inside it. Once a limit is exceeded it yields no
//! outputs, so every loop ends, and `try` sees no error to catch.

use std::cell::Cell;
use std::iter;

use jaq_core::box_iter::BoxIter;
use jaq_core::{Bind, Native, native};

use super::Jq;
use super::rewrite::CHECKPOINT;
use crate::base::limits::NESTING;
use crate::builtins::query::fuel;
use crate::builtins::query::stack::RECURSION;
use crate::builtins::query::tree::TOO_DEEP;

/// Starting a term, or taking an output from it, takes about as long as this many instructions.
const STEPS_PER_TERM: usize = 64;

/// Roughly the memory that jaq holds for a term that may yield more outputs.
const BYTES_PER_GENERATOR: usize = 256;

pub(super) fn native() -> native::Fun<Jq> {
    let values = Native::<Jq>::new(|(mut scope, input)| {
        let (term, scope) = scope.pop_fun();
        checkpoint(scope.data().levels_left, || term.run((scope, input)))
    });
    let paths = values.with_paths(|(mut scope, (input, path))| {
        // A path is a linked list, which jaq frees by recursion.
        if path.iter().nth(NESTING).is_some() {
            fuel::stop(TOO_DEEP);
        }
        let (term, scope) = scope.pop_fun();
        checkpoint(scope.data().levels_left, || term.paths((scope, (input, path))))
    });
    (CHECKPOINT, [Bind::Fun(())].into(), paths)
}

fn checkpoint<'r, T: 'r>(
    levels_left: &'r Cell<usize>,
    start: impl FnOnce() -> BoxIter<'r, T>,
) -> BoxIter<'r, T> {
    let started = descend(levels_left, || {
        let mut outputs = start();
        // jaq runs far faster, and updates in place, where it knows of at most one output.
        Some(match outputs.size_hint() {
            (_, Some(0 | 1)) => Box::new(outputs.next().into_iter()),
            _ => generator(levels_left, outputs),
        })
    });
    started.unwrap_or_else(|| Box::new(iter::empty()))
}

fn generator<'r, T: 'r>(
    levels_left: &'r Cell<usize>,
    mut outputs: BoxIter<'r, T>,
) -> BoxIter<'r, T> {
    fuel::allocate(BYTES_PER_GENERATOR);
    Box::new(iter::from_fn(move || descend(levels_left, || outputs.next())))
}

fn descend<T>(levels_left: &Cell<usize>, work: impl FnOnce() -> Option<T>) -> Option<T> {
    let levels = levels_left.get();
    if levels == 0 {
        fuel::stop(RECURSION);
    }
    if !fuel::charge(STEPS_PER_TERM) {
        return None;
    }
    levels_left.set(levels - 1);
    let result = work();
    levels_left.set(levels);
    result
}
