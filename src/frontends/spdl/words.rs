//! Splits the head of a statement into words.
//!
//! This does not use logos, because the end of a word depends on the parser's state: a `)` ends a
//! word only inside a group, and a comma may be part of a resource.

use crate::base::diagnostic::{DiagnosticKind, Parsed, RawDiagnostic, quote};
use crate::base::source::Excerpt;
use crate::base::span::Span;

const KEYWORDS: [&str; 10] =
    ["role", "user", "group", "entity", "grant", "deny", "if", "in", "on", "from"];

pub(super) fn is_keyword(word: &str) -> bool {
    KEYWORDS.iter().any(|keyword| keyword.eq_ignore_ascii_case(word))
}

/// A cursor in one line. Copy it to look ahead.
#[derive(Clone, Copy)]
pub(super) struct Words<'a> {
    line: Excerpt<'a>,
    position: usize,
    pub(super) in_group: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Word<'a> {
    /// The word, without its quotes.
    pub(super) excerpt: Excerpt<'a>,
    pub(super) quoted: bool,
}

impl Word<'_> {
    pub(super) fn is(&self, keyword: &str) -> bool {
        !self.quoted && self.excerpt.text.eq_ignore_ascii_case(keyword)
    }
}

impl<'a> Words<'a> {
    pub(super) fn new(line: Excerpt<'a>) -> Self {
        Self { line, position: 0, in_group: false }
    }

    /// Returns the offset and the text of the rest of the line, after any white space. The text is
    /// empty if a comment starts there.
    fn ahead(&self) -> (usize, &'a str) {
        let rest = self.line.text[self.position..].trim_start();
        (self.line.text.len() - rest.len(), if rest.starts_with('#') { "" } else { rest })
    }

    pub(super) fn at_end(&self) -> bool {
        self.ahead().1.is_empty()
    }

    /// From the start of the line to the last word that was read.
    pub(super) fn span(&self) -> Span {
        self.line.locate(0..self.position)
    }

    /// Takes all that is left of the line.
    pub(super) fn rest(&mut self) -> Excerpt<'a> {
        let start = self.ahead().0;
        self.position = self.line.text.len();
        self.excerpt(start, self.position)
    }

    fn excerpt(&self, start: usize, end: usize) -> Excerpt<'a> {
        Excerpt::verbatim(&self.line.text[start..end], self.line.locate(start..end))
    }

    pub(super) fn eat(&mut self, punctuation: char) -> bool {
        let (start, rest) = self.ahead();
        let found = rest.starts_with(punctuation);
        if found {
            self.position = start + punctuation.len_utf8();
        }
        found
    }

    pub(super) fn eat_keyword(&mut self, keyword: &str) -> bool {
        let mut after = *self;
        let could_be =
            self.ahead().1.get(..keyword.len()).is_some_and(|it| it.eq_ignore_ascii_case(keyword));
        let found = could_be && matches!(after.word(), Ok(Some(word)) if word.is(keyword));
        if found {
            *self = after;
        }
        found
    }

    /// Whether the statement's head is over: the line ends, or the condition begins.
    pub(super) fn at_condition_or_end(mut self) -> bool {
        self.at_end() || self.eat_keyword("if")
    }

    /// `None` if no word starts here.
    pub(super) fn word(&mut self) -> Parsed<Option<Word<'a>>> {
        let in_group = self.in_group;
        self.word_up_to(|character| character == ',' || in_group && character == ')')
    }

    /// A word that only white space ends.
    pub(super) fn word_with_commas(&mut self) -> Parsed<Option<Word<'a>>> {
        self.word_up_to(|_| false)
    }

    fn word_up_to(&mut self, ends: impl Fn(char) -> bool) -> Parsed<Option<Word<'a>>> {
        let (start, rest) = self.ahead();
        if let Some(mark) = rest.chars().next().filter(|first| matches!(first, '\'' | '"')) {
            let length = rest[1..].find(mark).ok_or_else(|| {
                DiagnosticKind::Syntax
                    .at(self.line.locate_from(start), "this quote is never closed")
                    .help(format!("end the name with `{mark}`"))
            })?;
            self.position = start + length + 2;
            return Ok(Some(Word {
                excerpt: self.excerpt(start + 1, self.position - 1),
                quoted: true,
            }));
        }
        let length = match rest.get(..3) {
            Some(touching) if touching.eq_ignore_ascii_case("if(") => "if".len(),
            _ => rest.find(|it: char| it.is_whitespace() || ends(it)).unwrap_or(rest.len()),
        };
        if length == 0 {
            return Ok(None);
        }
        self.position = start + length;
        Ok(Some(Word { excerpt: self.excerpt(start, self.position), quoted: false }))
    }

    /// Returns the text of the next word, or an empty string.
    pub(super) fn next_text(mut self) -> &'a str {
        self.word().ok().flatten().map_or("", |word| word.excerpt.text)
    }

    /// Returns the error for finding something other than `wanted` here.
    pub(super) fn expected(mut self, wanted: &str) -> Box<RawDiagnostic> {
        let (start, rest) = self.ahead();
        let found = match (self.word(), rest.get(..1)) {
            (Err(unclosed), _) => return unclosed,
            (Ok(Some(word)), _) => word.excerpt,
            (Ok(None), Some(_)) => self.excerpt(start, start + 1),
            (Ok(None), None) => {
                let end = self.line.locate(self.position..self.position);
                return DiagnosticKind::Syntax
                    .at(end, format!("expected {wanted}, found the end of the line"));
            }
        };
        DiagnosticKind::Syntax
            .at(found.span, format!("expected {wanted}, found {}", quote(found.text)))
    }
}
