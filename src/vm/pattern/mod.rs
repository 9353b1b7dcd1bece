//! Patterns, compiled once. Most that policies use are literals with gaps between them, and those
//! need no regex engine at all.

mod chain;
mod dialect;
mod shape;
mod wildcard;

use std::fmt;

use self::chain::Chain;
pub(crate) use self::dialect::{Dialect, SyntaxError};
use self::shape::Shape;
pub(crate) use self::shape::{Literal, Position};
use self::wildcard::Wildcard;
use super::context::Context;
use super::fault::{Fallible, Problem};
use super::limits::Limits;
use super::value::Value;

#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    matcher: Matcher,
    pub(crate) dialect: Dialect,
    pub(crate) source: Box<str>,
    /// What every text that matches has, the most telling first.
    pub(crate) literals: Box<[Literal]>,
}

#[derive(Clone, Debug)]
enum Matcher {
    Wildcard(Wildcard),
    Chain(Chain),
    Linear(regex::Regex),
    Backtracking(Box<fancy_regex::Regex>),
}

impl Pattern {
    pub(crate) fn new(
        dialect: Dialect,
        source: &str,
        limits: &Limits,
    ) -> Result<Self, SyntaxError> {
        let translation = dialect::translate(dialect, source)?;
        let (matcher, literals) = if translation.backtracks {
            (backtracking(&translation.pattern, limits)?, Box::default())
        } else {
            let tree = regex_syntax::parse(&translation.pattern).map_err(too_large)?;
            let shape = Shape::of(&tree);
            let shortcut = (Wildcard::new(&shape).map(Matcher::Wildcard))
                .or_else(|| Chain::new(&tree).map(Matcher::Chain));
            let matcher = shortcut.map_or_else(|| linear(&translation.pattern, limits), Ok)?;
            (matcher, shape.literals())
        };
        Ok(Self { matcher, dialect, source: source.into(), literals })
    }

    /// Compiles a pattern that only the request could tell, at a price that fits the work.
    pub(crate) fn computed<'a>(
        dialect: Dialect,
        source: &str,
        context: &mut Context<'a>,
    ) -> Fallible<'a, Self> {
        const STEPS_PER_PATTERN: usize = 20_000;
        const STEPS_PER_BYTE: usize = 500;
        context.spend(STEPS_PER_PATTERN + source.len() * STEPS_PER_BYTE)?;
        Self::new(dialect, source, context.limits).map_err(|error| {
            context.fail(format_args!("the pattern does not compile: {}", error.message))
        })
    }

    /// Whether a match can run out of steps, and so fault on a string too.
    pub(crate) fn backtracks(&self) -> bool {
        matches!(self.matcher, Matcher::Backtracking(_))
    }

    /// Faults unless the value is a string.
    #[inline]
    pub(crate) fn test<'a>(
        &self,
        value: Value<'a>,
        context: &mut Context<'a>,
    ) -> Fallible<'a, bool> {
        let text = context.text(value)?;
        context.spend_on_text(text)?;
        self.is_match(text).ok_or(&Problem::Limit("backtracking"))
    }

    /// `None` if the search backtracked past its limit.
    #[inline]
    pub(crate) fn is_match(&self, text: &str) -> Option<bool> {
        match &self.matcher {
            Matcher::Wildcard(wildcard) => Some(wildcard.is_match(text.as_bytes())),
            Matcher::Chain(chain) => Some(chain.is_match(text.as_bytes())),
            Matcher::Linear(regex) => Some(regex.is_match(text)),
            Matcher::Backtracking(regex) => regex.is_match(text).ok(),
        }
    }
}

/// A [`Dialect::Glob`] pattern for just this text.
pub(crate) fn glob_literal(text: &str) -> String {
    text.replace('[', "[[]").replace('*', "[*]").replace('?', "[?]")
}

