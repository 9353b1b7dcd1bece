//! Implements Speedle's `diagnose` query.

use std::collections::{HashMap, HashSet};

use bumpalo::Bump;
use serde_json::{Value as Json, json};

use crate::base::table::Id;
use crate::builtins::context::Context;
use crate::builtins::spdl::CalendarFunction;
use crate::frontends::spdl::describe::{Described, with_statements, without_blanks};
use crate::frontends::spdl::request::{ACTION, ATTRIBUTES, ENTITY, FIELDS, GROUPS, RESOURCE, USER};
use crate::store::files_of;
use crate::{Explanation, Outcome, Policy, Program, Request, RequestError, Scratch, ValueRef};

const CALENDAR: [(&str, CalendarFunction); 6] = [
    ("request_time", CalendarFunction::Seconds),
    ("request_year", CalendarFunction::Year),
    ("request_month", CalendarFunction::Month),
    ("request_day", CalendarFunction::Day),
    ("request_hour", CalendarFunction::Hour),
    ("request_weekday", CalendarFunction::Weekday),
];

impl Program {
    /// Returns the JSON of Speedle's `diagnose`, without its `requestContext`: the decision, the
    /// attributes, the roles, and each statement that matches the request, with its status.
    ///
    /// This parses all policies again. [`Program::explain`] is faster and gives more detail.
    ///
    /// ```
    /// let program = lictor::Program::from_text("rules.spdl", "grant user ann read doc")?;
    /// let request = lictor::Request::spdl().user("ann").action("read").resource("doc").build()?;
    /// assert!(program.diagnose(&request)?.contains(r#""reason":"GRANT_POLICY_FOUND""#));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Program::granted_roles`], and if the decision is indeterminate.
    pub fn diagnose(&self, request: &Request) -> Result<String, RequestError> {
        let (roles, mut scratch) = (self.granted_roles(request)?, Scratch::new());
        let explanation = self.explain(request, &mut scratch);
        let decision = explanation.decision();
        let reason = match decision.outcome() {
            Outcome::Permit => "GRANT_POLICY_FOUND",
            Outcome::Deny => "DENY_POLICY_FOUND",
            Outcome::NotApplicable => "NO_APPLICABLE_POLICIES",
            _ => {
                let kind = decision.error_kind().unwrap_or(crate::ErrorKind::Evaluation);
                return Err(RequestError::new(kind, decision.error().unwrap_or_default()));
            }
        };
        let [policies, role_policies] =
            with_statements(files_of(&self.0.sources), &Bump::new(), |all| {
                self.reached(&all, &explanation)
            });
        let diagnosis = json!({
            "allowed": decision.is_permit(),
            "reason": reason,
            "attributes": self.attributes(request),
            "grantedRoles": roles,
            "rolePolicies": role_policies,
            "policies": policies,
        });
        Ok(without_blanks(diagnosis).to_string())
    }

    /// Returns the statements that match the request, as JSON, in two lists: policies and role
    /// policies.
    fn reached(
        &self,
        statements: &[Described<'_, '_>],
        explanation: &Explanation<'_>,
    ) -> [Vec<Json>; 2] {
        // A statement is identified by the address of its source text.
        let place = |policy: Policy<'_>| policy.text().as_ptr();
        let attempts = explanation.attempts().filter(|attempt| attempt.target_matched());
        let mut applies: HashMap<_, _> = attempts
            .map(|it| (place(it.policy()), matches!(it.outcome(), Outcome::Permit | Outcome::Deny)))
            .collect();
        applies.extend(explanation.role_grants().map(|policy| (place(policy), true)));
        let decisive: HashSet<_> = explanation.decision().policies().take(1).map(place).collect();
        let mut lists = [Vec::new(), Vec::new()];
        for statement in statements {
            let span = statement.span();
            let Some(text) = self.0.sources[span.file].text.get(span.range()) else { continue };
            let takes_effect = statement.is_role_policy() || decisive.contains(&text.as_ptr());
            lists[usize::from(statement.is_role_policy())].push(
                match applies.get(&text.as_ptr()) {
                    None => continue,
                    Some(false) => statement.json("conditionFailed", Some(false)),
                    Some(true) if takes_effect => statement.json("takeEffect", Some(true)),
                    Some(true) => statement.json("ignored", None),
                },
            );
        }
        lists
    }

    fn attributes(&self, request: &Request) -> Json {
        let (fields, host, arena) = (request.input().fields, &self.0.executable.host, Bump::new());
        let given = ValueRef(fields[ATTRIBUTES.index()]).members().into_iter().flatten();
        let named = [USER, GROUPS, ENTITY, RESOURCE, ACTION]
            .map(|it| (FIELDS[it.index()].0, ValueRef(fields[it.index()])));
        let mut context = Context::new(&arena, &host.limits, &host.clock);
        let timed = CALENDAR.map(|(name, part)| {
            (name, ValueRef(part.apply(&[], &mut context).unwrap_or_default()))
        });
        let all = given.chain(named).chain(timed).filter(|(_, value)| !value.is_null());
        all.map(|(name, value)| (name, value.as_i64().map_or_else(|| json!(value), Json::from)))
            .collect()
    }
}
