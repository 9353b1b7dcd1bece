//! The decision of a test, and the checks against its expectations.

use std::fmt;

use super::json::{Json, same_items};
use crate::stream::Answer;
use crate::{Decision, Format, Outcome, Program, Value};

/// The outcomes, by their names in test files and failures.
pub(super) const OUTCOMES: [(&str, Outcome); 6] = [
    ("permit", Outcome::Permit),
    ("deny", Outcome::Deny),
    ("notApplicable", Outcome::NotApplicable),
    ("indeterminate", Outcome::Indeterminate),
    ("indeterminatePermit", Outcome::IndeterminatePermit),
    ("indeterminateDeny", Outcome::IndeterminateDeny),
];

/// The decision of a test.
///
/// Each `expect` method panics, showing the explanation, unless the decision is as expected. Values
/// are compared as JSON: numbers by value, and keys in any order.
///
/// ```
/// # #[cfg(feature = "sapl")] {
/// use lictor::{Loader, testing::Fixture};
///
/// let policy = r#"policy "guests" permit obligation "sign the book""#;
/// let fixture = Fixture::new(Loader::new().text("door.sapl", policy))?;
/// fixture.when("{}").expect_permit().expect_obligations(["sign the book"]);
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "a test that expects nothing shows nothing"]
pub struct Then {
    outcome: Outcome,
    is_allowed: bool,
    obligations: Vec<Json>,
    advice: Vec<Json>,
    resource: Json,
    data: Json,
    action_result: Option<bool>,
    answer: String,
    explanation: String,
}

#[derive(Clone, Debug)]
pub(super) enum Expectation {
    Outcome(Outcome),
    Allowed(bool),
    Obligations(Vec<Json>),
    Advice(Vec<Json>),
    Resource(Json),
    Data(Json),
    ActionResult(bool),
}

impl Then {
    pub(super) fn new(program: &Program, decision: Decision<'_>, explanation: String) -> Self {
        let or_null = |value: Option<_>| value.map_or(Json::of_owned(Value::NULL), Json::of);
        #[cfg(feature = "peel")]
        let (data, action_result) = (decision.data(), decision.action_result());
        #[cfg(not(feature = "peel"))]
        let (data, action_result) = (None, None);
        let may_ask = program.format() != Format::AuthZen || program.caller_enforces();
        Self {
            outcome: decision.outcome(),
            is_allowed: if may_ask { decision.is_permit() } else { decision.is_allowed() },
            obligations: decision.obligations().map(Json::of).collect(),
            advice: decision.advice().map(Json::of).collect(),
            resource: or_null(decision.resource()),
            data: or_null(data),
            action_result,
            answer: decision.to_string(),
            explanation,
        }
    }

    /// Builds a `Then` without an explanation, for a subscription's answer that a single decision
    /// does not reproduce.
    pub(super) fn of_answer(program: &Program, answer: &Answer) -> Self {
        let may_ask = program.format() != Format::AuthZen || program.caller_enforces();
        let asks = answer.obligations().next().is_some() || answer.resource().is_some();
        Self {
            outcome: answer.outcome(),
            is_allowed: answer.is_permit() && (may_ask || !asks),
            obligations: answer.obligations().map(Json::of).collect(),
            advice: answer.advice().map(Json::of).collect(),
            resource: answer.resource().map_or(Json::of_owned(Value::NULL), Json::of),
            data: Json::of_owned(Value::NULL),
            action_result: None,
            answer: answer.to_string(),
            explanation: String::new(),
        }
    }

    /// The answer, as JSON in the store's format.
    pub fn answer(&self) -> &str {
        &self.answer
    }

    /// The report of [`Program::explain`].
    pub fn explanation(&self) -> &str {
        &self.explanation
    }

    /// Expects this outcome. [`Outcome::Indeterminate`] also matches PEEL's two other indeterminate
    /// outcomes.
    #[track_caller]
    pub fn expect(&self, outcome: Outcome) -> &Self {
        self.require(Expectation::Outcome(outcome))
    }

    /// Expects a permit.
    #[track_caller]
    pub fn expect_permit(&self) -> &Self {
        self.expect(Outcome::Permit)
    }

    /// Expects that a policy denies.
    #[track_caller]
    pub fn expect_deny(&self) -> &Self {
        self.expect(Outcome::Deny)
    }

    /// Expects that no policy applies.
    #[track_caller]
    pub fn expect_not_applicable(&self) -> &Self {
        self.expect(Outcome::NotApplicable)
    }

    /// Expects that an error kept the policies from deciding.
    #[track_caller]
    pub fn expect_indeterminate(&self) -> &Self {
        self.expect(Outcome::Indeterminate)
    }

    /// Expects that the answer allows access, or that it refuses for any reason. An AuthZEN answer
    /// refuses a permit with obligations, unless the [caller
    /// enforces](crate::Loader::caller_enforces) them.
    #[track_caller]
    pub fn expect_allowed(&self, is_allowed: bool) -> &Self {
        self.require(Expectation::Allowed(is_allowed))
    }

