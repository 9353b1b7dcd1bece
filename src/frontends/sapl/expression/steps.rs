//! Path segments, which SAPL calls selection steps. Each is parsed once, and then applied to a
//! value or to the locations that a filter selects.

use smallvec::{SmallVec, smallvec};

use super::calls::Invocation;
use crate::base::diagnostic::Parsed;
use crate::base::table::SlotId;
use crate::builtins::Relation;
use crate::builtins::sapl::Selector;
use crate::compiler::ir::Expression;
use crate::frontends::sapl::Parser;
use crate::frontends::sapl::lexer::{MINUS, OPEN_ANGLE, STAR, Token};
use crate::value::Value;
use crate::vm::bytecode::slots::Reach;

type Arguments<'a> = SmallVec<[Expression<'a>; 1]>;

pub(super) enum Step<'a> {
    Select(Selector, Arguments<'a>),
    /// A condition, `[?(…)]`: the register that holds `@`, and the test.
    Condition(SlotId, Expression<'a>),
    Find(Invocation<'a>),
}

impl<'a> Parser<'a, '_> {
    /// Parses one path segment. Returns `None` if none comes next.
    pub(super) fn step(&mut self) -> Parsed<Option<Step<'a>>> {
        let step = if self.tokens.eat(Token::Dot) {
            match self.tokens.next {
                OPEN_ANGLE | Token::Head => Step::Find(self.finder()?),
                _ => self.key()?.map_or(Step::Select(Selector::Values, smallvec![]), |key| {
                    Step::Select(Selector::Key, smallvec![key])
                }),
            }
        } else if self.tokens.eat(Token::Dots) {
            Step::Select(Selector::Descend, self.descent()?.into_iter().collect())
        } else if self.tokens.eat(Token::OpenBracket) {
            let step = self.subscript()?;
            self.tokens.expect(Token::CloseBracket, "`]`").map(|_| step)?
        } else {
            return Ok(None);
        };
        Ok(Some(step))
    }

    pub(super) fn select(&mut self, value: Expression<'a>, step: Step<'a>) -> Expression<'a> {
        match step {
            Step::Find(finder) => self.find(finder, Some(value)),
            Step::Select(selector, mut arguments) => {
                let span = value.span.to(self.tokens.last);
                let key =
                    arguments.first().and_then(Expression::as_constant).and_then(Value::as_text);
                let key = key.filter(|_| selector == Selector::Key);
                key.and_then(|key| self.module.member(value, key, Reach::ObjectsAndArrays, span))
                    .unwrap_or_else(|| {
                        arguments.insert(0, value);
                        self.apply(selector, &arguments)
                    })
            }
            // A result that is not a boolean skips the item, as false does.
            Step::Condition(register, test) => {
                let passes = match test.is_boolean() {
                    true => test,
                    false => self.module.relate(
                        Relation::Equal,
                        [test, self.constant(Value::Bool(true))],
                        test.span,
                    ),
                };
                let kept = [
                    passes,
                    Expression::slot(register, test.span),
                    self.constant(Value::Undefined),
                ];
                let items = self.apply(Selector::Values, &[value]);
                self.module.map(register, items, self.module.choose(kept, test.span))
            }
        }
    }

    /// Parses the key after `.` or `..`. Returns `None` for `*`.
    fn key(&mut self) -> Parsed<Option<Expression<'a>>> {
        if self.tokens.eat(STAR) {
            return Ok(None);
        }
        let key = if self.at_word() { self.word() } else { self.string("a key")? };
        Ok(Some(self.constant(Value::Text(key))))
    }

    fn descent(&mut self) -> Parsed<Option<Expression<'a>>> {
        if !self.tokens.eat(Token::OpenBracket) {
            return self.key();
        }
        let wanted = match self.tokens.next {
            Token::Text | STAR => self.key()?,
            _ => Some(self.index()?),
        };
        self.tokens.expect(Token::CloseBracket, "`]`").map(|_| wanted)
    }

    fn index(&mut self) -> Parsed<Expression<'a>> {
        let sign = if self.tokens.eat(MINUS) { "-" } else { "" };
        self.number(sign).map(|number| self.constant(number))
    }

    fn subscript(&mut self) -> Parsed<Step<'a>> {
        let token = self.tokens.next;
        Ok(match token {
            _ if self.tokens.eat(STAR) => Step::Select(Selector::Values, smallvec![]),
            _ if self.tokens.eat(Token::Predicate) => {
                let (register, test) = self.with_current(Self::group)?;
                Step::Condition(register, test)
            }
            Token::Open => Step::Select(Selector::Computed, smallvec![self.group()?]),
            Token::Text => self.union(Selector::Key, Selector::Keys, |parser| {
                parser.string("a key in quotes").map(|key| parser.constant(Value::Text(key)))
            })?,
            Token::Number | MINUS | Token::Colon | Token::Template if self.is_slice() => {
                self.slice()?
            }
            Token::Number | MINUS => self.union(Selector::Index, Selector::Indexes, Self::index)?,
            _ => {
                let diagnostic = self.tokens.expected("a key in quotes, an index, a slice or `*`");
                return Err(diagnostic.help(
                    "an expression goes in parentheses, as in `[(name)]`, and a test in `[?(…)]`",
                ));
            }
        })
    }

    fn union(
        &mut self,
        one: Selector,
        several: Selector,
        item: fn(&mut Self) -> Parsed<Expression<'a>>,
    ) -> Parsed<Step<'a>> {
        let mut items: Arguments<'a> = smallvec![item(self)?];
        while self.tokens.eat(Token::Comma) {
            items.push(item(self)?);
        }
        Ok(Step::Select(if items.len() == 1 { one } else { several }, items))
    }

    fn is_slice(&self) -> bool {
        let mut ahead = self.tokens.clone();
        ahead.eat(MINUS);
        ahead.eat(Token::Number);
        matches!(ahead.next, Token::Colon | Token::Template)
    }

    fn slice(&mut self) -> Parsed<Step<'a>> {
        let mut bounds: Arguments<'a> = smallvec![self.constant(Value::Undefined); 3];
        for (position, bound) in bounds.iter_mut().enumerate() {
            if matches!(self.tokens.next, Token::Number | MINUS) {
                *bound = self.index()?;
            }
            if position == 2 || !matches!(self.tokens.next, Token::Colon | Token::Template) {
                break;
            }
            self.tokens.split(":".len());
        }
        Ok(Step::Select(Selector::Slice, bounds))
    }

    /// Runs `parse` with `@` bound to a fresh register. Returns the register and the result.
    pub(super) fn with_current<T>(
        &mut self,
        parse: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<(SlotId, T)> {
        let mark = self.scope.mark();
        let register = self.scope.register(self.module);
        self.scope.current = Some(register);
        self.tokens.descend()?;
        let parsed = parse(self)?;
        self.tokens.ascend();
        self.scope.go_back(mark);
        Ok((register, parsed))
    }
}
