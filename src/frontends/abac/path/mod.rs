//! Parses ObjectPath, straight into the IR.
//!
//! A path of plain keys is a slot of the request. Any other becomes a computed slot, so that it is
//! compiled once and evaluated at most once, however many policies have it.

mod lexer;
mod selector;

use self::lexer::Token;
use super::{Element, Lowering, provider};
use crate::base::diagnostic::{DiagnosticKind, Parsed, RawDiagnostic, quote};
use crate::base::table::{Id, SlotId};
use crate::builtins::abac::PathFunction;
use crate::builtins::{Common, Function};
use crate::compiler::ir::{Expression, Kind};
use crate::frontends::document::Node;
use crate::frontends::tokens::Tokens;
use crate::value::{TypeSet, Value};
use crate::vm::bytecode::slots::Reach;

impl<'a> Lowering<'a> {
    /// The value at the path that `node` holds: a slot or a constant.
    pub(super) fn path(&mut self, element: Element, node: &Node<'a>) -> Parsed<Expression<'a>> {
        let text = node.text("`path`")?;
        if let Some(known) = self.paths.get(&(element, text)) {
            return Ok(Expression::new(known.kind, node.span));
        }
        let tokens =
            Tokens::new(node.excerpt("`path`", self.module.arena)?, self.module.limits.nesting);
        let mut parser = Parser { tokens, element, loops: 0, lowering: self, is_suspect: false };
        let (mut value, is_suspect) = (parser.whole()?, parser.is_suspect);
        let name = element.path_name(text);
        if !value.is_leaf() {
            value = self.slot_for(&name, value);
        }
        if self.has_providers {
            let provided = self.or_provided(value, element, text);
            value = self.slot_for(&provider::slot_name(&name), provided);
        }
        if !is_suspect {
            self.paths.insert((element, text), value);
        }
        Ok(value)
    }

    fn slot_for(&mut self, name: &str, value: Expression<'a>) -> Expression<'a> {
        self.can_fault = true;
        Expression::slot(self.module.computed(name, value), value.span)
    }

    fn or_provided(
        &mut self,
        value: Expression<'a>,
        element: Element,
        path: &'a str,
    ) -> Expression<'a> {
        let span = value.span;
        let question = [Value::Integer(element as i64), Value::Text(path)]
            .map(|it| Expression::constant(it, span));
        let fields = self.fields.map(|field| Expression::slot(field, span));
        let asked = self.module.call_host(
            provider::FUNCTION,
            &Vec::from_iter(question.into_iter().chain(fields)),
            span,
        );
        let asked = self.module.call(Common::RoundFractions, &[asked], span);
        self.module.choose(
            [self.module.is_type(value, TypeSet::NULL.or(TypeSet::UNDEFINED)), asked, value],
            span,
        )
    }
}

struct Parser<'a, 'l> {
    tokens: Tokens<'a, Token>,
    element: Element,
    /// The number of bracketed tests that enclose the current position.
    loops: usize,
    lowering: &'l mut Lowering<'a>,
    is_suspect: bool,
}

/// A value, and the kind of path segment that produced it. This matters because `[0]` of an empty
/// *search* is a fault.
#[derive(Clone, Copy)]
enum Selected<'a> {
    Plain(Expression<'a>),
    Search(Expression<'a>),
    /// A member access, which counts as a search only if the parent is an array.
    Member {
        parent: Expression<'a>,
        key: &'a str,
        bracketed: bool,
    },
}

impl<'a> Parser<'a, '_> {
    fn whole(&mut self) -> Parsed<Expression<'a>> {
        let (first, start) = (self.tokens.next, self.tokens.span());
        if first == Token::Root && self.tokens.second() == Token::End {
            return Err(DiagnosticKind::Syntax
                .at(start, "a path needs a step after `$`")
                .help("name an attribute, as in `$.role`"));
        }
        let mut value = match first {
            Token::Name if self.tokens.second() != Token::Open => self.bare_word()?,
            _ => self.path()?,
        };
        if self.tokens.next == Token::Minus && self.tokens.second() == Token::Name {
            value = self.hyphenated()?;
        }
        if self.tokens.next == Token::End {
            return Ok(value);
        }
        let diagnostic = self.tokens.expected("`.`, `[` or the end of the path");
        Err(match self.tokens.text() {
            "-" => diagnostic.help(self.hyphen_help()),
            "+" | "*" | "/" | "%" => diagnostic.help("arithmetic is not supported in paths"),
            _ => diagnostic,
        })
    }

