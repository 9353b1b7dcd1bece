//! The instructions that compute values on the stack.

use super::bytecode::instruction::Operation;
use super::machine::Machine;
use super::verdict::Reading;
use crate::base::table::{FinderId, FunctionId, Id, SlotId};
use crate::builtins::error::{EvalError, EvalResult};
use crate::value::{TypeSet, Value};

impl<'a> Machine<'a> {
    /// Takes the address of the next instruction, and gives the one at which to go on.
    #[inline(never)]
    pub(super) fn operate(&mut self, operation: Operation, next: usize) -> EvalResult<'a, usize> {
        let skip_if = |jumps: bool, skip: u32| Ok(next + if jumps { skip as usize } else { 0 });
        match operation {
            Operation::Push(operand) => {
                let value = *self.fetch(operand, &mut Value::Undefined)?;
                self.stack.push(value);
            }
            Operation::Store(slot) => self.store(slot)?,
            Operation::Call { function, count } => {
                let first = self.stack.len() - count as usize;
                let result = function.apply(&self.stack[first..], &mut self.context)?;
                self.stack.truncate(first);
                self.stack.push(result);
            }
            Operation::CallHost(function) => self.call_host(function)?,
            #[cfg(feature = "queries")]
            Operation::Query(query) => {
                let input = self.pop();
                let result = self.program.queries[query].run(input, &mut self.context)?;
                self.stack.push(result);
            }
            Operation::Report { finder, count } => {
                self.report(finder, count as usize)?;
                if let Some(attribute_source) = &self.host.attribute_source {
                    return self.follow(&**attribute_source, next);
                }
            }
            Operation::Evaluate { set, credits } => {
                let earlier_reasons = self.reasons.len();
                let outcome = self.combine(set)?;
                if !credits {
                    self.reasons.truncate(earlier_reasons);
                }
                self.stack.push(outcome.value());
            }
            Operation::Fail(message) => {
                let message = self.context.text(self.constants[message.index()])?;
                return Err(self.context.fault(EvalError::Other(message)));
            }
            Operation::Jump { skip } => return skip_if(true, skip),
            Operation::JumpUnless { skip } => {
                let top = self.pop();
                return skip_if(!self.context.bool(top)?, skip);
            }
            Operation::ShortCircuit { on, skip } => {
                let jumps = self.context.bool(self.top())? == on;
                self.stack.truncate(self.stack.len() - usize::from(!jumps));
                return skip_if(jumps, skip);
            }
            Operation::JumpIfDefined { skip } => {
                let jumps = self.top().kind() != TypeSet::UNDEFINED;
                self.stack.truncate(self.stack.len() - usize::from(!jumps));
                return skip_if(jumps, skip);
            }
            Operation::JumpIfDecided { skip } => {
                return skip_if(TypeSet::BOOL.or(TypeSet::NULL).includes(self.top().kind()), skip);
            }
            Operation::Loop => self.stack.push(Value::Integer(self.collected.len() as i64)),
            Operation::Next { slot, skip } => return skip_if(!self.next_item(slot)?, skip),
            Operation::Collect { back } => {
                let item = self.pop();
                if item.kind() != TypeSet::UNDEFINED {
                    self.context.reserve::<Value<'a>>(1)?;
                    self.collected.push(item);
                }
                return Ok(next - back as usize);
            }
        }
        Ok(next)
    }

    fn top(&self) -> Value<'a> {
        self.stack.last().copied().unwrap_or_default()
    }

    fn store(&mut self, slot: SlotId) -> EvalResult<'a, ()> {
        self.context.reserve::<Value<'a>>(1)?;
        let value = self.pop();
        self.filled.set(slot, self.context.arena.alloc(value));
        Ok(())
    }

    fn call_host(&mut self, function: FunctionId) -> EvalResult<'a, ()> {
        let arguments = self.pop();
        self.context.admit(arguments)?;
        let arguments = self.context.array(arguments)?;
        let name = &self.program.functions[function];
        let result = self.host.call(function, name, arguments, &mut self.context)?;
        self.stack.push(result);
        Ok(())
    }

    fn report(&mut self, finder: FinderId, count: usize) -> EvalResult<'a, ()> {
        let arguments =
            self.context.arena.alloc_slice_copy(&self.stack[self.stack.len() - count..]);
        self.context.admit(Value::Array(arguments))?;
        self.context.reserve::<Reading<'a>>(1)?;
        self.readings.push(Reading { finder, arguments });
        Ok(())
    }

    /// Says whether there was an item. If not, the loop's results have replaced its state.
    fn next_item(&mut self, slot: SlotId) -> EvalResult<'a, bool> {
        let (start, items) = (self.pop(), self.pop());
        if items.kind() == TypeSet::UNDEFINED {
            self.stack.push(items);
            return Ok(false);
        }
        if let [item, rest @ ..] = self.context.array(items)? {
            self.filled.set(slot, item);
            self.stack.extend_from_slice_copy(&[Value::Array(rest), start]);
            return Ok(true);
        }
        let start = start.as_integer().and_then(|start| usize::try_from(start).ok()).unwrap_or(0);
        let results =
            self.context.arena.alloc_slice_copy(self.collected.get(start..).unwrap_or_default());
        self.collected.truncate(start);
        self.stack.push(Value::Array(results));
        Ok(false)
    }
}
