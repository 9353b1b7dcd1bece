//! An owned copy of a decision.

use std::fmt;
use std::sync::Arc;

use crate::base::source::Source;
use crate::base::table::{FileId, Table};
use crate::value::Value;
use crate::value::owned::OwnedValues;
use crate::vm::bytecode::program::{Finder, Origin};
use crate::{Decision, ErrorKind, Outcome, Policy, Reading, ValueRef};

/// A [`Decision`] that can be stored and sent to other threads. Cloning is cheap.
///
/// It displays as the JSON answer of its program's [`Format`](crate::Format). An answer that names
/// policies keeps the text of their store in memory, but not the program.
///
/// ```
/// # #[cfg(feature = "sapl")] {
/// let policy = r#"policy "open" permit action == "enter""#;
/// let program = lictor::Program::from_text("door.sapl", policy)?;
/// let mut scratch = lictor::Scratch::new();
/// let answer = lictor::Answer::from(program.decide_json(br#"{"action": "enter"}"#, &mut scratch)?);
/// drop((scratch, program));
/// assert_eq!(answer.to_string(), r#"{"decision":"PERMIT"}"#);
/// assert_eq!(answer.policies().next().and_then(|policy| policy.name()), Some("open"));
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Answer(Arc<Parts>);

struct Parts {
    outcome: Outcome,
    json: String,
    error: Option<(ErrorKind, String)>,
    /// In the order of [`Part`]. Most decisions have none of these values.
    values: Option<OwnedValues>,
    /// Of the deciding policies.
    origins: Vec<Origin>,
    /// The files that the origins lie in. `None` if there are no origins.
    sources: Option<Arc<Table<FileId, Source>>>,
    /// The finder of each reading.
    finders: Vec<Finder>,
    #[cfg(feature = "peel")]
    action_result: Option<bool>,
}

/// The positions of an answer's values. One that the decision lacks is undefined.
#[derive(Clone, Copy)]
enum Part {
    Obligations,
    Advice,
    Resource,
    /// An array of arguments for each reading.
    Arguments,
    #[cfg(feature = "peel")]
    Data,
}

/// Copies the values of an answer, unless all are undefined.
fn keep(values: &[Value<'_>]) -> Option<OwnedValues> {
    values.iter().any(|value| !matches!(value, Value::Undefined)).then(|| OwnedValues::of(values))
}

fn list<'a>(items: &'a [Value<'a>]) -> Value<'a> {
    if items.is_empty() { Value::Undefined } else { Value::Array(items) }
}

fn optional(value: Option<ValueRef<'_>>) -> Value<'_> {
    value.map_or(Value::Undefined, |value| value.0)
}

impl Answer {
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
        self.0.error.as_ref().map(|(_, message)| message.as_str())
    }

    /// As [`Decision::error_kind`].
    pub fn error_kind(&self) -> Option<ErrorKind> {
        self.0.error.as_ref().map(|(kind, _)| *kind)
    }

    /// As [`Decision::policies`]. An answer from a remote server names none.
    pub fn policies(&self) -> impl Iterator<Item = Policy<'_>> {
        self.0.sources.iter().flat_map(|sources| {
            self.0.origins.iter().map(|origin| Policy::new(&sources[origin.span.file], origin))
        })
    }

    /// As [`Decision::obligations`].
    pub fn obligations(&self) -> impl Iterator<Item = ValueRef<'_>> {
        self.items(Part::Obligations).iter().copied().map(ValueRef)
    }

    /// As [`Decision::advice`].
    pub fn advice(&self) -> impl Iterator<Item = ValueRef<'_>> {
        self.items(Part::Advice).iter().copied().map(ValueRef)
    }

    /// As [`Decision::resource`].
    pub fn resource(&self) -> Option<ValueRef<'_>> {
        self.part(Part::Resource)
    }

    /// As [`Decision::readings`]. An answer from a remote server has none.
    pub fn readings(&self) -> impl Iterator<Item = Reading<'_>> {
        let readings = self.0.finders.iter().zip(self.items(Part::Arguments));
        readings.map(|(finder, arguments)| Reading { finder, arguments: items_of(*arguments) })
    }

    /// As [`Decision::data`].
    #[cfg(feature = "peel")]
    pub fn data(&self) -> Option<ValueRef<'_>> {
        self.part(Part::Data)
    }

    /// As [`Decision::action_result`].
    #[cfg(feature = "peel")]
    pub fn action_result(&self) -> Option<bool> {
        self.0.action_result
    }

    fn part(&self, part: Part) -> Option<ValueRef<'_>> {
        let value = self.0.values.as_ref()?.values().get(part as usize)?;
        (!matches!(value, Value::Undefined)).then_some(ValueRef(*value))
    }

    fn items(&self, part: Part) -> &[Value<'_>] {
        items_of(optional(self.part(part)))
    }

    /// Whether this answer requires the same of a caller as `earlier`. A change in only the error
    /// message is ignored.
    #[cfg(feature = "streams")]
    pub(crate) fn repeats(&self, earlier: &Self) -> bool {
        let demands = |answer: &Self| {
            [Part::Obligations, Part::Advice, Part::Resource]
                .map(|part| answer.part(part).map(|value| value.to_string()))
        };
        if self.0.error.is_none() && earlier.0.error.is_none() {
            return self.0.outcome == earlier.0.outcome && self.0.json == earlier.0.json;
        }
        self.0.outcome == earlier.0.outcome && demands(self) == demands(earlier)
    }
}