    /// Expects exactly these obligations, in any order.
    #[track_caller]
    pub fn expect_obligations(&self, all: impl IntoIterator<Item = impl Into<Value>>) -> &Self {
        self.require(Expectation::Obligations(all.into_iter().map(Json::of_owned).collect()))
    }

    /// Expects exactly this advice, in any order.
    #[track_caller]
    pub fn expect_advice(&self, all: impl IntoIterator<Item = impl Into<Value>>) -> &Self {
        self.require(Expectation::Advice(all.into_iter().map(Json::of_owned).collect()))
    }

    /// Expects this transformed resource. Pass [`Value::NULL`] to expect no transformation.
    #[track_caller]
    pub fn expect_resource(&self, resource: impl Into<Value>) -> &Self {
        self.require(Expectation::Resource(Json::of_owned(resource)))
    }

    /// Expects that the actions of a PEEL policy leave this `data`.
    #[track_caller]
    pub fn expect_data(&self, data: impl Into<Value>) -> &Self {
        self.require(Expectation::Data(Json::of_owned(data)))
    }

    /// Expects that the actions of a PEEL policy succeed, or fail.
    #[track_caller]
    pub fn expect_action_result(&self, succeeded: bool) -> &Self {
        self.require(Expectation::ActionResult(succeeded))
    }

    #[track_caller]
    fn require(&self, expectation: Expectation) -> &Self {
        match self.judge(Vec::from_iter(self.difference(&expectation))) {
            Ok(()) => self,
            Err(failure) => failure.raise(),
        }
    }

    pub(super) fn judge(&self, problems: Vec<String>) -> Result<(), Failure> {
        if problems.is_empty() {
            return Ok(());
        }
        Err(Failure { problems, explanation: self.explanation.clone() })
    }

    pub(super) fn difference(&self, expectation: &Expectation) -> Option<String> {
        let lists = |what, wanted: &[Json], got: &[Json]| {
            (!same_items(wanted, got)).then(|| mismatch(what, Json::list(wanted), Json::list(got)))
        };
        let values = |what, wanted, got| (wanted != got).then(|| mismatch(what, wanted, got));
        match expectation {
            Expectation::Outcome(wanted) => (!stands_for(*wanted, self.outcome))
                .then(|| mismatch("decision", name(*wanted), name(self.outcome))),
            Expectation::Allowed(wanted) => {
                (*wanted != self.is_allowed).then(|| mismatch("decision", wanted, self.is_allowed))
            }
            Expectation::Obligations(wanted) => lists("obligations", wanted, &self.obligations),
            Expectation::Advice(wanted) => lists("advice", wanted, &self.advice),
            Expectation::Resource(wanted) => values("resource", wanted, &self.resource),
            Expectation::Data(wanted) => values("data", wanted, &self.data),
            Expectation::ActionResult(wanted) => (Some(*wanted) != self.action_result)
                .then(|| mismatch("actionResult", wanted, serde_json::json!(self.action_result))),
        }
    }
}

fn stands_for(wanted: Outcome, got: Outcome) -> bool {
    let is_unknown = matches!(got, Outcome::IndeterminatePermit | Outcome::IndeterminateDeny);
    wanted == got || wanted == Outcome::Indeterminate && is_unknown
}

fn name(outcome: Outcome) -> &'static str {
    OUTCOMES.iter().find(|(_, it)| *it == outcome).map_or("", |(name, _)| name)
}

fn mismatch(what: &str, wanted: impl fmt::Display, got: impl fmt::Display) -> String {
    format!("{what}: expected {wanted}, got {got}")
}

/// Why a test failed. It displays what was not as expected, and then the explanation of the decision.
///
/// ```
/// # #[cfg(feature = "sapl")] {
/// use lictor::{Loader, testing::Fixture};
///
/// let policy = r#"policy "adults" permit where subject >= 18;"#;
/// let fixture = Fixture::new(Loader::new().text("door.sapl", policy))?;
/// let failure = fixture.given().function("misspelt", 1).try_when("{}").unwrap_err();
/// assert_eq!(failure.problems(), ["no policy uses the mocked `misspelt`"]);
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Failure {
    problems: Vec<String>,
    /// Empty if the test did not get as far as a decision.
    explanation: String,
}

impl Failure {
    pub(super) fn new(problem: String) -> Self {
        Self { problems: vec![problem], explanation: String::new() }
    }

    /// Returns a message for each unmet expectation.
    pub fn problems(&self) -> &[String] {
        &self.problems
    }

    #[track_caller]
    #[expect(clippy::panic, reason = "a Rust test fails by panicking")]
    pub(super) fn raise(self) -> ! {
        panic!("{self}")
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, output: &mut fmt::Formatter<'_>) -> fmt::Result {
        output.write_str(&self.problems.join("\n"))?;
        match self.explanation.trim_end() {
            "" => Ok(()),
            explanation => write!(output, "\n\n{explanation}"),
        }
    }
}

/// Prints the same text as `Display`, because `?` in a test prints the `Debug` form.
impl fmt::Debug for Failure {
    fn fmt(&self, output: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(output, "\n{self}")
    }
}

impl std::error::Error for Failure {}
