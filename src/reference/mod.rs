//! The reference evaluator: a plain interpreter of the IR, which tests compare with the VM.
//!
//! It walks the IR as a frontend built it, and runs every rule in turn. It shares the frontends, the
//! request readers and the built-in operations with the VM, and nothing of the compiler or the
//! machine. Keep it simple enough to check by reading: it must never gain an optimisation.

mod combining;
mod expressions;
mod roles;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

use bumpalo::Bump;

use crate::base::table::{OriginId, SetId, SlotId, Table, VertexId};
use crate::builtins::context::Context;
use crate::builtins::error::{EvalError, EvalResult, Fault};
use crate::compiler::ir::{Body, Clause, Ending, Expression, Rule, Set};
use crate::compiler::module::{Definition, Module};
use crate::value::owned::Input;
use crate::value::{TypeSet, Value};
use crate::vm::bytecode::outcome::Outcome;
use crate::vm::host::Host;
use crate::vm::verdict::{Details, Extras, Reading};

/// The IR of a store, and the host that its calls go to.
pub(crate) struct Reference<'a> {
    module: &'a Module<'a>,
    host: &'a Host,
    /// Each set, and whether a transform in it conflicts with other permits.
    sets: Table<SetId, (&'a Set<'a>, bool)>,
    computed_slots: BTreeMap<SlotId, &'a Expression<'a>>,
}

pub(crate) struct Answer<'a> {
    pub(crate) outcome: Outcome,
    pub(crate) reasons: Vec<Reason<'a>>,
    pub(crate) details: Details<'a>,
}

/// A rule that contributed to an outcome.
#[derive(Clone, Copy)]
pub(crate) struct Reason<'a> {
    pub(crate) origin: OriginId,
    pub(crate) outcome: Outcome,
    pub(crate) fault: Option<Fault<'a>>,
    pub(crate) extras: Option<&'a Extras<'a>>,
}

/// The state of one decision.
struct Evaluation<'a> {
    store: &'a Reference<'a>,
    input: Input<'a>,
    context: Context<'a>,
    /// The registers that have been assigned, and the computed slots that have been read.
    variables: BTreeMap<SlotId, Value<'a>>,
    held: BTreeSet<VertexId>,
    readings: Vec<Reading<'a>>,
    /// The reasons from the sets that the running rule has evaluated.
    reasons: Vec<Reason<'a>>,
}

/// The outcome and extras of a rule body that ran without a fault.
type Ended<'a> = (Outcome, Option<&'a Extras<'a>>);

impl<'a> Reference<'a> {
    pub(crate) fn new(module: &'a Module<'a>, host: &'a Host) -> Self {
        let (mut sets, mut computed_slots) = (Vec::new(), BTreeMap::new());
        for definition in &module.definitions {
            match definition {
                Definition::Set { set, has_conflicts } => sets.push((set, *has_conflicts)),
                Definition::Slot(slot, value) => computed_slots.extend([(*slot, value)]),
            }
        }
        Self { module, host, sets: sets.into(), computed_slots }
    }

    pub(crate) fn decide(&'a self, input: Input<'a>, arena: &'a Bump) -> Answer<'a> {
        let mut evaluation = Evaluation {
            store: self,
            input,
            context: self.host.context(arena),
            variables: BTreeMap::new(),
            held: BTreeSet::new(),
            readings: Vec::new(),
            reasons: Vec::new(),
        };
        let (outcome, outputs, fault) = match evaluation.entry() {
            Ok((outcome, outputs)) => (outcome, outputs, None),
            Err(fault) => (Outcome::Indeterminate, &[][..], Some(fault)),
        };
        let Evaluation { readings, mut reasons, .. } = evaluation;
        if fault.is_some_and(EvalError::is_limit) {
            reasons.clear();
        }
        let details = Details { fault, readings: arena.alloc_slice_copy(&readings), outputs };
        Answer { outcome, reasons, details }
    }
}

impl<'a> Evaluation<'a> {
    /// Runs the first entry point, and returns its outcome and the final values of the output
    /// slots.
    fn entry(&mut self) -> EvalResult<'a, (Outcome, &'a [Value<'a>])> {
        let module = self.store.module;
        let (outcome, _) = self.body(&module.entries[0].1)?;
        let mut outputs = Vec::new();
        for &slot in &module.outputs {
            let value = self.slot(slot)?;
            self.context.admit_output(value)?;
            outputs.push(value);
        }
        Ok((outcome, self.context.arena.alloc_slice_copy(&outputs)))
    }

