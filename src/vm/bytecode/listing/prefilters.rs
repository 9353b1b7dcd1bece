//! Disassembles prefilters.

use std::fmt::{self, Formatter};

use super::Listing;
use crate::vm::bytecode::prefilter::{Check, Predicate};

impl Listing<'_> {
    /// Lists the checks from `first` on, and the address at which the rule continues if all pass.
    pub(super) fn prefilter(
        &self,
        output: &mut Formatter<'_>,
        indent: &str,
        first: u32,
        rest: u32,
    ) -> fmt::Result {
        for check in &self.program.index.checks[first as usize..] {
            let not = if check.wanted { "" } else { "not " };
            writeln!(output, "{indent}  prefilter {not}{}", self.predicate(check))?;
            if check.is_last {
                break;
            }
        }
        writeln!(output, "{indent}  then at {rest:04}")
    }

    fn predicate(&self, check: &Check) -> String {
        let slot = self.slot(check.slot);
        match check.predicate {
            Predicate::IsTrue => slot,
            Predicate::Between { doubles, least, most } => {
                format!("{}{slot} {}", if doubles { "" } else { "integer " }, bounds(least, most))
            }
            Predicate::IsText => format!("{slot} is a string"),
            Predicate::Is(text) => format!("{slot} == {}", self.constant(text)),
            Predicate::Among(list) => format!("{slot} in {}", self.constant(list)),
            Predicate::Listed(list) => {
                format!("{slot} in hashed {}", self.constant(self.program.lists[list]))
            }
            Predicate::Matches(pattern) => {
                format!("{slot} matches {:?}", self.program.patterns[pattern].source)
            }
            Predicate::Equals(other) => format!("{slot} == {}", self.slot(other)),
            Predicate::Within(array) => format!("{slot} in {}", self.slot(array)),
            Predicate::Has(text) => format!("{slot} has {}", self.constant(text)),
        }
    }
}

/// Formats an interval. `< 5` is stored as `<= 4.999999999999999`, so this picks the shorter of the
/// strict and inclusive forms.
fn bounds(least: f64, most: f64) -> String {
    let shorter = |closed: String, open: String| std::cmp::min_by_key(closed, open, String::len);
    match (least, most) {
        _ if least == most => format!("== {least:?}"),
        (f64::NEG_INFINITY, _) => {
            shorter(format!("<= {most:?}"), format!("< {:?}", most.next_up()))
        }
        (_, f64::INFINITY) => {
            shorter(format!(">= {least:?}"), format!("> {:?}", least.next_down()))
        }
        _ => format!("in {least:?}..={most:?}"),
    }
}
