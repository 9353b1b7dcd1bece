//! Lets a subscription answer for attribute finders, from the values that it holds.

use super::bytecode::instruction::{Instruction, Operation};
use super::bytecode::program::Finder;
use super::machine::Machine;
use crate::builtins::context::Context;
use crate::builtins::error::EvalResult;
use crate::builtins::{Function, InstantFunction, Present};
use crate::value::Value;

pub(crate) trait AttributeSource: Send + Sync {
    /// `present` is set for a finder that follows the clock. `None` leaves it to the bytecode.
    fn read<'a>(
        &self,
        finder: &Finder,
        present: Option<Present>,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Option<Value<'a>>>;

    /// A function or plain finder has failed, so the evaluation is worth another try later.
    fn note_failed_call(&self);
}

impl<'a> Machine<'a> {
    /// Takes the place of the call that comes after a report, at `next`. Says where to go on.
    #[cold]
    pub(super) fn follow(
        &mut self,
        attribute_source: &dyn AttributeSource,
        next: usize,
    ) -> EvalResult<'a, usize> {
        use Instruction::Stack;
        use Operation::{Call, CallHost};
        let (present, count, length) = match self.program.code.get(next..).unwrap_or_default() {
            [
                Stack(Call {
                    function: Function::Instant(InstantFunction::Present(present)),
                    count,
                }),
                ..,
            ] => (Some(*present), *count, 1),
            [Stack(Call { count, .. }), Stack(CallHost(_)), ..] => (None, *count, 2),
            _ => return Ok(next),
        };
        let Some(reading) = self.readings.last() else { return Ok(next) };
        let finder = &self.program.finders[reading.finder];
        let Some(value) =
            attribute_source.read(finder, present, reading.arguments, &mut self.context)?
        else {
            return Ok(next);
        };
        self.stack.truncate(self.stack.len() - count as usize);
        self.stack.push(value);
        Ok(next + length)
    }

    pub(crate) fn has_read_clock(&self) -> bool {
        self.context.has_read_clock()
    }
}
