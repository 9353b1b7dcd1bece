//! Compiled patterns. Most patterns in policies are literals with wildcards between them, and need
//! no regex engine at all.

#[cfg(any(feature = "abac", feature = "sapl", feature = "peel"))]
mod backtracking;
mod chain;
mod dialect;
mod shape;
mod wildcard;

use serde::{Deserialize, Serialize};

#[cfg(any(feature = "abac", feature = "sapl", feature = "peel"))]
use self::backtracking::Backtracking;
use self::chain::Chain;
use self::dialect::Translation;
pub(crate) use self::dialect::{Dialect, SyntaxError};
use self::shape::Shape;
pub(crate) use self::shape::{Literal, Position};
use self::wildcard::Wildcard;
use super::context::Context;
use super::error::{EvalError, EvalResult};
use crate::base::limits::Limits;
use crate::base::shortcuts::{Shortcut, Shortcuts};
use crate::value::Value;

#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    matcher: Matcher,
    pub(crate) dialect: Dialect,
    pub(crate) source: Box<str>,
    /// Literals that every matching string contains, the most selective first.
    pub(crate) literals: Box<[Literal]>,
}

#[derive(Clone, Debug)]
enum Matcher {
    Wildcard(Wildcard),
    Chain(Chain),
    /// A linear-time regex, and the extra steps that a search is charged for each byte.
    Linear(regex::Regex, usize),
    #[cfg(any(feature = "abac", feature = "sapl", feature = "peel"))]
    Backtracking(Box<Backtracking>),
}

/// The serialised form of a pattern.
#[derive(Serialize, Deserialize)]
pub(crate) struct Recipe<'a> {
    dialect: Dialect,
    source: &'a str,
    wildcard: Option<Wildcard>,
}

impl Recipe<'_> {
    /// Rebuilds the pattern. The result may lack its `literals`, which only the compiler reads.
    pub(crate) fn compile(self, limits: &Limits) -> Option<Pattern> {
        let Self { dialect, source, wildcard } = self;
        let Some(wildcard) = wildcard else { return Pattern::new(dialect, source, limits).ok() };
        let matcher = Matcher::Wildcard(wildcard);
        Some(Pattern { matcher, dialect, source: source.into(), literals: Box::default() })
    }
}

