//! jq's regular expressions, which run on the linear-time engine. Each search is charged by the
//! sizes of its pattern and input.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use regex::{Captures, Match, Regex, RegexBuilder};

use super::datum::{Array, Datum, JqResult, error};
use crate::base::limits::{Limits, QUERY_PATTERN_NESTING};
use crate::builtins::query::fuel;
use crate::builtins::query::pattern_cost::{PatternCost, STEPS_PER_PATTERN_BYTE};
use crate::builtins::query::tree::MEMORY;

/// A cache of the patterns compiled during one run, so that a loop compiles each only once.
pub(super) struct Patterns {
    compiled: RefCell<HashMap<String, Rc<Pattern>>>,
    size_limit: usize,
}

struct Pattern {
    regex: Regex,
    cost: PatternCost,
}

struct Flags {
    global: bool,
    skips_empty: bool,
    /// The flags that the engine handles, as a prefix for the pattern, such as `(?i)`.
    inline: String,
}

impl Patterns {
    pub(super) fn new(limits: &Limits) -> Self {
        Self { compiled: RefCell::default(), size_limit: limits.pattern_bytes }
    }

    pub(super) fn test(&self, text: &Datum, source: &Datum, flags: &Datum) -> JqResult {
        let (pattern, text) = (self.compile(source, &Flags::of(flags)?)?, text.need_text()?);
        Ok((fuel::charge(pattern.cost.to_search(text.len())) && pattern.regex.is_match(text))
            .into())
    }

    /// Returns two arrays: the strings around the matches, and the matches in the form that jq's
    /// `match` outputs.
    pub(super) fn search(&self, text: &Datum, source: &Datum, flags: &Datum) -> JqResult {
        let flags = Flags::of(flags)?;
        let (pattern, text) = (self.compile(source, &flags)?, text.need_text()?);
        let (mut gaps, mut matches) = (Array::default(), Array::default());
        let mut all_captures = pattern.regex.captures_iter(text);
        let (mut gap_start, mut position) = (0, 0);
        // Each search may read to the end, and counting characters reads from the start.
        while fuel::charge(pattern.cost.to_search(text.len() - position))
            && fuel::read(text.len() * pattern.regex.captures_len() / size_of::<usize>())
            && let Some(captures) = all_captures.next()
        {
            let whole = captures.get_match();
            position = whole.end();
            if flags.skips_empty && whole.is_empty() {
                continue;
            }
            gaps.extend([Datum::text(&text[gap_start..whole.start()])]);
            matches.extend([describe(&captures, &pattern.regex, text)]);
            gap_start = whole.end();
            if !flags.global {
                break;
            }
        }
        gaps.extend([Datum::text(&text[gap_start..])]);
        Ok([Datum::from(gaps), matches.into()].into_iter().collect())
    }

    fn compile(&self, source: &Datum, flags: &Flags) -> JqResult<Rc<Pattern>> {
        let source = flags.inline.clone() + source.need_text()?;
        if let Some(pattern) = self.compiled.borrow().get(&source) {
            return Ok(pattern.clone());
        }
        let invalid = || error("the regular expression is not valid, or needs backtracking");
        let pay = |steps| fuel::charge(steps).then_some(()).ok_or_else(invalid);
        pay(source.len().saturating_mul(STEPS_PER_PATTERN_BYTE))?;
        let mut parser =
            regex_syntax::ParserBuilder::new().nest_limit(QUERY_PATTERN_NESTING).build();
        let cost = PatternCost::of(&parser.parse(&source).map_err(|_| invalid())?);
        pay(cost.to_compile())?;
        let regex = RegexBuilder::new(&source).size_limit(self.size_limit).build();
        let Ok(regex) = regex else {
            fuel::stop(MEMORY);
            return Err(invalid());
        };
        let pattern = Rc::new(Pattern { regex, cost });
        self.compiled.borrow_mut().insert(source, pattern.clone());
        Ok(pattern)
    }
}

impl Flags {
    fn of(letters: &Datum) -> JqResult<Self> {
        let letters = if matches!(letters, Datum::Null) { "" } else { letters.need_text()? };
        if !letters.bytes().all(|letter| b"gnixps".contains(&letter)) {
            return Err(error("the flags of a regular expression are g, i, n, p, s and x"));
        }
        // jq's `s` anchors `^` and `$` to the whole text, as they are anyway.
        let inline = [('i', "(?i)"), ('x', "(?x)"), ('p', "(?s)")];
        let inline = inline.iter().filter(|(letter, _)| letters.contains(*letter));
        Ok(Self {
            global: letters.contains('g'),
            skips_empty: letters.contains('n'),
            inline: inline.map(|(_, prefix)| *prefix).collect(),
        })
    }
}

fn describe(captures: &Captures<'_>, regex: &Regex, text: &str) -> Datum {
    let groups = captures.iter().zip(regex.capture_names()).skip(1).map(|(group, name)| {
        describe_group(group, text, ("name", name.map_or(Datum::Null, Datum::text)))
    });
    describe_group(captures.get(0), text, ("captures", groups.collect()))
}

fn describe_group(group: Option<Match<'_>>, text: &str, last: (&str, Datum)) -> Datum {
    let characters = |text: &str| Datum::from(text.chars().count());
    Datum::object([
        ("offset", group.map_or(Datum::Integer(-1), |group| characters(&text[..group.start()]))),
        ("length", characters(group.map_or("", |group| group.as_str()))),
        ("string", group.map_or(Datum::Null, |group| Datum::text(group.as_str()))),
        last,
    ])
}