fn items_of(value: Value<'_>) -> &[Value<'_>] {
    if let Value::Array(items) = value { items } else { &[] }
}

impl From<Decision<'_>> for Answer {
    fn from(decision: Decision<'_>) -> Self {
        let obligations = Vec::from_iter(decision.obligations().map(|value| value.0));
        let advice = Vec::from_iter(decision.advice().map(|value| value.0));
        let (finders, arguments): (Vec<_>, Vec<_>) =
            decision.readings().map(|it| (it.finder.clone(), Value::Array(it.arguments))).unzip();
        let origins = Vec::from_iter(decision.policies().map(|policy| policy.origin.clone()));
        Self(Arc::new(Parts {
            outcome: decision.outcome(),
            json: decision.to_string(),
            error: decision.error_kind().zip(decision.error()),
            values: keep(&[
                list(&obligations),
                list(&advice),
                optional(decision.resource()),
                list(&arguments),
                #[cfg(feature = "peel")]
                optional(decision.data()),
            ]),
            sources: (!origins.is_empty()).then(|| Arc::clone(&decision.loaded.sources)),
            origins,
            finders,
            #[cfg(feature = "peel")]
            action_result: decision.action_result(),
        }))
    }
}

/// Answers that no program in this process gave. They have SAPL's form.
#[cfg(all(feature = "remote", feature = "sapl"))]
impl Answer {
    /// For when the server gives no decision.
    pub(crate) fn indeterminate(kind: ErrorKind, message: &str) -> Self {
        let json = serde_json::json!({ "decision": "INDETERMINATE", "errorMessage": message });
        let error = Some((kind, message.to_owned()));
        Self::remote(Outcome::Indeterminate, json.to_string(), error, &[])
    }

    /// Parses a decision in SAPL's format. Returns `None` if any part is malformed, since that part
    /// could be an obligation.
    pub(crate) fn from_sapl(decision: ValueRef<'_>) -> Option<Self> {
        let outcome = match decision.get("decision")?.as_str()? {
            "PERMIT" => Outcome::Permit,
            "DENY" => Outcome::Deny,
            "NOT_APPLICABLE" => Outcome::NotApplicable,
            _ => Outcome::Indeterminate,
        };
        let array = |key| match optional(decision.get(key)) {
            Value::Array(items) => Some(list(items)),
            Value::Null | Value::Undefined => Some(Value::Undefined),
            _ => None,
        };
        let values = [array("obligations")?, array("advice")?, optional(decision.get("resource"))];
        let message = decision.get("errorMessage").and_then(ValueRef::as_str);
        let error = message.map(|message| (ErrorKind::Evaluation, message.to_owned()));
        Some(Self::remote(outcome, decision.to_string(), error, &values))
    }

    fn remote(
        outcome: Outcome,
        json: String,
        error: Option<(ErrorKind, String)>,
        values: &[Value<'_>],
    ) -> Self {
        Self(Arc::new(Parts {
            outcome,
            json,
            error,
            values: keep(values),
            origins: Vec::new(),
            sources: None,
            finders: Vec::new(),
            #[cfg(feature = "peel")]
            action_result: None,
        }))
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
