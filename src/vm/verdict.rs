//! What an evaluation gives back. All of it borrows from the scratch.

use super::bytecode::outcome::Outcome;
use crate::base::table::{FinderId, RuleId};
use crate::builtins::error::Fault;
use crate::value::Value;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Verdict<'a> {
    pub(crate) outcome: Outcome,
    pub(crate) reasons: &'a [Reason<'a>],
    pub(crate) details: &'a Details<'a>,
}

/// What most verdicts have none of.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Details<'a> {
    /// A fault that no rule took for its own.
    pub(crate) fault: Option<Fault<'a>>,
    pub(crate) readings: &'a [Reading<'a>],
    /// The values of the program's output slots. Empty if none has one.
    pub(crate) outputs: &'a [Value<'a>],
}

impl Details<'_> {
    pub(crate) const NONE: Details<'static> = Details { fault: None, readings: &[], outputs: &[] };
}

/// A rule that had a part in an outcome.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reason<'a> {
    pub(crate) rule: RuleId,
    pub(crate) outcome: Outcome,
    /// Set where the rule came to its outcome by a fault.
    pub(crate) fault: Option<Fault<'a>>,
    pub(crate) extras: Option<&'a Extras<'a>>,
}

/// What a rule attaches to its outcome, by [`Extra`]. Undefined stands for none.
pub(crate) type Extras<'a> = [Value<'a>; 3];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Extra {
    Obligation,
    Advice,
    Transform,
}

/// One use of an attribute finder.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reading<'a> {
    pub(crate) finder: FinderId,
    /// Its left-hand value, if it takes one, and then its parameters.
    pub(crate) arguments: &'a [Value<'a>],
}

impl<'a> Reason<'a> {
    fn extra(&self, extra: Extra) -> Option<Value<'a>> {
        Some(self.extras?[extra as usize]).filter(|value| !matches!(value, Value::Undefined))
    }

    pub(super) fn transforms(&self) -> bool {
        self.extra(Extra::Transform).is_some()
    }
}

impl<'a> Verdict<'a> {
    /// The fault behind the outcome, if there is one.
    pub(crate) fn cause(&self) -> Option<Fault<'a>> {
        self.details.fault.or_else(|| self.reasons.iter().find_map(|reason| reason.fault))
    }

    pub(crate) fn extras(&self, extra: Extra) -> impl Iterator<Item = Value<'a>> + use<'a> {
        self.reasons.iter().filter_map(move |reason| reason.extra(extra))
    }
}
