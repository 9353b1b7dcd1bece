//! What the names in a condition stand for: attributes and functions.

use std::collections::BTreeSet;

use super::lexer::Token;
use super::{Parser, Term};
use crate::base::diagnostic::{DiagnosticKind, Parsed, quote};
use crate::base::span::Span;
use crate::base::table::SlotId;
use crate::builtins::spdl::{self, Arithmetic, ArrayFunction, CalendarFunction};
use crate::builtins::{Common, Function};
use crate::compiler::ir::{Expression, Kind};
use crate::frontends::spdl::request::{ACTION, ENTITY, GROUPS, RESOURCE, USER};
use crate::frontends::spdl::words::is_keyword;
use crate::value::Value;

const LONGEST_NAME: usize = 255;

/// The custom functions that the store declares or the host registers. They hide built-in ones.
pub(crate) type Functions<'a> = BTreeSet<&'a str>;

#[derive(Clone, Copy)]
enum BuiltIn {
    Field(SlotId),
    Clock(CalendarFunction),
}

const ATTRIBUTE_PREFIX: &str = "request_";

const BUILT_IN_ATTRIBUTES: [(&str, BuiltIn); 11] = [
    ("request_user", BuiltIn::Field(USER)),
    ("request_groups", BuiltIn::Field(GROUPS)),
    ("request_entity", BuiltIn::Field(ENTITY)),
    ("request_resource", BuiltIn::Field(RESOURCE)),
    ("request_action", BuiltIn::Field(ACTION)),
    ("request_time", BuiltIn::Clock(CalendarFunction::Seconds)),
    ("request_year", BuiltIn::Clock(CalendarFunction::Year)),
    ("request_month", BuiltIn::Clock(CalendarFunction::Month)),
    ("request_day", BuiltIn::Clock(CalendarFunction::Day)),
    ("request_hour", BuiltIn::Clock(CalendarFunction::Hour)),
    ("request_weekday", BuiltIn::Clock(CalendarFunction::Weekday)),
];

const IS_SUBSET: Function = Function::Spdl(spdl::Function::Array(ArrayFunction::AllInLast));

const fn arithmetic(function: Arithmetic) -> Function {
    Function::Spdl(spdl::Function::Arithmetic(function))
}

const BUILT_IN_FUNCTIONS: [(&str, Function); 7] = [
    ("Sqrt", arithmetic(Arithmetic::SquareRoot)),
    ("Max", arithmetic(Arithmetic::Maximum)),
    ("Min", arithmetic(Arithmetic::Minimum)),
    ("Sum", arithmetic(Arithmetic::Sum)),
    ("Avg", arithmetic(Arithmetic::Average)),
    ("IsSubSet", IS_SUBSET),
    ("IsSubset", IS_SUBSET),
];

fn look_up<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
    table.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
}

#[inline]
pub(crate) fn is_built_in_attribute(name: &str) -> bool {
    name.starts_with(ATTRIBUTE_PREFIX) && look_up(&BUILT_IN_ATTRIBUTES, name).is_some()
}

impl<'a> Parser<'a, '_> {
    pub(super) fn name(&mut self, name: &'a str, span: Span) -> Parsed<Term<'a>> {
        if let Ok(truth) = name.parse() {
            return Ok(Expression::constant(Value::Bool(truth), span).into());
        }
        if is_keyword(name) {
            let built_in = [ATTRIBUTE_PREFIX, &name.to_lowercase()].concat();
            let diagnostic = DiagnosticKind::Syntax
                .at(span, format!("expected a value, found the keyword {}", quote(name)));
            let diagnostic =
                diagnostic.help(format!("an attribute of that name is written `[{name}]`"));
            return Err(match BUILT_IN_ATTRIBUTES.iter().find(|it| it.0.starts_with(&built_in)) {
                Some((meant, _)) => {
                    diagnostic.help(format!("did you mean `{meant}`, or an attribute, `[{name}]`?"))
                }
                None => diagnostic,
            });
        }
        if self.tokens.eat(Token::Open) {
            return self.call(name, span).map(Term::from);
        }
        if self.functions.contains(name) || look_up(&BUILT_IN_FUNCTIONS, name).is_some() {
            return Err(DiagnosticKind::Syntax
                .at(span, format!("the function {} is not called", quote(name)))
                .help(format!("write `{name}(…)`, or `[{name}]` for an attribute of that name")));
        }
        self.attribute(name, span)
    }

    pub(super) fn bracketed_name(&mut self, written: &'a str, span: Span) -> Parsed<Term<'a>> {
        self.attribute(&written[1..written.len() - 1], span)
    }

    fn attribute(&mut self, name: &'a str, span: Span) -> Parsed<Term<'a>> {
        if name.chars().nth(LONGEST_NAME).is_some() {
            return Err(DiagnosticKind::Limit
                .at(span, format!("an attribute's name has at most {LONGEST_NAME} characters")));
        }
        let kind = match look_up(&BUILT_IN_ATTRIBUTES, name) {
            Some(BuiltIn::Field(slot)) => Kind::Required(self.bindings.field(slot)),
            Some(BuiltIn::Clock(function)) => Kind::Call(function.into(), &[]),
            None => {
                self.warn_of_misspelling(name, span);
                Kind::Required(self.bindings.attribute(name, self.module))
            }
        };
        Ok(Expression::new(kind, span).into())
    }

    /// Warns of a likely misspelling of a built-in attribute. Names like `request_id` are common,
    /// so only a close match is reported.
    fn warn_of_misspelling(&mut self, name: &str, span: Span) {
        let Some(rest) = name.strip_prefix(ATTRIBUTE_PREFIX) else { return };
        let same_start =
            |built_in: &&str| built_in[ATTRIBUTE_PREFIX.len()..].get(..3) == rest.get(..3);
        let alike = BUILT_IN_ATTRIBUTES.iter().map(|entry| entry.0).filter(same_start);
        let message = format!("{} is not built in, so requests have to supply it", quote(name));
        let diagnostic = DiagnosticKind::UnknownBuiltIn.at(span, message).suggest(name, alike);
        if diagnostic.help.is_some() {
            self.diagnostics.warn(diagnostic);
        }
    }

    fn call(&mut self, name: &'a str, start: Span) -> Parsed<Expression<'a>> {
        let terms = if self.tokens.eat(Token::Close) { Default::default() } else { self.terms()? };
        let span = start.to(self.tokens.last);
        let custom = self.functions.contains(name);
        let built_in = look_up(&BUILT_IN_FUNCTIONS, name).filter(|_| !custom);
        let mut arguments: Vec<_> = terms.iter().map(|term| term.expression).collect();
        if let (Some(IS_SUBSET), [_, .., last]) = (built_in, terms.as_slice()) {
            arguments[terms.len() - 1] = self.array(*last);
        }
        let arguments = self.spread(&arguments, span);
        if let Some(function) = built_in {
            return Ok(self.module.call(function, &[arguments], span));
        }
        if !custom {
            let known = BUILT_IN_FUNCTIONS
                .iter()
                .map(|entry| entry.0)
                .chain(self.functions.iter().copied());
            let diagnostic = DiagnosticKind::UnknownFunction
                .at(start, format!("there is no function {}", quote(name)));
            self.report_defect(
                diagnostic
                    .help("a custom function has to be registered by the host")
                    .suggest(name, known),
            );
        }
        let function = self.module.function(name);
        let call = Kind::CallHost(function, self.module.arena.alloc(arguments));
        Ok(self.module.call(Common::RoundFractions, &[self.module.expression(call, span)], span))
    }
}
