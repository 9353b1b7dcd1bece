//! A record of how each rule was evaluated, for explanations and coverage.
//!
//! A traced decision bypasses the index and runs each rule's full block, so that it can report
//! where a rule stopped. An untraced decision pays one pointer test for each set.

use super::bytecode::index::Candidate;
use super::bytecode::instruction::{Instruction, Location, Operand, Operation};
use super::bytecode::outcome::{Algorithm, Outcome};
use super::bytecode::program::Set;
use super::machine::Machine;
use super::verdict::Reason;
use crate::base::table::{Id, RuleId, SlotId};
use crate::builtins::error::{EvalResult, Fault};
use crate::value::Value;

#[derive(Default)]
pub(crate) struct Trace<'a> {
    /// The rules that ran, in order of completion, so a set's rule comes after the rules inside the
    /// set.
    pub(crate) attempts: Vec<Attempt<'a>>,
    /// The address of the innermost rule's current instruction.
    pub(super) address: usize,
    /// The addresses of the instructions that marked the innermost rule as unknown.
    pub(super) unknowns: Vec<usize>,
    /// Whether the rules that are running can no longer change the outcome.
    is_surplus: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Attempt<'a> {
    pub(crate) rule: RuleId,
    pub(crate) outcome: Outcome,
    pub(crate) fault: Option<Fault<'a>>,
    /// The result of each clause that the rule reached.
    pub(crate) clauses: Vec<ClauseResult>,
    /// The slots in the clause at [`Self::miss`], and their values.
    pub(crate) seen: Vec<(SlotId, Value<'a>)>,
    /// Whether the rule ran only for the trace, after its set's outcome was decided.
    #[cfg_attr(not(feature = "testing"), allow(dead_code, reason = "only coverage reads it"))]
    pub(crate) is_surplus: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ClauseResult {
    Passed,
    Failed,
    /// The clause had no boolean result, and the rule continued as unknown.
    Unknown,
    Faulted,
}

impl Attempt<'_> {
    /// Returns the index of the last clause that did not pass, if there is one.
    pub(crate) fn miss(&self) -> Option<usize> {
        self.clauses.iter().rposition(|result| *result != ClauseResult::Passed)
    }
}

impl<'a> Machine<'a> {
    pub(crate) fn start_trace(&mut self) {
        self.trace = Some(Box::default());
    }

    pub(crate) fn take_attempts(&mut self) -> Vec<Attempt<'a>> {
        self.trace.take().map(|trace| trace.attempts).unwrap_or_default()
    }

    /// Adds every rule of a set to the candidates.
    #[cold]
    pub(super) fn select_all(&mut self, set: &Set) {
        let rules = set.rules.range().map(RuleId::new);
        self.candidates
            .extend(rules.map(|rule| Candidate { rule, block: self.program.rules[rule].block }));
    }

    /// Traces the candidates from `first` on, which the set's outcome does not need, if running
    /// them can have no side effects.
    #[cold]
    pub(super) fn trace_surplus(&mut self, set: &Set, first: usize) {
        let is_harmless = self.program.outputs.is_empty() && self.program.finders.len() == 0;
        if set.algorithm != Algorithm::First || !is_harmless {
            return;
        }
        let (reasons, context) = (self.reasons.len(), self.context.clone());
        let was_surplus =
            self.trace.as_mut().is_some_and(|trace| std::mem::replace(&mut trace.is_surplus, true));
        for position in first..self.candidates.len() {
            if self.run_rule(self.candidates[position]).is_err() {
                break;
            }
        }
        self.trace.iter_mut().for_each(|trace| trace.is_surplus = was_surplus);
        self.reasons.truncate(reasons);
        self.context = context;
    }

    #[cold]
    pub(super) fn run_traced(&mut self, rule: RuleId) -> EvalResult<'a, Reason<'a>> {
        let swap = |machine: &mut Self, cursor: (usize, Vec<usize>)| match &mut machine.trace {
            Some(trace) => (
                std::mem::replace(&mut trace.address, cursor.0),
                std::mem::replace(&mut trace.unknowns, cursor.1),
            ),
            None => cursor,
        };
        let outer = swap(self, (0, Vec::new()));
        let result = self.run_block::<true>(self.program.rules[rule].block);
        let (last, unknowns) = swap(self, outer);
        let reason = self.conclude_rule(rule, result)?;

        let clauses = self.program.rules[rule].clauses.of(&self.program.clauses);
        let reached = clauses.iter().take_while(|clause| clause.code.start as usize <= last);
        let result =
            reached.map(|clause| match (clause.code.range().contains(&last), reason.fault) {
                (true, Some(_)) => ClauseResult::Faulted,
                (true, None) => ClauseResult::Failed,
                _ if unknowns.iter().any(|at| clause.code.range().contains(at)) => {
                    ClauseResult::Unknown
                }
                _ => ClauseResult::Passed,
            });
        let (outcome, fault) = (reason.outcome, reason.fault);
        let mut attempt = Attempt {
            rule,
            outcome,
            fault,
            clauses: result.collect(),
            seen: Vec::new(),
            is_surplus: false,
        };
        if let Some(miss) = attempt.miss() {
            attempt.seen = self.slots_read(clauses[miss].code.of(&self.program.code));
        }
        if let Some(trace) = &mut self.trace {
            trace.attempts.push(Attempt { is_surplus: trace.is_surplus, ..attempt });
        }
        Ok(reason)
    }

    /// Returns the first few distinct slots that `code` refers to and that have been loaded, with
    /// their values.
    fn slots_read(&self, code: &[Instruction]) -> Vec<(SlotId, Value<'a>)> {
        const MAX_SHOWN: usize = 8;
        let mut seen: Vec<(SlotId, Value<'a>)> = Vec::new();
        for operand in code.iter().flat_map(operands) {
            if let Location::Slot(slot) | Location::Required(slot) = operand.location()
                && seen.len() < MAX_SHOWN
                && seen.iter().all(|(other, _)| *other != slot)
            {
                seen.extend(self.filled.get(slot).map(|value| (slot, *value)));
            }
        }
        seen
    }
}

fn operands(instruction: &Instruction) -> [Operand; 2] {
    match *instruction {
        Instruction::Relate { left, right, .. } => [left, right],
        Instruction::UnknownUnless { slot, .. } => [Location::Slot(slot).into(), Operand::STACK],
        Instruction::Is { operand, .. }
        | Instruction::IsType { operand, .. }
        | Instruction::InList { operand, .. }
        | Instruction::Match { operand, .. }
        | Instruction::Stack(Operation::Push(operand)) => [operand, Operand::STACK],
        _ => [Operand::STACK; 2],
    }
}
