//! An explanation as JSON, for programs.

use std::io;

use serde_json::{Value as Json, json};

use super::{Attempt, Explanation, MAX_NEAR_MISSES, outcome_name};
use crate::Policy;
use crate::base::table::Id;

impl Explanation<'_> {
    /// Writes the explanation as one line of JSON, without a line ending. Its keys are `answer`,
    /// `outcome`, `error`, `decidedBy` and `nearMisses`.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `output`.
    pub fn write_json(&self, mut output: impl io::Write) -> io::Result<()> {
        let names = self.decision.loaded.executable.code.roles.vertex_names();
        let describe = |attempt| self.attempt_json(&attempt, &names);
        let decisive = Json::from_iter(self.attempts().filter(Attempt::is_decisive).map(describe));
        let misses = Json::from_iter(self.near_misses().take(MAX_NEAR_MISSES).map(describe));
        let (outcome, error) =
            (outcome_name(self.decision.outcome()), json!(self.decision.error()));
        write!(output, r#"{{"answer":{},"outcome":"{outcome}","error":{error},"#, self.decision)?;
        write!(output, r#""decidedBy":{decisive},"nearMisses":{misses}}}"#)
    }

    fn attempt_json(&self, attempt: &Attempt<'_>, names: &[String]) -> Json {
        let mut object = place(attempt.policy());
        object["outcome"] = json!(outcome_name(attempt.outcome()));
        object["error"] = json!(attempt.error());
        object["roles"] = Json::from_iter(self.role_chains(attempt).concat().into_iter().map(|grant| {
            let (holder, role) = (&names[grant.holder.index()], &names[grant.role.index()]);
            json!({ "holder": holder, "role": role, "by": place(self.grant_policy(grant.origin)) })
        }));
        object["failed"] = json!(attempt.miss().map(|(line, _)| {
            let present = attempt.values().filter_map(|(name, value)| Some((name, json!(value?))));
            let missing =
                attempt.values().filter(|(_, value)| value.is_none()).map(|(name, _)| name);
            json!({
                "line": line,
                "text": attempt.failed_test(),
                "isTarget": !attempt.target_matched(),
                "lacks": attempt.wanted_vertices(names),
                "values": Json::from_iter(present),
                "missing": Json::from_iter(missing),
            })
        }));
        object
    }
}

fn place(policy: Policy<'_>) -> Json {
    json!({ "file": policy.file(), "line": policy.line(), "name": policy.name() })
}
