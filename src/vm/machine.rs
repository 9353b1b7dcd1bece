//! The state of one evaluation, and how it loads the values of slots.

use std::mem::ManuallyDrop;

use bumpalo::Bump;
use bumpalo::collections::Vec as ArenaVec;

use super::Scratch;
use super::bytecode::Program;
use super::bytecode::index::Candidate;
use super::bytecode::outcome::Outcome;
use super::bytecode::slots::{Reach, Slot, Source};
use super::filled::{Filled, Hints};
use super::host::Host;
use super::roles::RoleState;
use super::trace::Trace;
use super::verdict::{Details, Extras, Reading, Reason, Verdict};
use crate::base::shortcuts::Shortcut;
use crate::base::table::{Address, SlotId};
use crate::builtins::context::Context;
use crate::builtins::error::{EvalResult, Fault};
use crate::builtins::json::parse_json;
use crate::builtins::key_index::NARROW;
use crate::builtins::select::member_of_items;
use crate::builtins::{Builtin, Function};
use crate::value::Value;
use crate::value::identity::Identity;
use crate::value::owned::Input;

pub(crate) struct Machine<'a> {
    pub(crate) program: &'a Program,
    pub(crate) filled: Filled<'a>,
    hints: &'a mut Hints,
    pub(super) identities: &'a [Identity<'a>],
    pub(super) constants: &'a [Value<'a>],
    pub(super) context: Context<'a>,
    pub(super) candidates: &'a mut Vec<Candidate>,
    pub(super) roles: &'a mut RoleState,
    pub(super) reasons: ArenaVec<'a, Reason<'a>>,
    /// The obligation, advice and transform of the rule that has just ended.
    pub(super) extras: Option<&'a Extras<'a>>,
    pub(super) readings: ArenaVec<'a, Reading<'a>>,
    pub(super) stack: ArenaVec<'a, Value<'a>>,
    /// The results so far of the loops that are running, innermost last.
    pub(super) collected: ArenaVec<'a, Value<'a>>,
    pub(super) host: &'a Host,
    pub(super) trace: Option<Box<Trace<'a>>>,
}

impl<'a> Machine<'a> {
    #[inline(always)]
    pub(crate) fn new(program: &'a Program, host: &'a Host, scratch: &'a mut Scratch) -> Self {
        scratch.reset();
        let Scratch { arena, slot_positions, hints, candidates, roles } = scratch;
        Self {
            program,
            filled: Filled::new(slot_positions, arena),
            hints,
            identities: &[],
            constants: program.constants.values(),
            context: host.context(arena),
            candidates,
            roles,
            reasons: ArenaVec::with_capacity_in(4, arena),
            extras: None,
            readings: ArenaVec::new_in(arena),
            stack: ArenaVec::new_in(arena),
            collected: ArenaVec::new_in(arena),
            host,
            trace: None,
        }
    }

