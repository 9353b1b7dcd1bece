//! The loop that runs bytecode.
//!
//! The loop relies on the verifier for indexes, jumps and stack depth, and on fuel for termination.
//! Most rules have only tests and a block-ending instruction, and these are handled in the loop
//! itself.

use super::bytecode::instruction::{Instruction, Location, Operand, Operation, Then};
use super::bytecode::outcome::Outcome;
use super::machine::Machine;
use super::verdict::Extras;
use crate::base::shortcuts::Shortcut;
use crate::base::table::{Address, ConstantId, Id, ListId, RouteId, SlotId};
use crate::builtins::error::{EvalError, EvalResult};
use crate::builtins::{InlineArithmetic, Relation};
use crate::value::key::Key;
use crate::value::{TypeSet, Value, same_text};

impl<'a> Machine<'a> {
    #[inline(always)]
    pub(super) fn run(&mut self, block: Address) -> EvalResult<'a, Outcome> {
        match self.program.code[block.index()] {
            // Many blocks only combine a set, which does not need the dispatch loop.
            Instruction::Combine(set) if self.context.shortcuts.allow(Shortcut::BareEndings) => {
                self.combine(set)
            }
            _ => self.run_block::<false>(block),
        }
    }

    /// Runs a block. A fault leaves the stacks as the block found them.
    #[inline]
    pub(super) fn run_block<const TRACED: bool>(
        &mut self,
        block: Address,
    ) -> EvalResult<'a, Outcome> {
        let (depth, collected) = (self.stack.len(), self.collected.len());
        let fault = match self.dispatch::<TRACED>(block) {
            Ok(outcome) => return Ok(outcome),
            Err(fault) => fault,
        };
        self.stack.truncate(depth);
        self.collected.truncate(collected);
        Err(fault)
    }

    fn dispatch<const TRACED: bool>(&mut self, block: Address) -> EvalResult<'a, Outcome> {
        let program = self.program;
        let (mut next, mut is_unknown) = (block.index(), false);
        // Storage for popped operands. All other operands are read by reference.
        let (mut first, mut second) = (Value::Undefined, Value::Undefined);
        loop {
            self.context.charge_fuel(1)?;
            let instruction = &program.code[next];
            if TRACED && let Some(trace) = &mut self.trace {
                trace.address = next;
            }
            next += 1;
            let (answer, then) = match *instruction {
                Instruction::Is { operand, then } => {
                    let value = self.fetch(operand, &mut first)?;
                    (self.context.bool(*value)?, then)
                }
                Instruction::IsType { operand, types, then } => {
                    (types.includes(self.fetch(operand, &mut first)?.value_type()), then)
                }
                Instruction::Relate { relation, left, right, then } => {
                    let right = self.fetch(right, &mut second);
                    // If both operands are missing, report the left one, which is written first.
                    (
                        relation.holds(self.fetch(left, &mut first)?, right?, &mut self.context)?,
                        then,
                    )
                }
                Instruction::InList { relation, operand, list, then } => {
                    let item = self.fetch(operand, &mut first)?;
                    (self.in_list(relation, item, list)?, then)
                }
                Instruction::Match { operand, pattern, lenient, then } => {
                    let value = *self.fetch(operand, &mut first)?;
                    let skipped = lenient && value.as_text().is_none();
                    (!skipped && program.patterns[pattern].test(value, &mut self.context)?, then)
                }
                Instruction::Holds { vertex, then } => (self.holds(vertex)?, then),
                Instruction::Tristate => match self.pop() {
                    Value::Bool(answer) => (answer, Then::Require),
                    _ => {
                        is_unknown = self.mark_unknown::<TRACED>();
                        continue;
                    }
                },
                Instruction::UnknownUnless { slot, types, skip } => {
                    if !self.load(slot)?.is_of(types) {
                        (next, is_unknown) = (next + skip as usize, self.mark_unknown::<TRACED>());
                    }
                    continue;
                }
                Instruction::Decide { outcome, if_unknown } => {
                    return Ok(if is_unknown { if_unknown } else { outcome });
                }
                Instruction::DecideWith { outcome, obligations, advice } => {
                    return self
                        .attach_extras(obligations as usize, advice as usize)
                        .map(|()| outcome);
                }
                Instruction::Combine(set) => return self.combine(set),
                Instruction::Yield => return Ok(Outcome::of(self.pop())),
                Instruction::Return => return Ok(Outcome::NotApplicable),
                Instruction::Route(route) => {
                    next = self.route(route)?.index();
                    continue;
                }
                Instruction::Enter(realm) => {
                    self.enter(realm)?;
                    continue;
                }
                Instruction::Stack(Operation::Push(operand)) => {
                    let value = *self.fetch(operand, &mut first)?;
                    self.stack.push(value);
                    continue;
                }
                Instruction::Stack(Operation::Call { inline: Some(arithmetic), .. })
                    if self.try_inline_arithmetic(arithmetic) =>
                {
                    continue;
                }
                Instruction::Stack(operation) => {
                    next = self.operate(operation, next)?;
                    continue;
                }
            };
            match then {
                Then::Require | Then::Forbid if answer == (then == Then::Require) => {}
                Then::Require | Then::Forbid => return Ok(Outcome::NotApplicable),
                Then::Push | Then::PushNegated => self.push_bool(answer == (then == Then::Push)),
            }
        }
    }

    /// Fast path for common arithmetic on the top two values. Returns false, with the stack
    /// unchanged, if it does not apply.
    #[inline(always)]
    fn try_inline_arithmetic(&mut self, arithmetic: InlineArithmetic) -> bool {
        let [.., left, right] = &mut self.stack[..] else { return false };
        let Some(result) = arithmetic.apply(left, right) else { return false };
        if !self.context.shortcuts.allow(Shortcut::InlineArithmetic) {
            return false;
        }
        *left = result;
        self.stack.pop();
        true
    }

    /// Records in any trace that this instruction made the block unknown. Always returns true.
    #[inline]
    fn mark_unknown<const TRACED: bool>(&mut self) -> bool {
        if TRACED && let Some(trace) = &mut self.trace {
            trace.unknowns.push(trace.address);
        }
        true
    }

    #[inline(never)]
    fn push_bool(&mut self, truth: bool) {
        self.stack.push(Value::Bool(truth));
    }

    #[inline(always)]
    pub(super) fn fetch<'t>(
        &mut self,
        operand: Operand,
        popped: &'t mut Value<'a>,
    ) -> EvalResult<'a, &'t Value<'a>> {
        match operand.location() {
            Location::Constant(constant) => Ok(&self.constants[constant.index()]),
            Location::Slot(slot) => self.load(slot),
            Location::Required(slot) => match self.load(slot)? {
                Value::Undefined => Err(self.missing(slot)),
                value => Ok(value),
            },
            Location::Stack => {
                *popped = self.pop();
                Ok(popped)
            }
        }
    }

    #[cold]
    fn missing(&mut self, slot: SlotId) -> &'a EvalError<'a> {
        self.context.fault(EvalError::Missing { attribute: &self.program.layout.slots[slot].name })
    }

    #[inline(never)]
    fn in_list(
        &mut self,
        relation: Relation,
        item: &Value<'a>,
        list: ListId,
    ) -> EvalResult<'a, bool> {
        if let Value::Text(text) = item {
            self.context.charge_for_text(text)?;
        }
        match Key::of(*item) {
            Some(key) => Ok(self.program.list_items.get(list.0, key).is_some()),
            None => relation.holds(
                item,
                &self.constants[self.program.lists[list].index()],
                &mut self.context,
            ),
        }
    }

    #[inline(never)]
    fn attach_extras(&mut self, obligations: usize, advice: usize) -> EvalResult<'a, ()> {
        let (arena, transform) = (self.context.arena, self.pop());
        let first = self.stack.len() - obligations - advice;
        let values = &*arena.alloc_slice_copy(&self.stack[first..]);
        self.stack.truncate(first);
        values
            .iter()
            .chain([&transform])
            .try_for_each(|value| self.context.admit_output(*value))?;
        let (obligations, advice) = values.split_at(obligations);
        self.extras = Some(arena.alloc(Extras { obligations, advice, transform }));
        Ok(())
    }

    #[inline]
    fn route(&mut self, id: RouteId) -> EvalResult<'a, Address> {
        let route = &self.program.routes[id];
        let value = match *self.load(route.slot)? {
            Value::Text(text) => text,
            other => return Err(self.context.mismatch(TypeSet::TEXT, other)),
        };
        match route.only {
            Some((name, block)) if self.is_text(name, value) => Ok(block),
            _ => self.route_by_table(id, value),
        }
    }

    #[inline(always)]
    pub(super) fn is_text(&self, constant: ConstantId, text: &str) -> bool {
        matches!(self.constants[constant.index()], Value::Text(own) if same_text(own, text))
    }

    #[inline(never)]
    fn route_by_table(&mut self, id: RouteId, value: &'a str) -> EvalResult<'a, Address> {
        let route = &self.program.routes[id];
        let case = self.program.route_cases.get(id.0, Key::Text(value));
        case.copied().or(route.default).ok_or_else(|| {
            let attribute = &self.program.layout.slots[route.slot].name;
            self.context.fault(EvalError::NoRoute { attribute, value })
        })
    }
}
