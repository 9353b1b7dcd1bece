//! Lets a subscription supply the values of attribute finders from the values that it holds.

use super::bytecode::program::Finder;
use crate::builtins::context::Context;
use crate::builtins::error::EvalResult;
use crate::value::Value;

pub(crate) trait AttributeSource: Send + Sync {
    /// The finder's value for these arguments. `None` leaves that to the finder's provider.
    fn read<'a>(
        &self,
        finder: &Finder,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Option<Value<'a>>>;

    /// Records that a host function or plain finder failed, so the evaluation is worth retrying
    /// later.
    fn note_failed_call(&self);
}
