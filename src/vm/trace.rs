//! A record of how each rule fared, for explanations and coverage.
//!
//! A traced decision runs each rule's whole block, with no help from the index, so that it can say
//! where a rule stopped. Any other decision pays one test of a pointer for each set.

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
    /// In the order in which they ended, so that a set's rule comes after those inside it.
    pub(crate) attempts: Vec<Attempt<'a>>,
    /// The instruction that the innermost rule is at.
    pub(super) address: usize,
    /// The instructions that have put the innermost rule unknown.
    pub(super) unknowns: Vec<usize>,
    /// Whether the rules that are running can no longer change the outcome.
    is_surplus: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Attempt<'a> {
    pub(crate) rule: RuleId,
    pub(crate) outcome: Outcome,
    pub(crate) fault: Option<Fault<'a>>,
    /// How each of its clauses went, as far as it came.
    pub(crate) clauses: Vec<ClauseResult>,
    /// The slots in the clause at [`Self::miss`], and their values.
    pub(crate) seen: Vec<(SlotId, Value<'a>)>,
    /// Whether it was run only to be shown, after its set had its outcome.
    #[cfg_attr(not(feature = "testing"), allow(dead_code, reason = "only coverage reads it"))]
    pub(crate) is_surplus: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ClauseResult {
    Passed,
    Failed,
    /// It had no answer, and the rule went on as unknown.
    Unknown,
    Faulted,
}

impl Attempt<'_> {
    /// The position of the clause that kept the rule from applying as written, if one did.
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

    /// Makes all the rules of a set its candidates.
    #[cold]
    pub(super) fn select_all(&mut self, set: &Set) {
        let rules = set.rules.range().map(RuleId::new);
        self.candidates
            .extend(rules.map(|rule| Candidate { rule, block: self.program.rules[rule].block }));
    }

    /// Runs the candidates from `first` on, which a set has no more need of, if that can do no harm.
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

    /// Those of the code's slots that have been read, each once.
    fn slots_read(&self, code: &[Instruction]) -> Vec<(SlotId, Value<'a>)> {
        const MOST_SHOWN: usize = 8;
        let mut seen: Vec<(SlotId, Value<'a>)> = Vec::new();
        for operand in code.iter().flat_map(operands) {
            if let Location::Slot(slot) | Location::Required(slot) = operand.location()
                && seen.len() < MOST_SHOWN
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
        | Instruction::IsKind { operand, .. }
        | Instruction::InList { operand, .. }
        | Instruction::Match { operand, .. }
        | Instruction::Stack(Operation::Push(operand)) => [operand, Operand::STACK],
        _ => [Operand::STACK; 2],
    }
}
