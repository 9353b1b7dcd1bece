//! Parses a condition, straight into the IR.

mod constants;
mod lexer;
mod names;

use smallvec::SmallVec;

use self::lexer::{Level, Token};
pub(super) use self::names::{Functions, is_built_in_attribute};
use super::bindings::Bindings;
use super::store::Condition;
use crate::base::diagnostic::{DiagnosticKind, Parsed, RawDiagnostic, RawDiagnostics, quote};
use crate::base::span::Span;
use crate::builtins::Relation;
use crate::builtins::pattern::Dialect;
use crate::builtins::spdl::{Arithmetic, ArrayFunction};
use crate::compiler::ir::{Expression, Link, Operator};
use crate::compiler::module::Module;
use crate::frontends::tokens::Tokens;

pub(super) struct Lowered<'a> {
    pub(super) test: Expression<'a>,
    /// The message of a mistake, such as an unknown function, that faults every request that
    /// reaches the statement, even if evaluation would skip the mistake.
    pub(super) defect: Option<&'a str>,
}

pub(super) fn lower<'a>(
    condition: Condition<'a>,
    module: &mut Module<'a>,
    functions: &Functions<'a>,
    bindings: Bindings,
    diagnostics: &mut RawDiagnostics,
) -> Parsed<Lowered<'a>> {
    let mut parser = Parser {
        tokens: Tokens::new(condition.excerpt, module.limits.nesting),
        defect: None,
        module,
        functions,
        bindings,
        diagnostics,
    };
    let test = parser.expression()?.expression;
    if !(parser.tokens.next == Token::End
        || parser.tokens.next == Token::Comment && condition.ends_line)
    {
        return Err(parser.expected("an operator or the end of the condition"));
    }
    Ok(Lowered { test, defect: parser.defect })
}

struct Parser<'a, 'm> {
    tokens: Tokens<'a, Token>,
    defect: Option<&'a str>,
    module: &'m mut Module<'a>,
    functions: &'m Functions<'a>,
    bindings: Bindings,
    diagnostics: &'m mut RawDiagnostics,
}

/// An expression, with the details of its syntax that affect its meaning.
#[derive(Clone, Copy)]
struct Term<'a> {
    expression: Expression<'a>,
    /// Whether the term is written `(x)`, which counts as a one-item array where an array is
    /// needed.
    parenthesized: bool,
    /// The string, if the term is a string constant.
    text: Option<&'a str>,
}

impl<'a> From<Expression<'a>> for Term<'a> {
    fn from(expression: Expression<'a>) -> Self {
        Self { expression, parenthesized: false, text: None }
    }
}