fn linear(pattern: &str, limits: &Limits) -> Result<Matcher, SyntaxError> {
    let regex = regex::RegexBuilder::new(pattern).size_limit(limits.pattern_bytes).build();
    regex.map(Matcher::Linear).map_err(too_large)
}

fn backtracking(pattern: &str, limits: &Limits) -> Result<Matcher, SyntaxError> {
    let regex = fancy_regex::RegexBuilder::new(pattern)
        .backtrack_limit(limits.backtracking)
        .delegate_size_limit(limits.pattern_bytes)
        .build();
    Ok(Matcher::Backtracking(Box::new(regex.map_err(too_large)?)))
}

/// The dialect has accepted the pattern, so an engine can only have hit one of its limits. Its own
/// message would quote the translation, which the author never saw.
fn too_large(_: impl fmt::Display) -> SyntaxError {
    SyntaxError { offset: 0, message: "the pattern is too large or too deeply nested".to_owned() }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    fn source() -> impl Strategy<Value = String> {
        const PARTS: [&str; 12] =
            ["a", "b", "ab", "é", ".*", ".*", "(?s:.*)", "\\n", "\\n?$", "^", "$", "[ab]"];
        prop::collection::vec(prop::sample::select(&PARTS[..]), 0..6)
            .prop_map(|parts| parts.concat())
    }

    fn anchored_source() -> impl Strategy<Value = String> {
        const PARTS: [&str; 16] = [
            "a",
            "é",
            "/",
            "(a|b/)",
            "(a|ab)",
            "(é|/a|bb)",
            "[ab]",
            "[ab]+",
            "a*",
            "b?",
            "[^/]+",
            "[^a]*?",
            "[^/]{2}",
            "[a/]{1,2}",
            "[aé]",
            "\\n?",
        ];
        (prop::collection::vec(prop::sample::select(&PARTS[..]), 0..4), any::<bool>()).prop_map(
            |(parts, whole)| format!("^{}{}", parts.concat(), if whole { "$" } else { "" }),
        )
    }

    #[test]
    fn a_pattern_with_no_choice_to_make_needs_no_engine() {
        for dialect in [Dialect::Re2, Dialect::Python, Dialect::Java] {
            let pattern = Pattern::new(dialect, "^/(v1|v2)/[^/]+/[0-9]+$", &Limits::default());
            assert!(matches!(pattern.unwrap().matcher, Matcher::Chain(_)), "{dialect:?}");
        }
    }

    proptest! {
        #![proptest_config(Config {
            cases: 2000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..Config::default()
        })]

        #[test]
        fn chains_agree_with_the_regex_engine(
            source in anchored_source(),
            texts in prop::collection::vec("[abé/\n]{0,5}", 48),
        ) {
            let pattern = Pattern::new(Dialect::Re2, &source, &Limits::default()).unwrap();
            let plain = regex::Regex::new(&source).unwrap();
            for text in texts {
                prop_assert_eq!(pattern.is_match(&text), Some(plain.is_match(&text)), "on {:?}", text);
            }
        }

        #[test]
        fn shortcuts_and_literals_agree_with_the_regex_engine(
            source in source(),
            texts in prop::collection::vec("[abé\n]{0,6}|[ab]{4,9}[é\n]?[ab]{0,9}", 24),
        ) {
            let pattern = Pattern::new(Dialect::Re2, &source, &Limits::default()).unwrap();
            let plain = regex::Regex::new(&source).unwrap();
            for text in texts {
                let expected = plain.is_match(&text);
                prop_assert_eq!(pattern.is_match(&text), Some(expected), "on {:?}", text);
                for literal in &pattern.literals {
                    let present = match literal.position {
                        Position::Whole => text == *literal.text,
                        Position::Prefix => text.starts_with(&*literal.text),
                        Position::Suffix => text.ends_with(&*literal.text),
                        Position::Infix => text.contains(&*literal.text),
                    };
                    prop_assert!(present == expected || present && !literal.suffices, "{:?}", text);
                }
            }
        }
    }
}
