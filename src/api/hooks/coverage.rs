//! Hooks for coverage: the sets, policies and conditions of a program, and which of them a decision
//! reached.

use std::collections::{BTreeMap, BTreeSet};

use crate::base::source::Source;
use crate::base::span::Span;
use crate::base::table::{Id, OriginId};
use crate::vm::bytecode;
use crate::vm::trace::{Attempt, ClauseResult};
use crate::{Explanation, Outcome, Program};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    Set,
    Policy,
    Condition,
}

/// A set, a policy or a condition, as its author wrote it.
#[derive(Clone, Copy)]
pub(crate) struct Part<'p> {
    pub(crate) source: &'p Source,
    pub(crate) span: Span,
    pub(crate) kind: Kind,
    pub(crate) name: Option<&'p str>,
}

impl Program {
    /// Every part that a test can cover. A condition may be listed more than once.
    pub(crate) fn parts(&self) -> Vec<Part<'_>> {
        let code = &self.0.executable.code;
        let rules = code.rules.values().filter(|rule| code.origins.has(rule.origin));
        let clauses = rules.flat_map(|rule| rule.clauses.of(&code.clauses));
        let conditions = clauses.filter(|it| it.is_condition).map(|it| self.condition(it.span));
        conditions.chain(self.policies_and_sets()).collect()
    }

    /// The parts that the explained decision reached, each with whether it applied or held.
    pub(crate) fn parts_reached(&self, explanation: &Explanation<'_>) -> Vec<(Part<'_>, bool)> {
        let (code, origins) = (&self.0.executable.code, self.policies_and_sets());
        let mut applied = BTreeSet::from_iter(explanation.granting_origins());
        let mut reached = Vec::new();
        for attempt in explanation.attempts.iter().filter(|attempt| !attempt.is_surplus) {
            let rule = &code.rules[attempt.rule];
            let Some(origin) = origins.get(rule.origin.index()).filter(|_| !rule.is_trial) else {
                continue;
            };
            if has_applied(attempt, origin.kind) {
                applied.insert(rule.origin);
            }
            for (span, result) in conditions_of(attempt, code) {
                if matches!(result, ClauseResult::Passed | ClauseResult::Failed) {
                    reached.push((self.condition(span), result == ClauseResult::Passed));
                }
            }
        }
        reached.extend(applied.into_iter().map(|origin| (origins[origin.index()], true)));
        reached
    }

    /// Returns all the policies and sets, in the order of their [`OriginId`]s.
    fn policies_and_sets(&self) -> Vec<Part<'_>> {
        let code = &self.0.executable.code;
        let sets = code.rules.iter().filter(|(id, _)| !code.is_leaf(*id));
        let sets: BTreeSet<OriginId> = sets.map(|(_, rule)| rule.origin).collect();
        let parts = code.origins.iter().map(|(id, origin)| Part {
            kind: if sets.contains(&id) { Kind::Set } else { Kind::Policy },
            name: origin.name.as_deref(),
            ..self.condition(origin.span)
        });
        parts.collect()
    }

    fn condition(&self, span: Span) -> Part<'_> {
        Part { source: &self.0.sources[span.file], span, kind: Kind::Condition, name: None }
    }
}

/// Whether a policy or a set applied. A set applies once its target matches, whatever the outcomes
/// of its policies.
fn has_applied(attempt: &Attempt<'_>, kind: Kind) -> bool {
    let has_passed = attempt.miss().is_none() && attempt.fault.is_none();
    has_passed && (kind == Kind::Set || attempt.outcome != Outcome::NotApplicable)
}

/// Returns the result of each condition that an attempt reached. A condition may compile to several
/// clauses, and takes the result of the first that did not pass.
fn conditions_of(attempt: &Attempt<'_>, code: &bytecode::Program) -> BTreeMap<Span, ClauseResult> {
    let clauses = code.rules[attempt.rule].clauses.of(&code.clauses).iter().zip(&attempt.clauses);
    let mut conditions = BTreeMap::new();
    for (clause, result) in clauses.filter(|(clause, _)| clause.is_condition) {
        let so_far = conditions.entry(clause.span).or_insert(ClauseResult::Passed);
        if *so_far == ClauseResult::Passed {
            *so_far = *result;
        }
    }
    conditions
}