    /// Runs a rule, and returns its outcome and reasons: the nested rules that applied, or else the
    /// rule itself. Returns an error only if a limit is exceeded.
    fn rule(&mut self, rule: &Rule<'a>) -> EvalResult<'a, (Outcome, Vec<Reason<'a>>)> {
        let outer = std::mem::take(&mut self.reasons);
        let ended = self.body(&rule.body);
        let mut reasons = std::mem::replace(&mut self.reasons, outer);
        let (outcome, extras, fault) = match ended {
            Ok((outcome, extras)) => (outcome, extras, None),
            Err(fault) if fault.is_limit() => return Err(fault),
            Err(fault) => (rule.on_fault, None, Some(fault)),
        };
        match reasons.first() {
            None => reasons.push(Reason { origin: rule.origin, outcome, fault, extras }),
            // The rule changed its set's outcome, so the reasons take the rule's outcome.
            Some(first) if first.outcome != outcome => {
                reasons.iter_mut().for_each(|inner| inner.outcome = outcome);
            }
            Some(_) => {}
        }
        Ok((outcome, reasons))
    }

    fn body(&mut self, body: &Body<'a>) -> EvalResult<'a, Ended<'a>> {
        let mut is_unknown = false;
        for clause in body.clauses {
            let passes = match clause {
                Clause::Require(test) => self.truth(test)?,
                Clause::Tristate(test) => {
                    let value = self.value(test)?;
                    is_unknown |= value.value_type() != TypeSet::BOOL;
                    !matches!(value, Value::Bool(false))
                }
                Clause::Enter(realm) => {
                    self.held = self.resolve_roles(*realm)?;
                    true
                }
            };
            if !passes {
                return Ok((Outcome::NotApplicable, None));
            }
        }
        self.ending(body.ending, is_unknown)
    }

    fn ending(&mut self, ending: Ending<'a>, is_unknown: bool) -> EvalResult<'a, Ended<'a>> {
        let outcome = match ending {
            Ending::DecideOrUnknown(_, if_unknown) if is_unknown => if_unknown,
            Ending::Decide(outcome) | Ending::DecideOrUnknown(outcome, _) => outcome,
            Ending::DecideWith(outcome, written) => {
                let extras = Extras {
                    obligations: self.values(written.obligations)?,
                    advice: self.values(written.advice)?,
                    transform: self.value(&written.transform)?,
                };
                for value in [extras.obligations, extras.advice, &[extras.transform]].concat() {
                    self.context.admit_output(value)?;
                }
                return Ok((outcome, Some(self.context.arena.alloc(extras))));
            }
            Ending::Yield(outcome) => Outcome::of(self.value(outcome)?),
            Ending::Combine(set) => self.combine(set, true)?,
            Ending::Route { slot, cases, default } => {
                let value = self.slot(slot)?;
                let value = self.context.text(value)?;
                let case = cases.iter().find(|(name, _)| *name == value).map(|(_, body)| body);
                let attribute = &self.store.module.layout.slots[slot].name;
                return match case.or(default) {
                    Some(body) => self.body(body),
                    None => Err(self.context.fault(EvalError::NoRoute { attribute, value })),
                };
            }
            Ending::Return(_) => return Err(&EvalError::Other("only the compiler makes a return")),
        };
        Ok((outcome, None))
    }
}
