//! Runs the rules of a set, and keeps track of which of them led to its outcome.

use super::fault::Fallible;
use super::index::Candidate;
use super::machine::{Machine, Reason};
use super::outcome::{Algorithm, Outcome, Tally};
use super::table::SetId;

impl<'a> Machine<'a> {
    pub(super) fn combine(&mut self, set: SetId) -> Fallible<'a, Outcome> {
        let set = self.program.sets[set];
        let (first_candidate, first_reason) = (self.candidates.len(), self.reasons.len());
        self.select(set.probes)?;
        let result = self.run_candidates(set.algorithm, first_candidate)?;
        self.candidates.truncate(first_candidate);

        let mut kept = first_reason;
        for position in first_reason..self.reasons.len() {
            if set.algorithm.credits(self.reasons[position].outcome, result) {
                self.reasons.swap(kept, position);
                kept += 1;
            }
        }
        self.reasons.truncate(kept);
        Ok(result)
    }

    #[inline]
    fn run_candidates(&mut self, algorithm: Algorithm, first: usize) -> Fallible<'a, Outcome> {
        let mut tally = Tally::default();
        for position in first..self.candidates.len() {
            let first_reason = self.reasons.len();
            let reason = self.run_rule(self.candidates[position])?;
            if reason.outcome == Outcome::NotApplicable {
                continue;
            }
            // Of nested rules, the innermost is the one worth naming.
            if self.reasons.len() == first_reason {
                self.reasons.push(reason);
            }
            if algorithm.stops_at(reason.outcome) {
                return Ok(reason.outcome);
            }
            tally.add(reason.outcome);
        }
        Ok(algorithm.conclude(tally))
    }

    /// Fails only with the fault of a limit: any other becomes the rule's outcome.
    #[inline]
    pub(super) fn run_rule(&mut self, candidate: Candidate) -> Fallible<'a, Reason<'a>> {
        let rule = candidate.rule;
        match self.run(candidate.block) {
            Ok(outcome) => Ok(Reason { rule, outcome, fault: None }),
            Err(fault) if fault.is_limit() => Err(fault),
            Err(fault) => {
                Ok(Reason { rule, outcome: self.program.rules[rule].on_fault, fault: Some(fault) })
            }
        }
    }
}