    /// Returns help that shows the path with its hyphenated key in quotes. The next token must be
    /// the hyphen.
    fn hyphen_help(&self) -> String {
        let in_key = |character: char| character.is_alphanumeric() || "_-".contains(character);
        let head = self.tokens.before().trim_end_matches(in_key);
        let rest = &self.tokens.excerpt.text[head.len()..];
        let (key, tail) = rest.split_at(rest.len() - rest.trim_start_matches(in_key).len());
        let is_key = head.ends_with('.') && key.contains('-');
        let path = if is_key { format!("{head}'{key}'{tail}") } else { "$.'a-b'".to_owned() };
        format!("quote a key that has a hyphen, as in {}", quote(&path))
    }

    /// Returns the slot that `$` refers to.
    fn root(&self) -> SlotId {
        self.lowering.fields[self.element.attributes().index()]
    }

    fn warn(&mut self, diagnostic: Box<RawDiagnostic>) {
        self.is_suspect = true;
        self.lowering.diagnostics.warn(diagnostic);
    }

    fn bare_word(&mut self) -> Parsed<Expression<'a>> {
        let (span, whole) = (self.tokens.span(), self.tokens.excerpt.text);
        let word = self.tokens.advance();
        let message =
            format!("a path without `$` is no attribute, but the constant string {}", quote(word));
        self.warn(
            DiagnosticKind::ConstantPath
                .at(span, message)
                .help(format!("write {}", quote(&format!("$.{}", whole.trim())))),
        );
        self.steps(Expression::constant(Value::Text(word), span))
    }

    /// Parses the rest of a path like `$.first-name`. ObjectPath reads the hyphen as a subtraction,
    /// which always yields null.
    fn hyphenated(&mut self) -> Parsed<Expression<'a>> {
        let span = self.tokens.span();
        let diagnostic = DiagnosticKind::HyphenInPath
            .at(span, "this `-` is a subtraction, so the path never has a value");
        self.warn(diagnostic.help(self.hyphen_help()));
        let nothing = Expression::constant(Value::Undefined, span);
        while self.tokens.eat(Token::Minus) {
            self.name()?;
            self.steps(nothing)?;
        }
        Ok(nothing)
    }

    fn path(&mut self) -> Parsed<Expression<'a>> {
        let span = self.tokens.span();
        let start = match self.tokens.next {
            Token::Root => self.root(),
            Token::Current if self.loops > 0 => self.register(self.loops - 1),
            Token::Name if self.tokens.second() == Token::Open => return self.function(),
            _ => {
                return Err(self.tokens.expected("`$`").help("a path reads like `$.address.city`"));
            }
        };
        self.tokens.advance();
        self.steps(Expression::slot(start, span))
    }

    fn function(&mut self) -> Parsed<Expression<'a>> {
        let (start, name) = (self.tokens.span(), self.tokens.advance());
        if !matches!(name, "len" | "count") {
            return Err(DiagnosticKind::UnknownName
                .at(start, format!("{} is no function", quote(name)))
                .help("the functions are `len` and `count`"));
        }
        self.tokens.expect(Token::Open, "`(`")?;
        self.tokens.descend()?;
        let counted = self.path()?;
        self.tokens.ascend();
        self.tokens.expect(Token::Close, "`)`")?;
        Ok(self.select(PathFunction::Count, &[counted]))
    }

    fn register(&mut self, depth: usize) -> SlotId {
        let Lowering { module, registers, .. } = self.lowering;
        while registers.len() <= depth {
            registers.push(module.register(&format!("@{}", registers.len())));
        }
        registers[depth]
    }

    fn constant(&self, value: Value<'a>) -> Expression<'a> {
        Expression::constant(value, self.tokens.last)
    }

    fn select(&self, selector: PathFunction, arguments: &[Expression<'a>]) -> Expression<'a> {
        self.lowering.module.call(selector, arguments, arguments[0].span.to(self.tokens.last))
    }

    fn steps(&mut self, start: Expression<'a>) -> Parsed<Expression<'a>> {
        let mut selected = Selected::Plain(start);
        loop {
            selected = if self.tokens.eat(Token::Dot) {
                match self.key()? {
                    Some(key) => {
                        Selected::Member { parent: self.value(selected), key, bracketed: false }
                    }
                    None => selected,
                }
            } else if self.tokens.eat(Token::Dots) {
                let value = self.value(selected);
                Selected::Search(match self.key()? {
                    Some(key) => {
                        self.select(PathFunction::Gather, &[value, self.constant(Value::Text(key))])
                    }
                    None => self.select(PathFunction::Objects, &[value]),
                })
            } else if self.tokens.eat(Token::OpenBracket) {
                self.brackets(selected)?
            } else {
                let value = self.value(selected);
                return Ok(self.lowering.request.in_doubles(value, &mut self.lowering.module));
            };
        }
    }

    fn value(&mut self, selected: Selected<'a>) -> Expression<'a> {
        let (parent, key, bracketed) = match selected {
            Selected::Plain(value) | Selected::Search(value) => return value,
            Selected::Member { parent, key, bracketed } => (parent, key, bracketed),
        };
        // Brackets fault on a number, which the attributes themselves never are.
        let is_plain = !bracketed || parent.as_slot() == Some(self.root());
        let (module, span) = (&mut self.lowering.module, parent.span.to(self.tokens.last));
        module
            .member(parent, key, Reach::ObjectsAndArrays, span)
            .filter(|_| is_plain)
            .unwrap_or_else(|| {
                let function: Function =
                    if is_plain { Common::Member.into() } else { PathFunction::Key.into() };
                module.call(function, &[parent, Expression::constant(Value::Text(key), span)], span)
            })
    }

    /// Parses the key after `.` or `..`. Returns `None` for `*`.
    fn key(&mut self) -> Parsed<Option<&'a str>> {
        let token = self.tokens.next;
        Ok(Some(match token {
            _ if self.tokens.eat(Token::Star) => return Ok(None),
            Token::Text => unquote(self.tokens.advance()),
            Token::Current => {
                self.tokens.advance();
                let name = self.name()?;
                self.lowering.module.arena.alloc_str(&format!("@{name}"))
            }
            _ => self.name()?,
        }))
    }

    fn name(&mut self) -> Parsed<&'a str> {
        let help = "quote a key that is a keyword or no plain name, as in `$.'in'`";
        self.tokens.expect(Token::Name, "a name").map_err(|diagnostic| diagnostic.help(help))
    }

    fn brackets(&mut self, selected: Selected<'a>) -> Parsed<Selected<'a>> {
        let mut ahead = self.tokens.clone();
        let negative = ahead.eat(Token::Minus);
        let (token, text) = (ahead.next, ahead.advance());
        let index = text.parse::<i64>().ok().map(|index| if negative { -index } else { index });
        let is_alone = ahead.eat(Token::CloseBracket);
        let result = match (token, index) {
            (Token::Text, _) if is_alone && !negative => Selected::Member {
                parent: self.value(selected),
                key: unquote(text),
                bracketed: true,
            },
            (Token::Number, Some(index)) if is_alone => {
                Selected::Plain(self.index(selected, index))
            }
            (Token::Root, _) if !self.is_at_test() => return self.computed_key(selected),
            _ => {
                let candidates = self.value(selected);
                return self
                    .selector(self.select(PathFunction::Candidates, &[candidates]))
                    .map(Selected::Search);
            }
        };
        self.tokens = ahead;
        Ok(result)
    }

    /// Whether the brackets that have just opened hold a comparison, and not just a path.
    fn is_at_test(&self) -> bool {
        let (mut ahead, mut depth) = (self.tokens.clone(), 0_usize);
        loop {
            match ahead.next {
                Token::OpenBracket => depth += 1,
                Token::CloseBracket if depth == 0 => return false,
                Token::CloseBracket => depth -= 1,
                Token::Root | Token::Dot | Token::Dots | Token::Star => {}
                Token::Current | Token::Name | Token::Text => {}
                Token::End => return true,
                _ if depth == 0 => return true,
                _ => {}
            }
            ahead.advance();
        }
    }

    /// Reads the path and the `]` of `$.acl[$.current]`.
    fn computed_key(&mut self, selected: Selected<'a>) -> Parsed<Selected<'a>> {
        let parent = self.value(selected);
        self.tokens.descend()?;
        let key = self.path()?;
        self.tokens.ascend();
        self.tokens.expect(Token::CloseBracket, "`]`")?;
        Ok(Selected::Plain(self.select(PathFunction::KeyOrIndex, &[parent, key])))
    }

    fn index(&mut self, selected: Selected<'a>, index: i64) -> Expression<'a> {
        match (selected, index) {
            (Selected::Search(found), 0) => {
                self.select(PathFunction::First, &[found, self.constant(Value::Array(&[]))])
            }
            (Selected::Member { parent, key, bracketed }, 0)
                if parent.as_slot() != Some(self.root()) =>
            {
                // The parent is needed twice, and must not be compiled twice.
                let register = self.register(self.loops);
                let kept = Expression::new(Kind::Slot(register), parent.span);
                let found = self.value(Selected::Member { parent: kept, key, bracketed });
                let first = self.select(PathFunction::First, &[found, kept]);
                self.lowering.module.binding(register, parent, first)
            }
            _ => {
                let value = self.value(selected);
                self.select(PathFunction::Index, &[value, self.constant(Value::Integer(index))])
            }
        }
    }
}

fn unquote(text: &str) -> &str {
    &text[1..text.len() - 1]
}
