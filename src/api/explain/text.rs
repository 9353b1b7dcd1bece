//! An explanation as a report for people.

use std::fmt::{self, Formatter};

use super::{Attempt, Explanation, MAX_NEAR_MISSES, outcome_name};
use crate::base::table::Id;
use crate::vm::trace::ClauseResult;

impl fmt::Display for Explanation<'_> {
    fn fmt(&self, output: &mut Formatter<'_>) -> fmt::Result {
        let names = self.decision.loaded.executable.code.roles.vertex_names();
        writeln!(output, "{}: {}", outcome_name(self.decision.outcome()), self.decision)?;
        let decisive: Vec<_> = self.attempts().filter(Attempt::is_decisive).collect();
        match (decisive.is_empty(), self.decision.error()) {
            (false, _) => writeln!(output, "decided by")?,
            (true, Some(error)) => writeln!(output, "error: {error}")?,
            (true, None) => writeln!(output, "no single policy decided")?,
        }
        for attempt in &decisive {
            write_attempt(output, attempt, &names)?;
            for grant in self.role_chains(attempt).concat() {
                let (holder, role) = (&names[grant.holder.index()], &names[grant.role.index()]);
                writeln!(output, "    {holder} has {role} by {}", self.grant_policy(grant.origin))?;
            }
        }
        let overruled = self.attempts().filter(|it| {
            !it.is_decisive()
                && it.is_leaf_that_applies()
                && it.outcome() != self.decision.outcome()
        });
        write_section(output, "also applies", overruled, &names)?;
        write_section(output, "near misses", self.near_misses(), &names)
    }
}

impl Attempt<'_> {
    fn is_leaf_that_applies(&self) -> bool {
        let code = &self.loaded.executable.code;
        self.record.miss().is_none()
            && self.outcome() != crate::Outcome::NotApplicable
            && code.is_leaf(self.record.rule)
            && (self.outcome() == crate::Outcome::Deny || !code.roles.rules.has(self.record.rule))
    }
}

fn write_section<'e>(
    output: &mut Formatter<'_>,
    title: &str,
    attempts: impl Iterator<Item = Attempt<'e>>,
    names: &[String],
) -> fmt::Result {
    let attempts: Vec<_> = attempts.collect();
    if !attempts.is_empty() {
        writeln!(output, "{title}")?;
    }
    attempts
        .iter()
        .take(MAX_NEAR_MISSES)
        .try_for_each(|attempt| write_attempt(output, attempt, names))?;
    match attempts.len().saturating_sub(MAX_NEAR_MISSES) {
        0 => Ok(()),
        more => writeln!(output, "  and {more} more"),
    }
}

fn write_attempt(
    output: &mut Formatter<'_>,
    attempt: &Attempt<'_>,
    names: &[String],
) -> fmt::Result {
    let policy = attempt.policy();
    // A policy with no name is known by its text.
    let text = if policy.name().is_none() {
        format!(": {}", one_line(policy.text()))
    } else {
        String::new()
    };
    writeln!(output, "  {policy}{text}")?;
    let wanted = attempt.wanted_vertices(names);
    match (attempt.miss(), attempt.failed_test()) {
        (Some(_), _) if !wanted.is_empty() => {
            writeln!(output, "    the subject lacks {}", one_line(&wanted.join(" or ")))?
        }
        (Some((_, ClauseResult::Failed)), Some(test)) if policy.text().starts_with(test) => {
            writeln!(output, "    its target does not match")?
        }
        (Some((line, result)), Some(test)) => {
            let verb = match result {
                ClauseResult::Faulted => "has an error",
                ClauseResult::Unknown => "is unknown",
                ClauseResult::Failed | ClauseResult::Passed => "is false",
            };
            writeln!(output, "    line {line} {verb}: {}", one_line(test))?;
        }
        _ => {}
    }
    if let Some(error) = attempt.error() {
        writeln!(output, "      {error}")?;
    }
    attempt.values().try_for_each(|(name, value)| match value {
        Some(value) => writeln!(output, "      {name} = {}", one_line(&value.to_string())),
        None => writeln!(output, "      {name} is missing"),
    })
}

pub(crate) fn one_line(text: &str) -> String {
    const LONGEST: usize = 120;
    let mut words = text.split_whitespace().flat_map(|word| word.chars().chain([' ']));
    let line: String = words.by_ref().take(LONGEST).collect();
    line.trim_end().to_owned()
        + if words.next().is_some_and(|next| next != ' ') || words.next().is_some() {
            "…"
        } else {
            ""
        }
}
