//! Runs the patterns that need a backtracking engine, and charges each search for roughly the work
//! that it does.
//!
//! `fancy-regex` does not report how often it backtracked, and its limit is fixed when a pattern is
//! compiled. So a search starts with a small limit, and pays for a retry with a larger one only if
//! it reaches that limit.

use std::sync::OnceLock;

use fancy_regex::{Regex, RegexBuilder};

use super::dialect::Translation;
use crate::base::limits::Limits;
use crate::builtins::context::Context;
use crate::builtins::error::{EvalError, EvalResult, Fault};

/// The divisor of the backtracking limit for each attempt in turn.
const LIMIT_DIVISORS: [usize; 3] = [256, 16, 1];

/// In a string longer than this, the input that one backtrack may read again costs more than the
/// backtrack itself.
const SHORT_TEXT: usize = 4096;

const OVERRUN: Fault<'static> = &EvalError::Limit("backtracking");

#[derive(Clone, Debug)]
pub(super) struct Backtracking {
    first: Regex,
    /// The pattern with the larger limits of the later attempts. Compiled on first use, as few
    /// searches need them.
    later: [OnceLock<Option<Regex>>; LIMIT_DIVISORS.len() - 1],
    is_open_ended: bool,
    pattern: Box<str>,
    limits: Limits,
}

impl Backtracking {
    /// Compiles the pattern. Returns `None` if it is too large.
    pub(super) fn new(translation: &Translation, limits: &Limits) -> Option<Self> {
        Some(Self {
            first: compile(&translation.pattern, LIMIT_DIVISORS[0], limits)?,
            later: Default::default(),
            is_open_ended: translation.size.is_open_ended,
            pattern: translation.pattern.as_str().into(),
            limits: *limits,
        })
    }

    pub(super) fn test<'a>(&self, text: &str, context: &mut Context<'a>) -> EvalResult<'a, bool> {
        const STEPS_FOR_FIRST_ATTEMPT: usize = 100;
        const BYTES_PER_STEP: usize = 32;
        context.charge_fuel(STEPS_FOR_FIRST_ATTEMPT)?;
        let rereads = self.is_open_ended && text.len() > SHORT_TEXT;
        let cost = if rereads { text.len() / BYTES_PER_STEP } else { 1 };
        self.search(text, |allowance| context.charge_fuel(allowance.saturating_mul(cost)))
    }

    /// Searches `text`, and retries with larger backtracking limits as needed. `pay` is called with
    /// the limit before each retry.
    pub(super) fn search<'a>(
        &self,
        text: &str,
        mut pay: impl FnMut(usize) -> EvalResult<'a, ()>,
    ) -> EvalResult<'a, bool> {
        if let Ok(answer) = self.first.is_match(text) {
            return Ok(answer);
        }
        for (regex, &share) in self.later.iter().zip(&LIMIT_DIVISORS[1..]) {
            pay(self.limits.backtracking / share)?;
            let regex = regex.get_or_init(|| compile(&self.pattern, share, &self.limits));
            if let Some(answer) = regex.as_ref().and_then(|regex| regex.is_match(text).ok()) {
                return Ok(answer);
            }
        }
        Err(OVERRUN)
    }
}

fn compile(pattern: &str, share: usize, limits: &Limits) -> Option<Regex> {
    RegexBuilder::new(pattern)
        .backtrack_limit(limits.backtracking / share)
        .delegate_size_limit(limits.pattern_bytes)
        .build()
        .ok()
}
