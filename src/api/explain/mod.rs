//! Why a request was decided as it was.

mod json;
mod text;

use std::collections::HashSet;

#[cfg(feature = "testing")]
pub(crate) use self::text::one_line;
use super::program::{DECIDE_ENTRY, Loaded};
use super::request::check_length;
use crate::base::table::{Id, OriginId};
use crate::value::TypeSet;
use crate::value::owned::Input;
use crate::vm::bytecode::instruction::Instruction;
use crate::vm::bytecode::program::{Clause, Rule};
use crate::vm::bytecode::roles::Grant;
use crate::vm::machine::Machine;
use crate::vm::roles::Lineage;
use crate::vm::trace::{self, ClauseResult};
use crate::{Decision, Outcome, Policy, Program, Request, RequestError, Scratch, ValueRef};

/// A decision, and how each policy fared in it.
///
/// It displays as a report for people: the deciding policies, the chains of roles behind them, and
/// the near misses with the test that failed and the values that it saw.
///
/// ```
/// # #[cfg(feature = "spdl")] {
/// let program = lictor::Program::from_text("rules.spdl", "grant user ann read doc if level > 3")?;
/// let request = lictor::Request::spdl().user("ann").action("read").resource("doc").attribute("level", 2).build()?;
/// let mut scratch = lictor::Scratch::new();
/// let explanation = program.explain(&request, &mut scratch);
///
/// let miss = explanation.near_misses().next().expect("the one policy");
/// assert_eq!(miss.failed_test(), Some("level > 3"));
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Explanation<'a> {
    decision: Decision<'a>,
    pub(crate) attempts: Vec<trace::Attempt<'a>>,
    lineage: Option<Lineage>,
}

/// How one policy, role policy or set fared.
///
/// ```
/// # #[cfg(feature = "sapl")] {
/// let program = lictor::Program::from_text("a.sapl", r#"policy "a" permit where subject > 17;"#)?;
/// let request = lictor::Request::from_json(program.format(), r#"{"subject": 9}"#)?;
/// let mut scratch = lictor::Scratch::new();
/// let explanation = program.explain(&request, &mut scratch);
/// let attempt = explanation.attempts().next().expect("the one policy");
/// assert!(attempt.target_matched() && !attempt.is_decisive());
/// assert_eq!(attempt.values().next().map(|(name, _)| name), Some("subject"));
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy)]
pub struct Attempt<'e> {
    loaded: &'e Loaded,
    record: &'e trace::Attempt<'e>,
    policy: Policy<'e>,
    is_decisive: bool,
}

impl Program {
    /// Decides a request as [`Program::decide`] does, and records why.
    ///
    /// It runs the same bytecode, but for every policy and without the index, so it is far slower.
    /// It also counts more against the [limits](crate::Limits), and may call more of the host's
    /// functions.
    pub fn explain<'a>(
        &'a self,
        request: &'a Request,
        scratch: &'a mut Scratch,
    ) -> Explanation<'a> {
        if self.0.check(request).is_err() {
            return Explanation {
                decision: self.decide(request, scratch),
                attempts: Vec::new(),
                lineage: None,
            };
        }
        self.trace(self.0.executable.machine(scratch), request.input())
    }

    /// [`Program::explain`], for a request in JSON.
    ///
    /// ```
    /// # #[cfg(feature = "sapl")] {
    /// let program = lictor::Program::from_text("a.sapl", r#"policy "a" permit where subject > 17;"#)?;
    /// let mut scratch = lictor::Scratch::new();
    /// let explanation = program.explain_json(br#"{"subject": 9}"#, &mut scratch)?;
    /// assert_eq!(explanation.near_misses().count(), 1);
    /// # }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Program::decide_json`].
    pub fn explain_json<'a>(
        &'a self,
        json: &[u8],
        scratch: &'a mut Scratch,
    ) -> Result<Explanation<'a>, RequestError> {
        check_length(json, self.0.executable.host.limits.request_bytes)?;
        // An explanation shows the slots that evaluation filled, so the reader must fill none.
        let request = Request::from_json(self.format(), json)?;
        self.0.check(&request).map_err(|refusal| RequestError::from_fault(&refusal.error()))?;
        let machine = self.0.executable.machine(scratch);
        let input = request.input().copy_into(machine.arena());
        Ok(self.trace(machine, input))
    }

    fn trace<'a>(&'a self, mut machine: Machine<'a>, input: Input<'a>) -> Explanation<'a> {
        machine.set_input(input);
        machine.start_trace();
        let decision = Decision::new(&self.0, machine.evaluate(DECIDE_ENTRY));
        Explanation {
            decision,
            attempts: machine.take_attempts(),
            lineage: Some(machine.lineage()),
        }
    }
}

