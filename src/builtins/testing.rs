//! A context in which unit tests apply functions.

use bumpalo::Bump;

use super::context::Context;
use crate::base::limits::Limits;
use crate::value::time::Clock;

/// The fixed time of these tests, a Friday.
const NOW: &str = "2024-05-17T19:45:30.25+02:00";

pub(super) fn with_context<T>(run: impl for<'a> FnOnce(&mut Context<'a>) -> T) -> T {
    run(&mut Context::new(&Bump::new(), &Limits::DEFAULT, &Clock::at(NOW).unwrap()))
}
