//! A decision that owns its parts.

use std::fmt;
use std::sync::Arc;

use crate::value::Value;
use crate::value::owned::OwnedValues;
use crate::{Decision, Outcome, ValueRef};

/// A [`Decision`] that can be kept and sent to other threads. To clone it is cheap.
///
/// It displays as the JSON answer of its program's [`Format`](crate::Format).
///
/// ```
/// # #[cfg(feature = "sapl")] {
/// let policy = r#"policy "open" permit action == "enter""#;
/// let program = lictor::Program::from_text("door.sapl", policy)?;
/// let mut scratch = lictor::Scratch::new();
/// let answer = lictor::stream::Answer::from(program.decide_json(b"{}", &mut scratch)?);
/// drop((scratch, program));
/// assert_eq!(answer.to_string(), r#"{"decision":"DENY"}"#);
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Answer(Arc<Parts>);

struct Parts {
    outcome: Outcome,
    json: String,
    error: Option<String>,
    /// The array of obligations, that of advice, and the resource or undefined.
    extras: Option<OwnedValues>,
}

impl Answer {
    fn new<'a>(
        outcome: Outcome,
        json: String,
        error: Option<String>,
        [obligations, advice]: [Vec<Value<'a>>; 2],
        resource: Option<ValueRef<'a>>,
    ) -> Self {
        let has_extras = !obligations.is_empty() || !advice.is_empty() || resource.is_some();
        let resource = resource.map_or(Value::Undefined, |resource| resource.0);
        let extras = has_extras.then(|| {
            OwnedValues::of(&[Value::Array(&obligations), Value::Array(&advice), resource])
        });
        Self(Arc::new(Parts { outcome, json, error, extras }))
    }

    /// For when there is no program to answer. It has SAPL's form.
    #[cfg(all(feature = "remote", feature = "sapl"))]
    pub(crate) fn indeterminate(message: &str) -> Self {
        let json = serde_json::json!({ "decision": "INDETERMINATE", "errorMessage": message });
        let error = Some(message.to_owned());
        Self::new(Outcome::Indeterminate, json.to_string(), error, Default::default(), None)
    }

    /// Reads a decision of SAPL's. `None` if any part is amiss, as that could be an obligation.
    #[cfg(all(feature = "remote", feature = "sapl"))]
    pub(crate) fn from_sapl(decision: ValueRef<'_>) -> Option<Self> {
        let outcome = match decision.get("decision")?.as_str()? {
            "PERMIT" => Outcome::Permit,
            "DENY" => Outcome::Deny,
            "NOT_APPLICABLE" => Outcome::NotApplicable,
            _ => Outcome::Indeterminate,
        };
        let list = |key| match decision.get(key).filter(|list| !list.is_null()) {
            Some(list) => Some(list.items()?.map(|item| item.0).collect()),
            None => Some(Vec::new()),
        };
        let error = decision.get("errorMessage").and_then(ValueRef::as_str).map(str::to_owned);
        let lists = [list("obligations")?, list("advice")?];
        Some(Self::new(outcome, decision.to_string(), error, lists, decision.get("resource")))
    }

    /// As [`Decision::is_allowed`].
    pub fn is_allowed(&self) -> bool {
        self.is_permit() && self.obligations().next().is_none() && self.resource().is_none()
    }

    /// As [`Decision::is_permit`].
    pub fn is_permit(&self) -> bool {
        self.0.outcome == Outcome::Permit
    }

    /// As [`Decision::outcome`].
    pub fn outcome(&self) -> Outcome {
        self.0.outcome
    }

    /// As [`Decision::error`].
    pub fn error(&self) -> Option<&str> {
        self.0.error.as_deref()
    }

    /// As [`Decision::obligations`].
    pub fn obligations(&self) -> impl Iterator<Item = ValueRef<'_>> {
        self.extra(0).and_then(ValueRef::items).into_iter().flatten()
    }

    /// As [`Decision::advice`].
    pub fn advice(&self) -> impl Iterator<Item = ValueRef<'_>> {
        self.extra(1).and_then(ValueRef::items).into_iter().flatten()
    }

    /// As [`Decision::resource`].
    pub fn resource(&self) -> Option<ValueRef<'_>> {
        self.extra(2).filter(|resource| !matches!(resource.0, Value::Undefined))
    }

    fn extra(&self, position: usize) -> Option<ValueRef<'_>> {
        self.0.extras.as_ref()?.values().get(position).copied().map(ValueRef)
    }

    /// Whether it asks the same of a caller. An error that only changes its words is no news.
    pub(crate) fn repeats(&self, earlier: &Self) -> bool {
        let extras = |answer: &Self| [0, 1, 2].map(|at| answer.extra(at).map(|it| it.to_string()));
        if self.0.error.is_none() && earlier.0.error.is_none() {
            return self.0.outcome == earlier.0.outcome && self.0.json == earlier.0.json;
        }
        self.0.outcome == earlier.0.outcome
            && self.resource().is_some() == earlier.resource().is_some()
            && extras(self) == extras(earlier)
    }
}

impl From<Decision<'_>> for Answer {
    fn from(decision: Decision<'_>) -> Self {
        let lists = [
            decision.obligations().map(|it| it.0).collect(),
            decision.advice().map(|it| it.0).collect(),
        ];
        Self::new(
            decision.outcome(),
            decision.to_string(),
            decision.error(),
            lists,
            decision.resource(),
        )
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0.json)
    }
}

impl fmt::Debug for Answer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Answer({self})")
    }
}
