//! Runs the rules of a set in order, and combines their outcomes.

use super::{Evaluation, Reason};
use crate::base::table::SetId;
use crate::builtins::error::{EvalError, EvalResult};
use crate::value::Value;
use crate::vm::bytecode::outcome::Algorithm;
use crate::vm::bytecode::outcome::Outcome::{
    self, Deny, Indeterminate, IndeterminateDeny, IndeterminatePermit, NotApplicable, Permit,
};

const CONFLICT: EvalError<'_> =
    EvalError::Other("several policies permit, and one of them transforms the resource");

impl<'a> Evaluation<'a> {
    /// Runs a set and returns its combined outcome. With `credits`, the rules that agree with that
    /// outcome become reasons of the enclosing rule.
    pub(super) fn combine(&mut self, set: SetId, credits: bool) -> EvalResult<'a, Outcome> {
        let (set, has_conflicts) = self.store.sets[set];
        let (mut seen, mut reasons) = (Vec::new(), Vec::new());
        for rule in &set.rules {
            let (outcome, own_reasons) = self.rule(rule)?;
            if outcome == NotApplicable {
                continue;
            }
            // After its first outcome, a `First` set runs further rules only to find their faults.
            if set.algorithm != Algorithm::First || seen.is_empty() || outcome == Indeterminate {
                reasons.extend(own_reasons);
            }
            seen.push(outcome);
            if set.stops.has(outcome) || is_settled(set.algorithm, &seen) {
                break;
            }
        }
        let permits = seen.iter().filter(|outcome| **outcome == Permit).count();
        let is_conflict = has_conflicts && permits > 1 && reasons.iter().any(transforms);
        let result = match is_conflict {
            true => resolve_conflict(set.algorithm, &seen, &mut reasons),
            false => conclude(set.algorithm, &seen),
        };
        if set.algorithm != Algorithm::CollectAll || result == Indeterminate {
            reasons.retain(|reason| reason.outcome == result);
        }
        if credits {
            self.reasons.extend(reasons);
        }
        Ok(result)
    }
}

fn transforms(reason: &Reason<'_>) -> bool {
    reason.extras.is_some_and(|it| !matches!(it.transform, Value::Undefined))
}

/// Combines the outcomes when several rules permit and one transforms the resource. The permits
/// count as indeterminate, and the transforming rules are given the fault.
fn resolve_conflict(algorithm: Algorithm, seen: &[Outcome], reasons: &mut [Reason<'_>]) -> Outcome {
    if algorithm == Algorithm::PermitUnlessDeny {
        return Deny;
    }
    let seen = seen.iter().map(|&outcome| if outcome == Permit { Indeterminate } else { outcome });
    let outcome = conclude(algorithm, &Vec::from_iter(seen));
    for reason in reasons.iter_mut().filter(|it| outcome == Indeterminate && transforms(it)) {
        *reason = Reason { outcome, fault: Some(&CONFLICT), extras: None, ..*reason };
    }
    outcome
}

fn is_decisive(outcome: &Outcome) -> bool {
    matches!(outcome, Permit | Deny)
}

/// Whether the algorithm stops running rules after the outcomes in `seen`.
fn is_settled(algorithm: Algorithm, seen: &[Outcome]) -> bool {
    match algorithm {
        Algorithm::First => seen == [Deny],
        Algorithm::OnlyOne => seen.len() > 1,
        Algorithm::OnlyDecisive => seen.iter().filter(|it| is_decisive(it)).count() > 1,
        Algorithm::StrictlyUnless(_) => {
            !seen.iter().all(is_decisive) && seen.last() != Some(&IndeterminatePermit)
        }
        _ => false,
    }
}

/// Returns the combined outcome. `seen` has the outcomes of the rules that applied, in order.
fn conclude(algorithm: Algorithm, seen: &[Outcome]) -> Outcome {
    let first = match seen.contains(&Indeterminate) {
        true => Indeterminate,
        false => seen.first().copied().unwrap_or(NotApplicable),
    };
    let unless = |winner| match (seen.contains(&winner), winner) {
        (true, _) => winner,
        (false, Permit) => Deny,
        (false, _) => Permit,
    };
    match algorithm {
        Algorithm::OnlyOne if seen.len() > 1 => Indeterminate,
        Algorithm::First | Algorithm::OnlyOne | Algorithm::CollectAll => first,
        Algorithm::OnlyDecisive if seen.iter().rev().skip(1).any(is_decisive) => Indeterminate,
        Algorithm::FirstDecisive | Algorithm::OnlyDecisive => {
            seen.iter().copied().find(is_decisive).unwrap_or(first)
        }
        Algorithm::DenyOverrides => {
            overrides(seen, [Deny, IndeterminateDeny], [Permit, IndeterminatePermit])
        }
        Algorithm::PermitOverrides => {
            overrides(seen, [Permit, IndeterminatePermit], [Deny, IndeterminateDeny])
        }
        Algorithm::DenyUnlessPermit => unless(Permit),
        Algorithm::PermitUnlessDeny => unless(Deny),
        Algorithm::StrictlyUnless(winner) => {
            match seen.contains(&winner) || seen.iter().all(is_decisive) {
                true => unless(winner),
                false => Indeterminate,
            }
        }
    }
}

/// XACML 3.0's deny-overrides and permit-overrides. Each pair is an effect and its indeterminate
/// form.
fn overrides(
    seen: &[Outcome],
    [winner, maybe_winner]: [Outcome; 2],
    [loser, maybe_loser]: [Outcome; 2],
) -> Outcome {
    let has = |outcome| seen.contains(&outcome);
    if has(winner) {
        winner
    } else if has(Indeterminate) || has(maybe_winner) && (has(loser) || has(maybe_loser)) {
        Indeterminate
    } else {
        [maybe_winner, loser, maybe_loser].into_iter().find(|it| has(*it)).unwrap_or(NotApplicable)
    }
}
