//! A cursor over the tokens of a logos lexer, for parsers that look one token ahead.

#![cfg_attr(not(all_languages), allow(dead_code, reason = "each language uses a part"))]

use logos::{Lexer, Logos};

use crate::base::diagnostic::{DiagnosticKind, Parsed, RawDiagnostic, quote};
use crate::base::source::Excerpt;
use crate::base::span::Span;

pub(crate) trait TokenKind:
    for<'a> Logos<'a, Source = str, Extras = ()> + Copy + PartialEq
{
    const INVALID: Self;
    const END: Self;
    /// How error messages refer to the whole input, such as "the file".
    const WHOLE: &str;
}

/// A cursor over tokens. Clone it to look further ahead.
#[derive(Clone)]
pub(crate) struct Tokens<'a, T: TokenKind> {
    pub(crate) excerpt: Excerpt<'a>,
    lexer: Lexer<'a, T>,
    /// The token that comes next.
    pub(crate) next: T,
    /// The span of the last token that was consumed.
    pub(crate) last: Span,
    depth: usize,
    nesting: usize,
}

impl<'a, T: TokenKind> Tokens<'a, T> {
    pub(crate) fn new(excerpt: Excerpt<'a>, nesting: usize) -> Self {
        let mut tokens = Self {
            excerpt,
            lexer: T::lexer(excerpt.text),
            next: T::END,
            last: excerpt.span,
            depth: 0,
            nesting,
        };
        tokens.advance();
        tokens
    }

    /// Consumes the next token, and returns its text.
    pub(crate) fn advance(&mut self) -> &'a str {
        let text = self.text();
        self.last = self.span();
        self.next = self.lexer.next().map_or(T::END, |token| token.unwrap_or(T::INVALID));
        text
    }

    /// Consumes only the first `length` bytes of the next token, and resumes lexing from there.
    pub(crate) fn split(&mut self, length: usize) {
        let (start, end) = (self.lexer.span().start, self.lexer.span().start + length);
        self.lexer = T::lexer(self.excerpt.text);
        self.lexer.bump(end);
        self.advance();
        self.last = self.excerpt.locate(start..end);
    }

    pub(crate) fn text(&self) -> &'a str {
        self.lexer.slice()
    }

    /// The text before the next token, without the white space at its end.
    pub(crate) fn before(&self) -> &'a str {
        self.excerpt.text[..self.lexer.span().start].trim_end()
    }

    pub(crate) fn span(&self) -> Span {
        self.excerpt.locate(self.lexer.span())
    }

    /// The token after the next.
    pub(crate) fn second(&self) -> T {
        let mut ahead = self.clone();
        ahead.advance();
        ahead.next
    }

    pub(crate) fn eat(&mut self, token: T) -> bool {
        let found = self.next == token;
        if found {
            self.advance();
        }
        found
    }

    pub(crate) fn expect(&mut self, token: T, wanted: &str) -> Parsed<&'a str> {
        if self.next == token { Ok(self.advance()) } else { Err(self.expected(wanted)) }
    }

    /// Returns the error for finding the next token where `wanted` was expected.
    pub(crate) fn expected(&self, wanted: &str) -> Box<RawDiagnostic> {
        match self.text().chars().next() {
            _ if self.next == T::END => {
                let end = Span { start: self.last.end, ..self.last };
                DiagnosticKind::Syntax
                    .at(end, format!("expected {wanted}, found the end of {}", T::WHOLE))
            }
            Some(mark @ ('\'' | '"' | '‘' | '[')) if self.next == T::INVALID => {
                DiagnosticKind::Syntax.at(self.span(), format!("this `{mark}` is never closed"))
            }
            _ => DiagnosticKind::Syntax
                .at(self.span(), format!("expected {wanted}, found {}", quote(self.text()))),
        }
    }

    /// Recovers from an error by skipping tokens until `can_resume` holds or the input ends.
    pub(crate) fn recover(&mut self, can_resume: impl Fn(&Self) -> bool) {
        self.depth = 0;
        while self.next != T::END && !can_resume(self) {
            self.advance();
        }
    }

    /// Call this before each recursion, and [`Self::ascend`] after it.
    pub(crate) fn descend(&mut self) -> Parsed<()> {
        if self.depth == self.nesting {
            return Err(DiagnosticKind::Limit
                .at(self.span(), format!("this is nested more than {} deep", self.nesting)));
        }
        self.depth += 1;
        Ok(())
    }

    pub(crate) fn ascend(&mut self) {
        self.depth -= 1;
    }
}
