//! Calls of functions, and uses of attribute finders.

use crate::base::diagnostic::{DiagnosticKind, Parsed, RawDiagnostic, quote};
use crate::base::span::Span;
use crate::builtins::sapl::ClockFinder;
use crate::builtins::{Common, Comparison};
use crate::compiler::ir::{Expression, Kind};
use crate::frontends::sapl::Parser;
use crate::frontends::sapl::lexer::Token;
use crate::frontends::sapl::library::{Callee, Finder, finder_function};
use crate::value::Value;
use crate::vm::bytecode::program::{self, Provider};

/// A function or a finder as it is written, with the arguments in its parentheses.
pub(super) struct Invocation<'a> {
    pub(super) name: &'a str,
    span: Span,
    pub(super) arguments: Vec<Expression<'a>>,
    is_head: bool,
}

impl<'a> Parser<'a, '_> {
    pub(super) fn invocation(&mut self) -> Parsed<Invocation<'a>> {
        let start = self.tokens.span();
        let (name, span) = (self.qualified_name()?, start.to(self.tokens.last));
        let mut arguments = Vec::new();
        if self.tokens.eat(Token::Open) {
            arguments = self.list(Token::Close, "`,` or `)`", Self::expression)?;
        }
        Ok(Invocation { name, span, arguments, is_head: false })
    }

    pub(super) fn call(&mut self) -> Parsed<Expression<'a>> {
        self.invocation().map(|call| self.invoke(call))
    }

    pub(super) fn invoke(&mut self, call: Invocation<'a>) -> Expression<'a> {
        let (name, span) = (self.resolve(call.name), call.span.to(self.tokens.last));
        let last = |arguments: &[_]| self.module.call(Common::Last, arguments, span);
        let diagnostic = match (self.libraries.functions.get(name), call.arguments.as_slice()) {
            (Some(Callee::BuiltIn(function)), arguments) => {
                return self.module.call(*function, arguments, span);
            }
            (Some(Callee::Host), arguments) => return self.module.call_host(name, arguments, span),
            (Some(Callee::Replace), arguments @ [_, _]) => return last(arguments),
            (Some(Callee::Remove), &[value]) => {
                return last(&[value, self.constant(Value::Undefined)]);
            }
            (Some(Callee::Replace), _) => {
                DiagnosticKind::WrongArgumentCount.at(span, format!("`{name}` takes two arguments"))
            }
            (Some(Callee::Remove), _) => {
                DiagnosticKind::WrongArgumentCount.at(span, format!("`{name}` takes one argument"))
            }
            (None, _) => self.unknown("function", &call, self.libraries.functions.keys().copied()),
        };
        self.defect(diagnostic, span)
    }

    fn unknown(
        &self,
        what: &str,
        call: &Invocation<'a>,
        known: impl Iterator<Item = &'a str>,
    ) -> Box<RawDiagnostic> {
        let diagnostic = DiagnosticKind::UnknownFunction
            .at(call.span, format!("there is no {what} {}", quote(call.name)));
        if !self.diagnostics.shows_warnings() {
            return diagnostic;
        }
        let spellings = self.spellings(known);
        match spellings
            .iter()
            .find(|known| known.rsplit_once('.').is_some_and(|(_, short)| short == call.name))
        {
            Some(qualified) => diagnostic.help(format!("write `{qualified}`, or import it")),
            None => diagnostic.suggest(call.name, spellings),
        }
    }

    /// Reads from `<` or `|<` to `>`.
    pub(super) fn finder(&mut self) -> Parsed<Invocation<'a>> {
        if self.in_target {
            let diagnostic = DiagnosticKind::Misplaced
                .at(self.tokens.span(), "a target cannot use an attribute finder");
            return Err(diagnostic.help("move the test after `where`"));
        }
        let is_head = self.tokens.next == Token::Head;
        self.tokens.advance();
        let finder = self.invocation()?;
        // In `<a.b>==c`, the closing `>` is lexed as part of `>=`.
        if !matches!(
            self.tokens.next,
            Token::Order(Comparison::Greater | Comparison::GreaterOrEqual)
        ) {
            return Err(self.expected("`>`", &[]));
        }
        self.tokens.split(">".len());
        Ok(Invocation { is_head, ..finder })
    }

    pub(super) fn find(
        &mut self,
        call: Invocation<'a>,
        left: Option<Expression<'a>>,
    ) -> Expression<'a> {
        let (name, has_left) = (self.resolve(call.name), left.is_some());
        let span = left.map_or(call.span, |left| left.span).to(self.tokens.last);
        let built_in = |finder: ClockFinder| Provider::BuiltIn(finder.into());
        let provider = match (self.libraries.finders.get(name), has_left) {
            (Some(Finder::Time(finder)), false) => built_in(*finder),
            (Some(Finder::Clock), false) => built_in(ClockFinder::Now),
            (Some(Finder::Clock), true) => built_in(ClockFinder::NowInZone),
            (Some(Finder::Host), _) => Provider::Host(
                self.module.function(self.module.arena.alloc_str(&finder_function(name, has_left))),
            ),
            (Some(Finder::Time(_)), true) => {
                return self.defect(
                    DiagnosticKind::UnexpectedLeftValue
                        .at(call.span, format!("`{name}` takes no left-hand value")),
                    span,
                );
            }
            (None, _) => {
                return self.defect(
                    self.unknown("attribute finder", &call, self.libraries.finders.keys().copied())
                        .with_kind(DiagnosticKind::UnknownFinder),
                    span,
                );
            }
        };
        let left = left.map(|left| self.defined(left, "a finder's left-hand value is undefined"));
        let arguments = self
            .module
            .arena
            .alloc_slice_copy(&Vec::from_iter(left.into_iter().chain(call.arguments)));
        let finder = self.module.finder(program::Finder {
            name: name.into(),
            has_left,
            is_head: call.is_head,
            provider,
        });
        self.module.expression(Kind::Find { finder, arguments }, span)
    }
}
