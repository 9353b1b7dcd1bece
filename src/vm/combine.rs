//! Runs the rules of a set, and keeps track of which of them led to its outcome.

use super::bytecode::index::Candidate;
use super::bytecode::instruction::Instruction;
use super::bytecode::outcome::{Algorithm, Outcome, Tally};
use super::bytecode::program::Set;
use super::machine::Machine;
use super::verdict::Reason;
use crate::base::shortcuts::Shortcut;
use crate::base::table::{Id, RuleId, SetId};
use crate::builtins::error::{EvalError, EvalResult, Fault};

impl<'a> Machine<'a> {
    pub(super) fn combine(&mut self, set: SetId) -> EvalResult<'a, Outcome> {
        let set = &self.program.sets[set];
        let first = self.candidates.len();
        if self.trace.is_some() {
            self.select_all(set);
            return self.combine_several(set, first);
        }
        self.visit(set.probes)?;
        match self.candidates[first..] {
            [] => Ok(set.alone[Outcome::NotApplicable as usize]),
            [only] if self.context.shortcuts.allow(Shortcut::LoneCandidates) => {
                self.candidates.truncate(first);
                let first_reason = self.reasons.len();
                let outcome = self.run_candidate(only)?;
                let result = set.alone[outcome as usize];
                if result != outcome || self.reasons.len() > first_reason + 1 {
                    self.retain_agreeing_reasons(set.algorithm, first_reason, result);
                }
                Ok(result)
            }
            _ => self.combine_several(set, first),
        }
    }

    #[inline(never)]
    fn combine_several(&mut self, set: &Set, first_candidate: usize) -> EvalResult<'a, Outcome> {
        self.order_candidates(first_candidate);
        let first_reason = self.reasons.len();
        let mut tally = Tally::default();
        for position in first_candidate..self.candidates.len() {
            let earlier_reasons = self.reasons.len();
            let outcome = self.run_candidate(self.candidates[position])?;
            if outcome != Outcome::NotApplicable {
                // Under `First`, later rules are run only to detect faults, so their other reasons
                // are dropped.
                if set.algorithm == Algorithm::First
                    && tally.count > 0
                    && outcome != Outcome::Indeterminate
                {
                    self.reasons.truncate(earlier_reasons);
                }
                tally.add(outcome);
                if set.stops.has(outcome) || set.algorithm.is_settled(tally, outcome) {
                    if self.trace.is_some() {
                        self.trace_surplus(set, position + 1);
                    }
                    break;
                }
            }
        }
        self.candidates.truncate(first_candidate);
        let conflict = tally.permits > 1
            && set.has_conflicts
            && self.reasons[first_reason..].iter().any(Reason::transforms);
        let result = set.algorithm.conclude(tally, conflict);
        if conflict && result == Outcome::Indeterminate {
            self.blame_transforms(first_reason);
        }
        if tally.count > 0 {
            self.retain_agreeing_reasons(set.algorithm, first_reason, result);
        }
        Ok(result)
    }

    /// Reports a conflict by making each permit that transforms the resource an indeterminate
    /// reason.
    #[cold]
    fn blame_transforms(&mut self, first: usize) {
        const FAULT: Fault<'_> =
            &EvalError::Other("several policies permit, and one of them transforms the resource");
        let outcome = Outcome::Indeterminate;
        for reason in self.reasons[first..].iter_mut().filter(|reason| reason.transforms()) {
            *reason = Reason { outcome, fault: Some(FAULT), extras: None, ..*reason };
        }
    }

    /// Runs a candidate and records its reason. When rules nest, the innermost are kept as the
    /// reasons.
    #[inline(always)]
    fn run_candidate(&mut self, candidate: Candidate) -> EvalResult<'a, Outcome> {
        // Fast path: the index has proven all of the rule's tests, so only the `Decide` is left.
        if let Instruction::Decide { outcome, .. } = self.program.code[candidate.block.index()]
            && outcome != Outcome::NotApplicable
            && self.trace.is_none()
            && self.context.shortcuts.allow(Shortcut::BareEndings)
        {
            self.reasons.push(Reason { rule: candidate.rule, outcome, fault: None, extras: None });
            return Ok(outcome);
        }
        let first_reason = self.reasons.len();
        let reason = self.run_rule(candidate)?;
        if reason.outcome == Outcome::NotApplicable {
            self.reasons.truncate(first_reason);
        } else if self.reasons.len() == first_reason {
            self.reasons.push(reason);
        } else if self.reasons[first_reason].outcome != reason.outcome {
            // The rule's outcome differs from that of its inner set, so update the inner reasons to
            // match.
            self.reasons[first_reason..]
                .iter_mut()
                .for_each(|inner| inner.outcome = reason.outcome);
        }
        Ok(reason.outcome)
    }

    /// Drops the reasons from `first` on whose outcome differs from the set's result.
    #[inline]
    fn retain_agreeing_reasons(&mut self, algorithm: Algorithm, first: usize, result: Outcome) {
        if algorithm == Algorithm::CollectAll && result != Outcome::Indeterminate {
            return;
        }
        let mut kept = first;
        for position in first..self.reasons.len() {
            if self.reasons[position].outcome == result {
                self.reasons.swap(kept, position);
                kept += 1;
            }
        }
        self.reasons.truncate(kept);
    }

    /// Runs a rule. Returns an error only if a limit is exceeded: any other fault becomes the
    /// rule's outcome.
    #[inline(always)]
    pub(super) fn run_rule(&mut self, candidate: Candidate) -> EvalResult<'a, Reason<'a>> {
        if self.trace.is_some() {
            return self.run_traced(candidate.rule);
        }
        let result = self.run(candidate.block);
        self.conclude_rule(candidate.rule, result)
    }

    #[inline(always)]
    pub(super) fn conclude_rule(
        &mut self,
        rule: RuleId,
        result: EvalResult<'a, Outcome>,
    ) -> EvalResult<'a, Reason<'a>> {
        match result {
            Ok(outcome) => Ok(Reason { rule, outcome, fault: None, extras: self.extras.take() }),
            Err(fault) if fault.is_limit() => Err(fault),
            Err(fault) => Ok(Reason {
                rule,
                outcome: self.program.rules[rule].on_fault,
                fault: Some(fault),
                extras: None,
            }),
        }
    }
}