    #[inline]
    pub(crate) fn arena(&self) -> &'a Bump {
        self.context.arena
    }

    #[cfg(feature = "streams")]
    pub(crate) fn has_read_clock(&self) -> bool {
        self.context.has_read_clock()
    }

    #[inline]
    pub(crate) fn set_input(&mut self, input: Input<'a>) {
        self.filled.set_fields(input.fields);
        self.identities = input.identities;
    }

    /// Runs the program from the entry point with index `entry`.
    #[inline(always)]
    pub(crate) fn evaluate(&mut self, entry: usize) -> Verdict<'a> {
        let (outcome, fault) = match self.run(self.program.entries[entry].1) {
            Ok(outcome) => (outcome, None),
            Err(fault) => (Outcome::Indeterminate, Some(fault)),
        };
        let is_plain = fault.is_none()
            && self.readings.is_empty()
            && self
                .program
                .outputs
                .iter()
                .all(|slot| matches!(self.filled.get(*slot), None | Some(Value::Undefined)));
        let (outcome, details) =
            if is_plain { (outcome, &Details::NONE) } else { self.details(outcome, fault) };
        let reasons = std::mem::replace(&mut self.reasons, ArenaVec::new_in(self.context.arena));
        Verdict { outcome, reasons: reasons.into_bump_slice(), details }
    }

    #[inline(never)]
    fn details(
        &mut self,
        outcome: Outcome,
        fault: Option<Fault<'a>>,
    ) -> (Outcome, &'a Details<'a>) {
        let mut outputs = self.program.outputs.iter().filter_map(|slot| self.filled.get(*slot));
        let fault = fault.or_else(|| outputs.find_map(|it| self.context.admit_output(*it).err()));
        let arena = self.context.arena;
        if fault.is_some_and(|fault| fault.is_limit()) {
            self.reasons.clear();
        }
        let outputs = self
            .program
            .outputs
            .iter()
            .map(|slot| self.filled.get(*slot).copied().unwrap_or_default());
        // A decision that faulted has no outputs, even if it had already set some.
        let outputs =
            arena.alloc_slice_fill_iter(outputs.take(if fault.is_none() { usize::MAX } else { 0 }));
        let details = Details { fault, readings: arena.alloc_slice_copy(&self.readings), outputs };
        (if fault.is_some() { Outcome::Indeterminate } else { outcome }, arena.alloc(details))
    }

    /// Skips the VM's destructor. Its vectors are in the arena, so without a trace there is nothing
    /// to free.
    #[inline(always)]
    pub(crate) fn untraced(self) -> ManuallyDrop<Self> {
        ManuallyDrop::new(self)
    }

    #[inline(always)]
    pub(super) fn load(&mut self, slot: SlotId) -> EvalResult<'a, &'a Value<'a>> {
        Ok(match self.filled.get_dense(slot) {
            Some(value) => value,
            None => self.fill(slot)?,
        })
    }

    /// Loads a slot that is empty or beyond the fixed array. Only the common case, a member at its
    /// hinted position, is handled here, so that it saves no registers and makes no calls.
    #[inline(never)]
    fn fill(&mut self, slot: SlotId) -> EvalResult<'a, &'a Value<'a>> {
        if let Some(Slot { source: Source::Member { parent, key, .. }, .. }) =
            self.program.layout.slots.get(slot)
            && let Some(Value::Object(members)) = self.filled.get_dense(*parent)
            && let Some(value) = self.hints.guess(slot, members, key)
            && self.context.shortcuts.allow(Shortcut::MemberHints)
            && self.filled.set_dense(slot, value)
        {
            return Ok(value);
        }
        self.fill_in_general(slot)
    }

    #[inline(never)]
    fn fill_in_general(&mut self, slot: SlotId) -> EvalResult<'a, &'a Value<'a>> {
        if let Some(value) = self.filled.get(slot) {
            return Ok(value);
        }
        let source = &self.program.layout.slots[slot].source;
        let value = match source {
            Source::Member { parent, key, reach } => match self.load(*parent)? {
                Value::Object(members)
                    if members.len() <= NARROW
                        && self.context.shortcuts.allow(Shortcut::MemberHints) =>
                {
                    self.hints.find(slot, members, key)
                }
                object @ Value::Object(_) => {
                    self.context.member(*object, key)?.unwrap_or(&Value::Undefined)
                }
                other => self.member_of_other(*other, key, *reach)?,
            },
            Source::Derived { from, function } => match self.load(*from)? {
                value
                    if function.keeps(value)
                        && self.context.shortcuts.allow(Shortcut::SkippedConversions) =>
                {
                    value
                }
                value => self.derive(*function, value)?,
            },
            Source::Computed(block) => self.compute(*block)?,
            Source::Field | Source::Register => &Value::Undefined,
        };
        self.filled.set(slot, value);
        Ok(value)
    }

    #[inline(never)]
    fn member_of_other(
        &mut self,
        parent: Value<'a>,
        key: &str,
        reach: Reach,
    ) -> EvalResult<'a, &'a Value<'a>> {
        Ok(match (parent, reach) {
            (Value::Array(items), Reach::ObjectsAndArrays) => {
                let members = member_of_items(items, key, &mut self.context)?;
                self.context.arena.alloc(members)
            }
            (Value::Text(text), Reach::ObjectsAndJsonText) => {
                let parsed = parse_json(text, &mut self.context)?;
                parsed.and_then(|object| object.member(key)).unwrap_or(&Value::Undefined)
            }
            _ => &Value::Undefined,
        })
    }

    #[inline(never)]
    fn derive(&mut self, function: Function, from: &Value<'a>) -> EvalResult<'a, &'a Value<'a>> {
        let value = function.apply(std::slice::from_ref(from), &mut self.context)?;
        Ok(self.context.arena.alloc(value))
    }

    #[inline(never)]
    fn compute(&mut self, block: Address) -> EvalResult<'a, &'a Value<'a>> {
        self.run(block)?;
        let value = self.pop();
        Ok(self.context.arena.alloc(value))
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Value<'a> {
        debug_assert!(!self.stack.is_empty(), "the verifier proves the stack's depth");
        self.stack.pop().unwrap_or_default()
    }
}
