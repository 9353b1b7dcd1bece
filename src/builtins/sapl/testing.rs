//! Runs tables of calls, with their arguments and results written as JSON.

use std::fmt::Debug;

use super::Function;
use crate::builtins::Builtin;
use crate::builtins::testing::with_context;
use crate::value::json::{Numbers, Reader};

/// The result of a call that faults.
pub(super) const FAULT: &str = "fault";

/// Each row is a function, its arguments with commas between them, and its result.
pub(super) fn check<F: Copy + Debug>(wrap: fn(F) -> Function, rows: &[(F, &str, &str)]) {
    for &(function, arguments, expected) in rows {
        let found = with_context(|context| {
            let list = context.format(format_args!("[{arguments}]")).unwrap();
            let list = Reader::new(list, context.arena).value(Numbers::Exact).unwrap();
            let result = wrap(function).apply(context.array(list).unwrap(), context);
            result.map_or(FAULT.to_owned(), |value| value.to_string())
        });
        assert_eq!(found, expected, "{function:?}({arguments})");
    }
}
