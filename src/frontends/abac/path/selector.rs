//! The tests in a path's brackets, as in `$.groups[@.level > 5]`.

use super::lexer::Token;
use super::{Parser, unquote};
use crate::base::diagnostic::{Parsed, RawDiagnostic};
use crate::builtins::Relation;
use crate::builtins::abac::{self, Function};
use crate::compiler::ir::Expression;
use crate::value::Value;
use crate::value::number::parse_rounded;

impl<'a> Parser<'a, '_> {
    /// Parses a test and its `]`. Returns an expression for the items of `candidates` that pass the
    /// test.
    pub(super) fn selector(&mut self, candidates: Expression<'a>) -> Parsed<Expression<'a>> {
        let register = self.register(self.loops);
        self.loops += 1;
        let test = self.disjunction()?;
        self.loops -= 1;
        self.tokens.expect(Token::CloseBracket, "`and`, `or` or `]`")?;
        let module = &self.lowering.module;
        let kept = [test, Expression::slot(register, test.span), self.constant(Value::Undefined)];
        Ok(module.map(register, candidates, module.choose(kept, test.span)))
    }

    fn disjunction(&mut self) -> Parsed<Expression<'a>> {
        self.tokens.descend()?;
        let start = self.tokens.span();
        let mut alternatives = Vec::new();
        while alternatives.is_empty() || self.tokens.eat(Token::Or) {
            let mut tests = vec![self.comparison()?];
            while self.tokens.eat(Token::And) {
                tests.push(self.comparison()?);
            }
            alternatives.push(self.lowering.module.all(&tests, tests[0].span.to(self.tokens.last)));
        }
        self.tokens.ascend();
        Ok(self.lowering.module.any(&alternatives, start.to(self.tokens.last)))
    }

    fn comparison(&mut self) -> Parsed<Expression<'a>> {
        if self.tokens.eat(Token::Open) {
            let test = self.disjunction()?;
            return self.tokens.expect(Token::Close, "`)`").map(|_| test);
        }
        let left = self.operand()?;
        let operator = self.tokens.next;
        let (function, wanted) = match operator {
            Token::Order(order) => {
                self.tokens.advance();
                let operands = [left, self.operand()?];
                return Ok(self.lowering.module.relate(
                    Relation::Abac(abac::Relation::Order(order)),
                    operands,
                    left.span.to(self.tokens.last),
                ));
            }
            _ if self.tokens.eat(Token::Is) => {
                (if self.tokens.eat(Token::Not) { Function::Differs } else { Function::Same }, true)
            }
            _ if self.tokens.eat(Token::In) => (Function::Within, true),
            _ if self.tokens.eat(Token::Not) => {
                self.tokens.expect(Token::In, "`in`").map(|_| (Function::Within, false))?
            }
            _ => return Err(self.no_comparison()),
        };
        let operands = [left, self.operand()?];
        let (module, span) = (&self.lowering.module, left.span.to(self.tokens.last));
        let answer = module.call(function, &operands, span);
        Ok(module.relate(Relation::Equal, [answer, self.constant(Value::Bool(wanted))], span))
    }

    fn no_comparison(&self) -> Box<RawDiagnostic> {
        let diagnostic = self.tokens.expected("a comparison");
        match self.tokens.text() {
            "=" | "!" => diagnostic.help("write `is` or `is not`"),
            ":" => diagnostic.help("slices are not supported"),
            "+" | "-" | "*" | "/" | "%" => diagnostic.help("arithmetic is not supported in paths"),
            _ => diagnostic.help(
                "the comparisons are `is`, `is not`, `in`, `not in`, `<`, `<=`, `>` and `>=`",
            ),
        }
    }

    fn operand(&mut self) -> Parsed<Expression<'a>> {
        let start = self.tokens.span();
        match self.tokens.next {
            Token::Root | Token::Current => self.path(),
            Token::Name if self.tokens.second() == Token::Open => self.path(),
            _ => {
                self.literal().map(|value| Expression::constant(value, start.to(self.tokens.last)))
            }
        }
    }

    fn literal(&mut self) -> Parsed<Value<'a>> {
        let negative = self.tokens.eat(Token::Minus);
        let value = match (self.tokens.next, self.tokens.text()) {
            (Token::Number, digits) => {
                let signed = if negative { format!("-{digits}") } else { digits.to_owned() };
                let arena = self.lowering.module.arena;
                let other = || parse_rounded(&signed, arena).unwrap_or_default();
                signed.parse().map_or_else(|_| other(), Value::Integer)
            }
            _ if negative => return Err(self.tokens.expected("a number")),
            (Token::OpenBracket, _) => return self.array(),
            (Token::Text, text) => Value::Text(unquote(text)),
            (Token::Name, truth @ ("true" | "false")) => Value::Bool(truth == "true"),
            (Token::Name, "null") => Value::Null,
            (Token::Name, _) => {
                let help = "a string goes in quotes, and an item's key is written like `@.level`";
                return Err(self.tokens.expected("a value").help(help));
            }
            (Token::Star, _) => {
                return Err(self
                    .tokens
                    .expected("a value")
                    .help("a key after an array reaches every item, as in `$.a.b`"));
            }
            _ => {
                return Err(self
                    .tokens
                    .expected("a value")
                    .help("brackets hold a key, an index, or a test like `@.level > 5`"));
            }
        };
        self.tokens.advance();
        Ok(value)
    }

    fn array(&mut self) -> Parsed<Value<'a>> {
        self.tokens.descend()?;
        self.tokens.advance();
        let mut items = Vec::new();
        while !self.tokens.eat(Token::CloseBracket) {
            if !items.is_empty() {
                self.tokens.expect(Token::Comma, "`,` or `]`")?;
            }
            items.push(self.literal()?);
        }
        self.tokens.ascend();
        Ok(Value::Array(self.lowering.module.arena.alloc_slice_copy(&items)))
    }
}
