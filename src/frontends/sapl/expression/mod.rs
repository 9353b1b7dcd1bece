//! Parses expressions: the operators here, and their operands in the modules below.

mod atoms;
mod calls;
mod filters;
mod steps;

use super::Parser;
use super::lexer::{MINUS, Token};
use crate::base::diagnostic::{DiagnosticKind, Parsed, quote};
use crate::base::span::Span;
use crate::builtins::pattern::Dialect;
use crate::builtins::sapl::{Arithmetic, Constructor};
use crate::builtins::{Common, Function, Relation};
use crate::compiler::ir::{Expression, Link, Operator};
use crate::value::Value;

/// How tightly a binary operator binds, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    LazyOr,
    LazyAnd,
    Or,
    Xor,
    And,
    Equality,
    Order,
    Sum,
    Product,
}

fn level(token: Token) -> Option<Level> {
    Some(match token {
        Token::LazyOr => Level::LazyOr,
        Token::LazyAnd => Level::LazyAnd,
        Token::Or => Level::Or,
        Token::Xor => Level::Xor,
        Token::And => Level::And,
        Token::Equal | Token::NotEqual | Token::Matches => Level::Equality,
        Token::Order(_) | Token::In => Level::Order,
        Token::Arithmetic(Arithmetic::Add | Arithmetic::Subtract) => Level::Sum,
        Token::Arithmetic(_) => Level::Product,
        _ => return None,
    })
}

impl<'a> Parser<'a, '_> {
    pub(super) fn expression(&mut self) -> Parsed<Expression<'a>> {
        self.operators_above(None)
    }

    /// Precedence climbing. All the operators of one level become one flat node.
    fn operators_above(&mut self, floor: Option<Level>) -> Parsed<Expression<'a>> {
        self.tokens.descend()?;
        let mut left = self.prefixed()?;
        while let Some(level) = level(self.tokens.next).filter(|level| Some(*level) > floor) {
            left = match level {
                Level::Equality | Level::Order => self.comparison(level, left)?,
                _ => self.chain(level, left)?,
            };
        }
        self.tokens.ascend();
        Ok(left)
    }

    fn chain(&mut self, own: Level, first: Expression<'a>) -> Parsed<Expression<'a>> {
        let (mut operands, mut links) = (vec![first], Vec::new());
        while level(self.tokens.next) == Some(own) {
            let operator = self.tokens.next;
            if own <= Level::LazyAnd && self.in_target {
                let (lazy, eager) = (self.tokens.text(), &self.tokens.text()[..1]);
                let diagnostic = DiagnosticKind::Misplaced
                    .at(self.tokens.span(), format!("a target cannot use `{lazy}`"));
                return Err(
                    diagnostic.help(format!("write `{eager}`, or move the test after `where`"))
                );
            }
            self.tokens.advance();
            let right = self.operators_above(Some(own))?;
            match operator {
                Token::Arithmetic(function) => {
                    links.push(Link { operator: Operator::Apply(function.into()), right })
                }
                _ => operands.push(right),
            }
        }
        let span = first.span.to(self.tokens.last);
        let eager = |function| self.module.call(function, &operands, span);
        Ok(match own {
            Level::LazyOr => self.module.any(&operands, span),
            Level::LazyAnd => self.module.all(&operands, span),
            Level::Or => eager(Common::Or),
            Level::Xor => eager(Common::Xor),
            Level::And => eager(Common::And),
            _ => self.module.chain(first, &links, span),
        })
    }

    fn comparison(&mut self, own: Level, left: Expression<'a>) -> Parsed<Expression<'a>> {
        let operator = self.tokens.next;
        self.tokens.advance();
        let right = self.operators_above(Some(own))?;
        if level(self.tokens.next) == Some(own) {
            let message = format!("{} cannot follow another comparison", quote(self.tokens.text()));
            return Err(DiagnosticKind::Syntax
                .at(self.tokens.span(), message)
                .help("write two tests, as in `a < b & b < c`"));
        }
        let span = left.span.to(self.tokens.last);
        let relate = |relation| self.module.relate(relation, [left, right], span);
        Ok(match operator {
            Token::Order(order) => relate(Relation::NumberOrder(order)),
            Token::In => relate(Relation::In),
            Token::Equal => relate(Relation::Equal),
            Token::NotEqual => self.module.not(relate(Relation::Equal), span),
            _ => self.matches(left, right, span),
        })
    }

    fn matches(
        &mut self,
        text: Expression<'a>,
        pattern: Expression<'a>,
        span: Span,
    ) -> Expression<'a> {
        if let Some(Value::Text(source)) = pattern.as_constant() {
            match self.module.pattern(Dialect::Java, source) {
                Ok(compiled) => return self.module.matches(text, compiled, true, span),
                Err(error) => {
                    let message = format!(
                        "the pattern does not compile, so it is an error on any string: {}",
                        error.message
                    );
                    self.diagnostics.warn(DiagnosticKind::BrokenPattern.at(pattern.span, message));
                }
            }
        }
        self.module.relate(Relation::LenientMatches(Dialect::Java), [text, pattern], span)
    }

    fn prefixed(&mut self) -> Parsed<Expression<'a>> {
        let function = match self.tokens.next {
            Token::Not => None,
            MINUS => Some(Arithmetic::Negate),
            Token::Arithmetic(Arithmetic::Add) => Some(Arithmetic::Plus),
            _ => return self.operand(),
        };
        let start = self.tokens.span();
        self.tokens.advance();
        self.tokens.descend()?;
        let operand = self.prefixed()?;
        self.tokens.ascend();
        let span = start.to(self.tokens.last);
        Ok(match function {
            Some(function) => self.module.call(function, &[operand], span),
            None => self.module.not(operand, span),
        })
    }

    fn operand(&mut self) -> Parsed<Expression<'a>> {
        let mut value = self.atom()?;
        while let Some(step) = self.step()? {
            value = self.select(value, step);
        }
        match self.tokens.next {
            Token::Filter => self.filter(value),
            Token::Template => self.template(value),
            _ => Ok(value),
        }
    }

    /// Parses a comma-separated list, up to and including `close`.
    fn list<T>(
        &mut self,
        close: Token,
        wanted: &str,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.tokens.eat(close) {
            if !items.is_empty() && !self.tokens.eat(Token::Comma) {
                return Err(self.expected(wanted, &[]));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// A call that spans from its first argument to the last token read.
    fn apply(&self, function: impl Into<Function>, arguments: &[Expression<'a>]) -> Expression<'a> {
        let start = arguments.first().map_or(self.tokens.last, |first| first.span);
        self.module.call(function, arguments, start.to(self.tokens.last))
    }

    fn constant(&self, value: Value<'a>) -> Expression<'a> {
        Expression::constant(value, self.tokens.last)
    }

    /// The value, or a fault with `message` if it is undefined.
    pub(super) fn defined(&self, value: Expression<'a>, message: &'a str) -> Expression<'a> {
        self.apply(Constructor::Defined, &[value, self.constant(Value::Text(message))])
    }
}