impl Pattern {
    pub(crate) fn recipe(&self) -> Recipe<'_> {
        let wildcard = match &self.matcher {
            Matcher::Wildcard(wildcard) => Some(wildcard.clone()),
            _ => None,
        };
        Recipe { dialect: self.dialect, source: &self.source, wildcard }
    }

    pub(crate) fn new(
        dialect: Dialect,
        source: &str,
        limits: &Limits,
    ) -> Result<Self, SyntaxError> {
        let translation = dialect::translate(dialect, source)?;
        // An engine's own message would quote the translation, which the author never saw.
        Self::compile(dialect, source, &translation, limits).ok_or_else(|| SyntaxError {
            offset: 0,
            message: "the pattern is too large or too deeply nested".to_owned(),
        })
    }

    /// The dialect has accepted the pattern, so `None` means that an engine hit one of its limits.
    fn compile(
        dialect: Dialect,
        source: &str,
        translation: &Translation,
        limits: &Limits,
    ) -> Option<Self> {
        let (matcher, literals) = if translation.backtracks {
            (backtracking(translation, limits)?, Box::default())
        } else {
            let tree = regex_syntax::parse(&translation.pattern).ok()?;
            let shape = Shape::of(&tree);
            let matcher = (Wildcard::new(&shape).map(Matcher::Wildcard))
                .or_else(|| Chain::new(&tree).map(Matcher::Chain))
                .or_else(|| linear(translation, limits))?;
            (matcher, shape.literals())
        };
        Some(Self { matcher, dialect, source: source.into(), literals })
    }

    /// Switches the pattern to the regex engine if the shortcut for its specialised matcher is off.
    pub(crate) fn restrict(&mut self, shortcuts: Shortcuts, limits: &Limits) {
        let shortcut = match self.matcher {
            Matcher::Wildcard(_) => Shortcut::WildcardPatterns,
            Matcher::Chain(_) => Shortcut::ChainPatterns,
            _ => return,
        };
        if !shortcuts.allow(shortcut)
            && let Ok(translation) = dialect::translate(self.dialect, &self.source)
            && let Some(matcher) = linear(&translation, limits)
        {
            self.matcher = matcher;
        }
    }

    /// Compiles a pattern that is known only at run time, and charges fuel in proportion to the
    /// work.
    pub(crate) fn computed<'a>(
        dialect: Dialect,
        source: &str,
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Self> {
        const STEPS_PER_PATTERN: usize = 20_000;
        const STEPS_PER_BYTE: usize = 500;
        const STEPS_PER_RANGE: usize = 50;
        context.charge_fuel(STEPS_PER_PATTERN + source.len() * STEPS_PER_BYTE)?;
        let translation = dialect::translate(dialect, source).map_err(|error| {
            context.fail(format_args!("the pattern does not compile: {}", error.message))
        })?;
        context.charge_fuel(translation.size.ranges.saturating_mul(STEPS_PER_RANGE))?;
        let compiled = Self::compile(dialect, source, &translation, context.limits);
        compiled.ok_or(&EvalError::Limit("the size of a pattern"))
    }

    /// Whether the pattern uses the backtracking engine, so that a match can exceed its limit and
    /// fault even on a string.
    pub(crate) fn backtracks(&self) -> bool {
        !matches!(self.matcher, Matcher::Wildcard(_) | Matcher::Chain(_) | Matcher::Linear(..))
    }

    /// Whether the pattern needs no regex engine, so that [`Self::is_simple_match`] returns an
    /// answer.
    pub(crate) fn is_simple(&self) -> bool {
        self.is_simple_match("").is_some()
    }

    #[inline(always)]
    pub(crate) fn is_simple_match(&self, text: &str) -> Option<bool> {
        match &self.matcher {
            Matcher::Wildcard(wildcard) => Some(wildcard.is_match(text.as_bytes())),
            Matcher::Chain(chain) => Some(chain.is_match(text.as_bytes())),
            _ => None,
        }
    }

    /// Returns whether `value` matches, and charges fuel for the search. Faults unless the value is
    /// a string.
    #[inline]
    pub(crate) fn test<'a>(
        &self,
        value: Value<'a>,
        context: &mut Context<'a>,
    ) -> EvalResult<'a, bool> {
        let text = context.text(value)?;
        context.charge_for_text(text)?;
        match &self.matcher {
            Matcher::Wildcard(wildcard) => Ok(wildcard.is_match(text.as_bytes())),
            Matcher::Chain(chain) => Ok(chain.is_match(text.as_bytes())),
            Matcher::Linear(regex, surcharge) => {
                context.charge_fuel(text.len().saturating_mul(*surcharge))?;
                Ok(regex.is_match(text))
            }
            #[cfg(any(feature = "abac", feature = "sapl", feature = "peel"))]
            Matcher::Backtracking(pattern) => pattern.test(text, context),
        }
    }

    /// Returns whether `text` matches, without charging fuel. Returns `None` if the search exceeds
    /// the backtracking limit.
    #[cfg(any(feature = "spdl", all(test, any(feature = "sapl", feature = "peel"))))]
    pub(crate) fn is_match(&self, text: &str) -> Option<bool> {
        match &self.matcher {
            Matcher::Wildcard(wildcard) => Some(wildcard.is_match(text.as_bytes())),
            Matcher::Chain(chain) => Some(chain.is_match(text.as_bytes())),
            Matcher::Linear(regex, _) => Some(regex.is_match(text)),
            #[cfg(any(feature = "abac", feature = "sapl", feature = "peel"))]
            Matcher::Backtracking(pattern) => pattern.search(text, |_| Ok(())).ok(),
        }
    }
}

/// Returns a [`Dialect::Glob`] pattern that matches exactly `text`.
#[cfg(any(feature = "abac", feature = "peel"))]
pub(crate) fn glob_literal(text: &str) -> String {
    text.replace('[', "[[]").replace('*', "[*]").replace('?', "[?]")
}

/// Builds a linear-time matcher, with a surcharge for wide patterns. A search takes time for each
/// byte and each pattern position that may be active. The engine's state cache hides that, until a
/// wide pattern outgrows it.
fn linear(translation: &Translation, limits: &Limits) -> Option<Matcher> {
    const NARROW: usize = 64;
    const POSITIONS_PER_STEP: usize = 4;
    let regex =
        regex::RegexBuilder::new(&translation.pattern).size_limit(limits.pattern_bytes).build();
    Some(Matcher::Linear(
        regex.ok()?,
        translation.size.width.saturating_sub(NARROW) / POSITIONS_PER_STEP,
    ))
}

#[cfg(any(feature = "abac", feature = "sapl", feature = "peel"))]
fn backtracking(translation: &Translation, limits: &Limits) -> Option<Matcher> {
    Some(Matcher::Backtracking(Box::new(Backtracking::new(translation, limits)?)))
}

/// SPDL's one dialect never backtracks, so a build with no other language needs no such engine.
#[cfg(not(any(feature = "abac", feature = "sapl", feature = "peel")))]
fn backtracking(_: &Translation, _: &Limits) -> Option<Matcher> {
    None
}

#[cfg(test)]
#[cfg(feature = "spdl")]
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
    #[cfg(all(feature = "abac", feature = "sapl"))]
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
