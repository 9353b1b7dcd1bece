//! The instructions that compute values on the stack.

use super::bytecode::instruction::Operation;
use super::bytecode::program::Provider;
use super::machine::Machine;
use super::verdict::Reading;
use crate::base::table::{FinderId, FunctionId, Id, SlotId};
use crate::builtins::Builtin;
use crate::builtins::error::{EvalError, EvalResult};
use crate::value::{TypeSet, Value};

impl<'a> Machine<'a> {
    /// Executes an operation. Takes the address of the next instruction, and returns the address at
    /// which to continue.
    #[inline(never)]
    pub(super) fn operate(&mut self, operation: Operation, next: usize) -> EvalResult<'a, usize> {
        let skip_if = |jumps: bool, skip: u32| Ok(next + if jumps { skip as usize } else { 0 });
        match operation {
            Operation::Push(operand) => {
                let value = *self.fetch(operand, &mut Value::Undefined)?;
                self.stack.push(value);
            }
            Operation::Store(slot) => self.store(slot)?,
            Operation::Call { function, count, .. } => {
                let first = self.stack.len() - count as usize;
                let result = function.apply(&self.stack[first..], &mut self.context)?;
                self.stack.truncate(first);
                self.stack.push(result);
            }
            Operation::CallHost(function) => {
                let arguments = self.pop();
                let result = self.call_host(function, arguments)?;
                self.stack.push(result);
            }
            #[cfg(feature = "queries")]
            Operation::Query(query) => {
                let input = self.pop();
                let result = self.program.queries[query].run(input, &mut self.context)?;
                self.stack.push(result);
            }
            Operation::Find { finder, count } => self.find(finder, count as usize)?,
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
                let jumps = self.top().value_type() != TypeSet::UNDEFINED;
                self.stack.truncate(self.stack.len() - usize::from(!jumps));
                return skip_if(jumps, skip);
            }
            Operation::JumpIfDecided { skip } => {
                return skip_if(
                    TypeSet::BOOL.or(TypeSet::NULL).includes(self.top().value_type()),
                    skip,
                );
            }
            Operation::Loop => self.stack.push(Value::Integer(self.collected.len() as i64)),
            Operation::Next { slot, skip } => return skip_if(!self.next_item(slot)?, skip),
            Operation::Collect { back } => {
                let item = self.pop();
                if item.value_type() != TypeSet::UNDEFINED {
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

    fn call_host(
        &mut self,
        function: FunctionId,
        arguments: Value<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        self.context.admit(arguments)?;
        let arguments = self.context.array(arguments)?;
        let name = &self.program.functions[function];
        self.host.call(function, name, arguments, &mut self.context)
    }

    fn find(&mut self, id: FinderId, count: usize) -> EvalResult<'a, ()> {
        let first = self.stack.len() - count;
        let arguments = &*self.context.arena.alloc_slice_copy(&self.stack[first..]);
        self.stack.truncate(first);
        self.context.admit(Value::Array(arguments))?;
        self.context.reserve::<Reading<'a>>(1)?;
        self.readings.push(Reading { finder: id, arguments });
        let finder = &self.program.finders[id];
        let held = match &self.host.attribute_source {
            Some(source) => source.read(finder, arguments, &mut self.context)?,
            None => None,
        };
        let value = match (held, finder.provider) {
            (Some(value), _) => value,
            (None, Provider::BuiltIn(function)) => function.apply(arguments, &mut self.context)?,
            (None, Provider::Host(function)) => {
                self.call_host(function, Value::Array(arguments))?
            }
        };
        self.stack.push(value);
        Ok(())
    }

    /// Advances a loop, and returns whether there was an item. If not, the loop's state on the
    /// stack is replaced with its results.
    fn next_item(&mut self, slot: SlotId) -> EvalResult<'a, bool> {
        let (start, items) = (self.pop(), self.pop());
        if items.value_type() == TypeSet::UNDEFINED {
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
