//! Literals, names and groups.

use crate::base::diagnostic::{DiagnosticKind, Parsed, quote};
use crate::builtins::sapl::Constructor;
use crate::compiler::ir::{Expression, Kind};
use crate::frontends::sapl::Parser;
use crate::frontends::sapl::lexer::{OPEN_ANGLE, Token};
use crate::value::Value;
use crate::value::decimal::Decimal;

impl<'a> Parser<'a, '_> {
    pub(super) fn atom(&mut self) -> Parsed<Expression<'a>> {
        let start = self.tokens.span();
        let mut atom = match self.tokens.next {
            Token::Open => self.group()?,
            Token::OpenBracket => self.array()?,
            Token::OpenBrace => self.object()?,
            Token::Name if self.is_call() => self.call()?,
            Token::Name => self.variable()?,
            Token::Current => self.current(),
            OPEN_ANGLE | Token::Head => {
                let finder = self.finder()?;
                self.find(finder, None)
            }
            _ => self.scalar().map(|value| self.constant(value))?,
        };
        atom.span = start.to(self.tokens.last);
        Ok(atom)
    }

    pub(super) fn group(&mut self) -> Parsed<Expression<'a>> {
        self.tokens.expect(Token::Open, "`(`")?;
        let inner = self.expression()?;
        if self.tokens.eat(Token::Close) { Ok(inner) } else { Err(self.expected("`)`", &[])) }
    }

    fn scalar(&mut self) -> Parsed<Value<'a>> {
        let value = match self.tokens.next {
            Token::Text => return self.string("a string").map(Value::Text),
            Token::Number => return self.number(""),
            Token::True => Value::Bool(true),
            Token::False => Value::Bool(false),
            Token::Null => Value::Null,
            Token::Undefined => Value::Undefined,
            _ => return Err(self.expected("a value", &[])),
        };
        self.tokens.advance();
        Ok(value)
    }

    pub(super) fn number(&mut self, sign: &str) -> Parsed<Value<'a>> {
        let text = [sign, self.tokens.expect(Token::Number, "a number")?].concat();
        let decimal = || {
            Decimal::parse(self.module.arena.alloc_str(&text), self.module.arena)
                .map(Value::Decimal)
        };
        let number = text.parse().ok().map(Value::Integer).or_else(decimal);
        number.ok_or_else(|| {
            DiagnosticKind::Limit.at(self.tokens.last, "this number's exponent is too large")
        })
    }

    fn array(&mut self) -> Parsed<Expression<'a>> {
        self.tokens.advance();
        let items = self.list(Token::CloseBracket, "`,` or `]`", Self::expression)?;
        Ok(self.apply(Constructor::Array, &items))
    }

    fn object(&mut self) -> Parsed<Expression<'a>> {
        self.tokens.advance();
        let members = self.list(Token::CloseBrace, "`,` or `}`", |parser| {
            let key =
                parser.string("a key in quotes").map(|key| parser.constant(Value::Text(key)))?;
            parser.tokens.expect(Token::Colon, "`:`")?;
            Ok([key, parser.expression()?])
        })?;
        Ok(self.apply(Constructor::Object, members.as_flattened()))
    }

    fn variable(&mut self) -> Parsed<Expression<'a>> {
        let (name, span) = (self.identifier()?, self.tokens.last);
        let kind = self.scope.get(name).unwrap_or_else(|| {
            let diagnostic = DiagnosticKind::UnknownVariable
                .at(span, format!("there is no variable {}, so it is undefined", quote(name)));
            let names = self.diagnostics.shows_warnings().then(|| self.scope.names());
            let names = names.into_iter().flatten().chain(["true", "false", "null"]);
            self.diagnostics.warn(diagnostic.suggest(name, names));
            Kind::Constant(Value::Undefined)
        });
        Ok(Expression::new(kind, span))
    }

    fn current(&mut self) -> Expression<'a> {
        let span = self.tokens.span();
        self.tokens.advance();
        match self.scope.current {
            Some(register) => Expression::slot(register, span),
            None => self.defect(
                DiagnosticKind::UnboundRelative.at(
                    span,
                    "`@` stands for nothing outside a condition step, a filter or a subtemplate",
                ),
                span,
            ),
        }
    }

    pub(crate) fn identifier(&mut self) -> Parsed<&'a str> {
        let keyword = self
            .at_word()
            .then(|| format!("to use this keyword as a name, write `^{}`", self.tokens.text()));
        let name =
            self.tokens.expect(Token::Name, "a name").map_err(|diagnostic| match keyword {
                Some(help) => diagnostic.help(help),
                None => diagnostic,
            })?;
        Ok(name.trim_start_matches('^'))
    }

    /// Whether a name or a keyword comes next. After a dot, either will do.
    pub(super) fn at_word(&self) -> bool {
        is_word(self.tokens.next, self.tokens.text())
    }

    pub(super) fn word(&mut self) -> &'a str {
        self.tokens.advance().trim_start_matches('^')
    }

    /// Names joined by dots.
    pub(crate) fn qualified_name(&mut self) -> Parsed<&'a str> {
        let mut name = self.identifier()?.to_owned();
        let mut ahead = self.tokens.clone();
        while ahead.eat(Token::Dot) && is_word(ahead.next, ahead.text()) {
            name.extend([".", ahead.advance().trim_start_matches('^')]);
            self.tokens = ahead.clone();
        }
        Ok(self.module.arena.alloc_str(&name))
    }

    /// Whether a function call comes next: `a.b(…)` is a call, whereas `a.b` is a selection.
    fn is_call(&self) -> bool {
        let mut ahead = self.tokens.clone();
        ahead.advance();
        while ahead.eat(Token::Dot) {
            let token = ahead.next;
            if !is_word(token, ahead.advance()) {
                return false;
            }
        }
        ahead.next == Token::Open
    }
}

fn is_word(token: Token, text: &str) -> bool {
    matches!(token, Token::Name | Token::Algorithm(_))
        || !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_lowercase())
}