impl<'a> Parser<'a, '_> {
    fn expected(&self, wanted: &str) -> Box<RawDiagnostic> {
        let (diagnostic, found, before) =
            (self.tokens.expected(wanted), self.tokens.text(), self.tokens.before());
        match (self.tokens.next, found.chars().next()) {
            (Token::End, _) => diagnostic,
            (Token::Invalid, Some('_' | '$' | '.' | '@')) => diagnostic.help(
                "a name is a letter, then letters, digits and `_`; put any other in `[` and `]`",
            ),
            (Token::Invalid, Some(';')) => diagnostic.help("remove it; join tests with `&&`"),
            (Token::Invalid, Some('“' | '’')) => {
                diagnostic.help("put strings in plain quotes, like 'this'")
            }
            (Token::Equal, _) if before.ends_with('=') => {
                diagnostic.help("equality is written `==`")
            }
            (Token::Order(_), _) if before.ends_with('<') => {
                diagnostic.help("inequality is written `!=`")
            }
            (Token::Order(_), _) if before.ends_with('=') => diagnostic.help("write `<=` or `>=`"),
            _ if found.eq_ignore_ascii_case("not") || before.to_lowercase().ends_with("not") => {
                diagnostic.help("negation is written `!`, as in `!(a in b)`")
            }
            (Token::Name | Token::Open | Token::Text | Token::Number, _) => {
                diagnostic.help("join two tests with `&&` or `||`")
            }
            _ => diagnostic,
        }
    }

    fn expression(&mut self) -> Parsed<Term<'a>> {
        self.operators_above(None)
    }

    /// Precedence climbing. All the operators of one level become one flat node.
    fn operators_above(&mut self, floor: Option<Level>) -> Parsed<Term<'a>> {
        let mut left = self.nested(Self::prefixed)?;
        while let Some(level) = self.tokens.next.level().filter(|level| Some(*level) > floor) {
            left = Term::from(match level {
                Level::Comparison => self.comparisons(left.expression)?,
                _ => self.chain(level, left.expression)?,
            });
        }
        Ok(left)
    }

    fn nested(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<Term<'a>>) -> Parsed<Term<'a>> {
        self.tokens.descend()?;
        parse(self).inspect(|_| self.tokens.ascend())
    }

    fn right_side(&mut self, level: Level) -> Parsed<Term<'a>> {
        self.tokens.advance();
        self.nested(|parser| parser.operators_above(Some(level)))
    }

    fn chain(&mut self, level: Level, first: Expression<'a>) -> Parsed<Expression<'a>> {
        let mut links = Vec::new();
        while self.tokens.next.level() == Some(level) {
            let operator = match self.tokens.next {
                Token::Arithmetic(function) => Operator::Apply(function.into()),
                Token::When => Operator::When,
                _ => Operator::Otherwise,
            };
            links.push(Link { operator, right: self.right_side(level)?.expression });
        }
        let span = first.span.to(self.tokens.last);
        let operands =
            || Vec::from_iter([first].into_iter().chain(links.iter().map(|link| link.right)));
        Ok(match level {
            Level::And => self.module.all(&operands(), span),
            Level::Or => self.module.any(&operands(), span),
            _ => self.module.chain(first, &links, span),
        })
    }

    fn comparisons(&mut self, first: Expression<'a>) -> Parsed<Expression<'a>> {
        let mut left = self.comparison(first)?;
        while self.tokens.next.level() == Some(Level::Comparison) {
            if !matches!(self.tokens.next, Token::Equal | Token::NotEqual | Token::In) {
                let message =
                    format!("{} cannot follow another comparison", quote(self.tokens.text()));
                return Err(DiagnosticKind::Syntax
                    .at(self.tokens.span(), message)
                    .help("write two tests, as in `a <= b && b <= c`"));
            }
            left = self.comparison(left)?;
        }
        Ok(left)
    }

    fn comparison(&mut self, left: Expression<'a>) -> Parsed<Expression<'a>> {
        let operator = self.tokens.next;
        let right = self.right_side(Level::Comparison)?;
        let span = left.span.to(self.tokens.last);
        let test = match operator {
            Token::Order(order) => {
                self.module.relate(Relation::Order(order), [left, right.expression], span)
            }
            Token::In => self.module.relate(Relation::ScalarIn, [left, self.array(right)], span),
            Token::Matches | Token::Mismatches => self.search(left, right, span),
            _ => self.module.relate(Relation::Equal, [left, right.expression], span),
        };
        let negated = matches!(operator, Token::NotEqual | Token::Mismatches);
        Ok(if negated { self.module.not(test, span) } else { test })
    }

    fn search(&mut self, text: Expression<'a>, pattern: Term<'a>, span: Span) -> Expression<'a> {
        match pattern.text.map(|source| self.module.pattern(Dialect::Re2, source)) {
            Some(Ok(compiled)) => return self.module.matches(text, compiled, false, span),
            Some(Err(error)) => {
                let message = format!("the pattern does not compile: {}", error.message);
                self.report_defect(
                    DiagnosticKind::BrokenPattern.at(pattern.expression.span, message),
                );
            }
            None => {}
        }
        self.module.relate(Relation::Matches(Dialect::Re2), [text, pattern.expression], span)
    }

    fn report_defect(&mut self, mut diagnostic: Box<RawDiagnostic>) {
        self.defect.get_or_insert_with(|| self.module.arena.alloc_str(&diagnostic.message));
        diagnostic.message += ", so every request that reaches this statement is an error";
        self.diagnostics.warn(diagnostic);
    }

    /// Lowers a term in a position that needs an array.
    fn array(&self, term: Term<'a>) -> Expression<'a> {
        if term.parenthesized {
            self.spread(&[term.expression], term.expression.span)
        } else {
            term.expression
        }
    }

    fn spread(&self, items: &[Expression<'a>], span: Span) -> Expression<'a> {
        self.module.call(ArrayFunction::SpreadFirst, items, span)
    }

    fn prefixed(&mut self) -> Parsed<Term<'a>> {
        let start = self.tokens.span();
        let function = match self.tokens.next {
            Token::Not => None,
            Token::Arithmetic(Arithmetic::Subtract) => Some(Arithmetic::Negate),
            Token::Complement => Some(Arithmetic::BitNot),
            _ => return self.atom(),
        };
        self.tokens.advance();
        let operand = self.nested(Self::prefixed)?.expression;
        let span = start.to(self.tokens.last);
        Ok(Term::from(match function {
            Some(function) => self.module.call(function, &[operand], span),
            None => self.module.not(operand, span),
        }))
    }

    fn atom(&mut self) -> Parsed<Term<'a>> {
        let (token, written, span) = (self.tokens.next, self.tokens.text(), self.tokens.span());
        // Only `in` is reserved in any letter case. `AND` and `Or` are names where a value is
        // expected.
        let is_name =
            matches!(token, Token::And | Token::Or) && written.contains(char::is_uppercase);
        let read = match token {
            Token::Open => return self.parenthesized(),
            Token::Number | Token::Hexadecimal => Self::number,
            Token::Text => Self::string,
            Token::BracketedName => Self::bracketed_name,
            Token::Name => Self::name,
            _ if is_name => Self::name,
            _ => return Err(self.expected("a value")),
        };
        self.tokens.advance();
        read(self, written, span)
    }

    fn parenthesized(&mut self) -> Parsed<Term<'a>> {
        let start = self.tokens.span();
        self.tokens.advance();
        let terms = self.terms()?;
        let span = start.to(self.tokens.last);
        Ok(match terms.as_slice() {
            [only] => {
                let mut expression = only.expression;
                expression.span = span;
                Term { expression, parenthesized: true, ..*only }
            }
            _ => {
                self.spread(&Vec::from_iter(terms.iter().map(|term| term.expression)), span).into()
            }
        })
    }

    /// One or more terms, and the `)` after them.
    fn terms(&mut self) -> Parsed<SmallVec<[Term<'a>; 1]>> {
        let mut terms = SmallVec::new();
        loop {
            terms.push(self.expression()?);
            if self.tokens.eat(Token::Close) {
                return Ok(terms);
            }
            if !self.tokens.eat(Token::Comma) {
                return Err(self.expected("`,` or `)`"));
            }
        }
    }
}