impl<'a> Explanation<'a> {
    /// The decision.
    pub fn decision(&self) -> Decision<'a> {
        self.decision
    }

    /// Each policy, set and conditional role policy that was tried. A set comes after its policies.
    pub fn attempts(&self) -> impl Iterator<Item = Attempt<'_>> {
        let (loaded, reasons) = (self.decision.loaded, self.decision.verdict.reasons);
        let decisive: HashSet<_> = reasons.iter().map(|reason| reason.rule).collect();
        self.attempts
            .iter()
            .filter(|record| !loaded.executable.code.rules[record.rule].is_trial)
            .filter_map(move |record| {
                let policy = loaded.policy_of(record.rule)?;
                Some(Attempt {
                    loaded,
                    record,
                    policy,
                    is_decisive: decisive.contains(&record.rule),
                })
            })
    }

    /// The policies that came closest to applying, closest first: those whose target matched but
    /// whose condition was false or had an error. If there are none, those that matched the most of
    /// their target.
    pub fn near_misses(&self) -> impl Iterator<Item = Attempt<'_>> {
        let mut misses: Vec<_> =
            self.attempts().filter(|it| !it.is_decisive && it.record.miss().is_some()).collect();
        let passed = |attempt: &Attempt<'_>| {
            attempt.record.clauses.iter().filter(|result| **result == ClauseResult::Passed).count()
        };
        let is_near =
            |attempt: &Attempt<'_>| attempt.target_matched() || attempt.record.fault.is_some();
        if misses.iter().any(is_near) {
            misses.retain(is_near);
        } else {
            let most = misses.iter().map(passed).max().unwrap_or(0).max(1);
            misses.retain(|attempt| passed(attempt) == most);
        }
        misses.sort_by_key(|attempt| {
            (attempt.record.fault.is_none(), std::cmp::Reverse(passed(attempt)))
        });
        misses.into_iter()
    }

    /// The role policies that grant the subject a role, each once.
    #[cfg(feature = "spdl")]
    pub(crate) fn role_grants(&self) -> impl Iterator<Item = Policy<'a>> {
        let loaded = self.decision.loaded;
        let origins = self.granting_origins().into_iter();
        origins.map(|origin| loaded.policy(&loaded.executable.code.origins[origin]))
    }

    #[cfg(any(feature = "spdl", feature = "testing"))]
    pub(crate) fn granting_origins(&self) -> Vec<OriginId> {
        let mut origins: Vec<_> =
            self.lineage.iter().flat_map(|it| &it.grants).map(|grant| grant.origin).collect();
        origins.sort_unstable();
        origins.dedup();
        origins
    }

    /// For each role that a policy asks for and the subject holds, the grants that lead to it.
    fn role_chains(&self, attempt: &Attempt<'_>) -> Vec<Vec<Grant>> {
        let code = &self.decision.loaded.executable.code;
        let asked = code.code[code.block(attempt.rule().block)].iter().filter_map(|instruction| {
            match instruction {
                Instruction::Holds { vertex, .. } => Some(self.lineage.as_ref()?.chain(*vertex)),
                _ => None,
            }
        });
        asked.filter(|chain| !chain.is_empty()).collect()
    }

    fn grant_policy(&self, origin: OriginId) -> Policy<'a> {
        self.decision.loaded.policy(&self.decision.loaded.executable.code.origins[origin])
    }
}

impl<'e> Attempt<'e> {
    /// The policy.
    pub fn policy(&self) -> Policy<'e> {
        self.policy
    }

    /// The policy's outcome. A role policy that applies permits if it grants, and denies if it
    /// denies.
    pub fn outcome(&self) -> Outcome {
        self.record.outcome
    }

    /// Whether it is among the [policies that determined](Decision::policies) the decision.
    pub fn is_decisive(&self) -> bool {
        self.is_decisive
    }

    /// Whether the policy's target matched the request, so that only its conditions could keep it
    /// from applying.
    pub fn target_matched(&self) -> bool {
        self.missed_clause().is_none_or(|clause| !clause.is_target)
    }

    /// The source text of the test that was false, was unknown, or had an error.
    pub fn failed_test(&self) -> Option<&'e str> {
        let span = self.missed_clause()?.span;
        self.loaded.sources.get(span.file)?.text.get(span.range())
    }

    /// The error that occurred in the policy, if any.
    pub fn error(&self) -> Option<String> {
        self.record.fault.map(ToString::to_string)
    }

    /// The names and the values of the attributes that the failed test read. A missing attribute
    /// has the value `None`.
    pub fn values(&self) -> impl Iterator<Item = (&'e str, Option<ValueRef<'e>>)> + use<'e> {
        let layout = &self.loaded.executable.code.layout;
        let shown = self.record.seen.iter().filter(|(slot, _)| layout.is_named(*slot));
        shown.map(|(slot, value)| {
            (
                &*layout.slots[*slot].name,
                (value.value_type() != TypeSet::UNDEFINED).then_some(ValueRef(*value)),
            )
        })
    }

    fn rule(&self) -> &'e Rule {
        &self.loaded.executable.code.rules[self.record.rule]
    }

    fn missed_clause(&self) -> Option<&'e Clause> {
        self.rule().clauses.of(&self.loaded.executable.code.clauses).get(self.record.miss()?)
    }

    /// The line of the failed test, and its result.
    fn miss(&self) -> Option<(usize, ClauseResult)> {
        let span = self.missed_clause()?.span;
        Some((
            self.loaded.sources.get(span.file)?.line(span.range().start).0,
            self.record.clauses[self.record.miss()?],
        ))
    }

    /// The principals and roles that the failed test asks for.
    fn wanted_vertices(&self, names: &[String]) -> Vec<String> {
        let code = self
            .missed_clause()
            .map_or(&[][..], |clause| clause.code.of(&self.loaded.executable.code.code));
        let vertices = code.iter().filter_map(|instruction| match instruction {
            Instruction::Holds { vertex, .. } => Some(names[vertex.index()].clone()),
            _ => None,
        });
        vertices.collect()
    }
}

impl std::fmt::Debug for Attempt<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "Attempt({}, {:?})", self.policy, self.outcome())
    }
}

impl std::fmt::Debug for Explanation<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Explanation")
            .field("decision", &self.decision)
            .finish_non_exhaustive()
    }
}

/// A report names no more near misses than this.
const MAX_NEAR_MISSES: usize = 10;

fn outcome_name(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Permit => "permit",
        Outcome::Deny => "deny",
        Outcome::NotApplicable => "not applicable",
        Outcome::Indeterminate | Outcome::IndeterminatePermit | Outcome::IndeterminateDeny => {
            "indeterminate"
        }
    }
}
