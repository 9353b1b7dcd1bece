//! The loop that runs bytecode.
//!
//! It relies on the verifier for indexes, jumps and stack depth, and on the budget in its
//! [`Context`] for coming to an end.

use bumpalo::Bump;
use bumpalo::collections::Vec as ArenaVec;

use super::context::Context;
use super::fault::{Fallible, Fault, Problem};
use super::frozen::Input;
use super::host::Host;
use super::index::Candidate;
use super::instruction::{Instruction, Operand, Place, Then};
use super::key::Key;
use super::operations::{Function, Relation};
use super::outcome::Outcome;
use super::roles::RoleState;
use super::slots::{Filled, Source};
use super::table::{Address, FunctionId, Id, ListId, RouteId, RuleId, SlotId};
use super::value::Value;
use super::{Program, Scratch};

/// One evaluation.
pub(crate) struct Machine<'a> {
    pub(crate) program: &'a Program,
    pub(crate) input: Input<'a>,
    pub(crate) filled: Filled<'a>,
    pub(super) constants: &'a [Value<'a>],
    pub(super) context: Context<'a>,
    pub(super) candidates: &'a mut Vec<Candidate>,
    pub(super) roles: &'a mut RoleState,
    pub(super) reasons: ArenaVec<'a, Reason<'a>>,
    stack: ArenaVec<'a, Value<'a>>,
    host: &'a Host,
}

/// A rule that had a part in an outcome.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reason<'a> {
    pub(crate) rule: RuleId,
    pub(crate) outcome: Outcome,
    /// Set where the rule came to its outcome by a fault.
    pub(crate) fault: Option<Fault<'a>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Verdict<'a> {
    pub(crate) outcome: Outcome,
    pub(crate) reasons: &'a [Reason<'a>],
    /// A fault that no rule took for its own.
    pub(crate) fault: Option<Fault<'a>>,
}

impl<'a> Verdict<'a> {
    pub(crate) fn failed(fault: Fault<'a>) -> Self {
        Self { outcome: Outcome::Indeterminate, reasons: &[], fault: Some(fault) }
    }

    /// The fault behind the outcome, if there is one.
    pub(crate) fn cause(&self) -> Option<Fault<'a>> {
        self.fault.or_else(|| self.reasons.iter().find_map(|reason| reason.fault))
    }
}

impl<'a> Machine<'a> {
    #[inline]
    pub(crate) fn new(program: &'a Program, host: &'a Host, scratch: &'a mut Scratch) -> Self {
        scratch.reset();
        let Scratch { arena, slot_positions, candidates, roles } = scratch;
        Self {
            program,
            input: Input::default(),
            filled: Filled::new(&program.layout, slot_positions, arena),
            constants: program.constants.values(),
            context: Context::new(arena, &host.limits, &host.clock),
            candidates,
            roles,
            reasons: ArenaVec::with_capacity_in(4, arena),
            stack: ArenaVec::with_capacity_in(8, arena),
            host,
        }
    }

