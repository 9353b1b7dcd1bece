//! Runs tables of calls, with their arguments and results written as JSON.

use std::fmt::Debug;

use bumpalo::Bump;

use super::Function;
use super::context::Context;
use crate::base::limits::Limits;
use crate::value::json::{Numbers, Reader};
use crate::value::time::Clock;

/// What the clock shows in these tests. It is a Friday.
const NOW: &str = "2024-05-17T19:45:30.25+02:00";

/// The result of a call that faults.
pub(super) const FAULT: &str = "fault";

pub(super) fn with_context<T>(run: impl for<'a> FnOnce(&mut Context<'a>) -> T) -> T {
    run(&mut Context::new(&Bump::new(), &Limits::DEFAULT, &Clock::at(NOW).unwrap()))
}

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
