//! The result of an evaluation. All of it borrows from the scratch.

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

/// The parts of a verdict that are usually empty.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Details<'a> {
    /// A fault that was not converted into a rule's outcome.
    pub(crate) fault: Option<Fault<'a>>,
    pub(crate) readings: &'a [Reading<'a>],
    /// The values of the program's output slots. Empty if none has one.
    #[cfg_attr(not(all_languages), allow(dead_code, reason = "not every language has outputs"))]
    pub(crate) outputs: &'a [Value<'a>],
}

impl Details<'_> {
    pub(crate) const NONE: Details<'static> = Details { fault: None, readings: &[], outputs: &[] };
}

/// A rule that contributed to an outcome.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reason<'a> {
    pub(crate) rule: RuleId,
    pub(crate) outcome: Outcome,
    /// The fault that caused the rule's outcome, if any.
    pub(crate) fault: Option<Fault<'a>>,
    pub(crate) extras: Option<&'a Extras<'a>>,
}

/// The values that a rule attaches to its outcome, in written order. Undefined stands for none.
#[derive(Debug)]
pub(crate) struct Extras<'a> {
    pub(crate) obligations: &'a [Value<'a>],
    pub(crate) advice: &'a [Value<'a>],
    pub(crate) transform: Value<'a>,
}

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
    /// The finder's left-hand value, if it takes one, followed by its parameters.
    pub(crate) arguments: &'a [Value<'a>],
}

impl<'a> Extras<'a> {
    fn of(&self, extra: Extra) -> &[Value<'a>] {
        match extra {
            Extra::Obligation => self.obligations,
            Extra::Advice => self.advice,
            Extra::Transform => std::slice::from_ref(&self.transform),
        }
    }
}

impl Reason<'_> {
    pub(super) fn transforms(&self) -> bool {
        self.extras.is_some_and(|extras| !matches!(extras.transform, Value::Undefined))
    }
}

impl<'a> Verdict<'a> {
    /// The fault behind the outcome, if there is one.
    pub(crate) fn cause(&self) -> Option<Fault<'a>> {
        self.details.fault.or_else(|| self.reasons.iter().find_map(|reason| reason.fault))
    }

    pub(crate) fn extras(&self, extra: Extra) -> impl Iterator<Item = Value<'a>> + use<'a> {
        let attached = self.reasons.iter().filter_map(|reason| reason.extras);
        let values = attached.flat_map(move |extras| extras.of(extra)).copied();
        values.filter(|value| !matches!(value, Value::Undefined))
    }
}