    #[inline]
    pub(crate) fn arena(&self) -> &'a Bump {
        self.context.arena
    }

    /// Runs the program from its entry of that number.
    #[inline]
    pub(crate) fn evaluate(&mut self, entry: usize) -> Verdict<'a> {
        let result = self.run(self.program.entries[entry].1);
        let reasons = std::mem::replace(&mut self.reasons, ArenaVec::new_in(self.context.arena));
        match result {
            Err(fault) if fault.is_limit() => Verdict::failed(fault),
            _ => Verdict {
                outcome: result.unwrap_or(Outcome::Indeterminate),
                reasons: reasons.into_bump_slice(),
                fault: result.err(),
            },
        }
    }

    /// Runs a block. A fault leaves the stack as the block found it.
    #[inline]
    pub(super) fn run(&mut self, block: Address) -> Fallible<'a, Outcome> {
        let depth = self.stack.len();
        self.dispatch(block).inspect_err(|_| self.stack.truncate(depth))
    }

    fn dispatch(&mut self, block: Address) -> Fallible<'a, Outcome> {
        let program = self.program;
        let mut next = block.index();
        loop {
            self.context.spend(1)?;
            let instruction = program.code[next];
            next += 1;
            let (answer, then) = match instruction {
                Instruction::Is { operand, then } => {
                    let value = self.fetch(operand)?;
                    (self.context.bool(value)?, then)
                }
                Instruction::Relate { relation, left, right, then } => {
                    let right = self.fetch(right);
                    // If both are missing, the one to report is the one that is written first.
                    (relation.holds(self.fetch(left)?, right?, &mut self.context)?, then)
                }
                Instruction::InList { relation, operand, list, then } => {
                    (self.in_list(relation, operand, list)?, then)
                }
                Instruction::Match { operand, pattern, then } => {
                    let value = self.fetch(operand)?;
                    (program.patterns[pattern].test(value, &mut self.context)?, then)
                }
                Instruction::Holds { member, then } => (self.holds(member)?, then),
                Instruction::Decide(outcome) => return Ok(outcome),
                Instruction::Combine(set) => return self.combine(set),
                Instruction::Route(route) => {
                    next = self.route(route)?.index();
                    continue;
                }
                Instruction::Enter(realm) => {
                    self.enter(realm)?;
                    continue;
                }
                _ => {
                    next += self.compute(instruction)? as usize;
                    continue;
                }
            };
            match then {
                Then::Require | Then::Forbid if answer == (then == Then::Require) => {}
                Then::Require | Then::Forbid => return Ok(Outcome::NotApplicable),
                Then::Push => self.stack.push(Value::Bool(answer)),
                Then::PushNegated => self.stack.push(Value::Bool(!answer)),
            }
        }
    }

    /// Runs an instruction that works on the stack, and says how many to skip after it.
    fn compute(&mut self, instruction: Instruction) -> Fallible<'a, u32> {
        match instruction {
            Instruction::Push(operand) => {
                let value = self.fetch(operand)?;
                self.stack.push(value);
            }
            Instruction::Call { function, count } => self.call(function, count as usize)?,
            Instruction::CallHost(function) => self.call_host(function)?,
            Instruction::ShortCircuit { on, skip } => {
                let top = self.pop();
                if self.context.bool(top)? == on {
                    self.stack.push(top);
                    return Ok(skip);
                }
            }
            Instruction::When { skip } => {
                let top = self.pop();
                if !self.context.bool(top)? {
                    self.stack.push(Value::Undefined);
                    return Ok(skip);
                }
            }
            Instruction::Otherwise { skip } => match self.pop() {
                Value::Undefined => {}
                top => {
                    self.stack.push(top);
                    return Ok(skip);
                }
            },
            Instruction::Fail(message) => {
                let message = self.context.text(self.constants[message.index()])?;
                return Err(self.context.fault(Problem::Other(message)));
            }
            _ => return Err(&Problem::Other("the instruction does not work on the stack")),
        }
        Ok(0)
    }

    #[inline]
    fn pop(&mut self) -> Value<'a> {
        debug_assert!(!self.stack.is_empty(), "the verifier proves the stack's depth");
        self.stack.pop().unwrap_or_default()
    }

    #[inline(always)]
    fn fetch(&mut self, operand: Operand) -> Fallible<'a, Value<'a>> {
        match operand.place() {
            Place::Stack => Ok(self.pop()),
            Place::Constant(constant) => Ok(self.constants[constant.index()]),
            Place::Slot(slot) => self.load(slot),
            Place::Required(slot) => match self.load(slot)? {
                Value::Undefined => {
                    let attribute = &self.program.layout.slots[slot].name;
                    Err(self.context.fault(Problem::Missing { attribute }))
                }
                value => Ok(value),
            },
        }
    }

    #[inline(always)]
    pub(super) fn load(&mut self, slot: SlotId) -> Fallible<'a, Value<'a>> {
        match self.input.fields.get(slot.index()).copied().or_else(|| self.filled.get(slot)) {
            Some(value) => Ok(value),
            None => self.fill(slot),
        }
    }

    #[inline(never)]
    fn fill(&mut self, slot: SlotId) -> Fallible<'a, Value<'a>> {
        let value = match &self.program.layout.slots[slot].source {
            Source::Field => Value::Undefined,
            Source::Member { parent, key } => self.load(*parent)?.get(key).unwrap_or_default(),
        };
        self.filled.set(slot, value);
        Ok(value)
    }

    fn call(&mut self, function: Function, count: usize) -> Fallible<'a, ()> {
        let first = self.stack.len() - count;
        let result = function.apply(&self.stack[first..], &mut self.context)?;
        self.stack.truncate(first);
        self.stack.push(result);
        Ok(())
    }

    fn call_host(&mut self, function: FunctionId) -> Fallible<'a, ()> {
        let arguments = self.pop();
        let arguments = self.context.array(arguments)?;
        let name = &self.program.functions[function];
        let result = self.host.call(function, name, arguments, &mut self.context)?;
        self.stack.push(result);
        Ok(())
    }

    fn in_list(&mut self, relation: Relation, item: Operand, list: ListId) -> Fallible<'a, bool> {
        let item = self.fetch(item)?;
        match Key::of(item) {
            Some(key) => Ok(self.program.list_items.get(list.0, key).is_some()),
            None => {
                let items = self.constants[self.program.lists[list].index()];
                relation.holds(item, items, &mut self.context)
            }
        }
    }

    #[inline]
    fn route(&mut self, id: RouteId) -> Fallible<'a, Address> {
        let route = self.program.routes[id];
        let value = self.load(route.slot)?;
        let value = self.context.text(value)?;
        let case = self.program.route_cases.get(id.0, Key::Text(value));
        case.copied().or(route.default).ok_or_else(|| {
            let attribute = &self.program.layout.slots[route.slot].name;
            self.context.fault(Problem::NoRoute { attribute, value })
        })
    }
}
