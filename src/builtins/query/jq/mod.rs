//! jq, parsed and run by `jaq-core`.
//!
//! jaq has no limits, so they are added in two ways. [`rewrite`] wraps each part of a program, and
//! of the built-ins, in a [`checkpoint`] that counts steps and recursion. And programs compute with
//! [`Datum`], which counts memory and nesting; the value type of `jaq-json` has no hook for that. A
//! program can call only what [`library`] lists.

mod arithmetic;
mod checkpoint;
mod datum;
mod index;
mod library;
mod natives;
mod order;
mod regex;
mod rewrite;
mod text;
mod traits;
mod update;

use std::cell::Cell;
use std::fmt::Write;

use jaq_core::compile::Undefined;
use jaq_core::data::HasLut;
use jaq_core::load::lex::{Lexer, StrPart, Token};
use jaq_core::load::parse::{Def, Parser, Term};
use jaq_core::load::{Arena, File, Loader};
use jaq_core::path::{Opt, Part};
use jaq_core::{Compiler, Ctx, DataT, Filter, Lut, Vars};

use self::datum::Datum;
use self::regex::Patterns;
pub(crate) use self::text::jq_text;
use super::stack::{self, RECURSION};
use super::{fuel, syntax_error, unreadable};
use crate::base::limits::{Limits, QUERY_RECURSION};
use crate::builtins::context::Context;
use crate::builtins::error::EvalResult;
use crate::builtins::pattern::SyntaxError;
use crate::value::Value;

/// Tells jaq which types it runs with.
struct Jq;

impl DataT for Jq {
    type V<'r> = Datum;
    type Data<'r> = Run<'r>;
}

/// The state that native filters can access while a program runs.
#[derive(Clone, Copy)]
struct Run<'r> {
    terms: &'r Lut<Jq>,
    levels_left: &'r Cell<usize>,
    patterns: &'r Patterns,
}

impl<'r> HasLut<'r, Jq> for Run<'r> {
    fn lut(&self) -> &'r Lut<Jq> {
        self.terms
    }
}

pub(super) struct Program(Filter<Jq>);

impl Program {
    pub(super) fn new(source: &str) -> Result<Self, SyntaxError> {
        stack::contain_parser(source, || compile(source, parse(source)?))
    }

    pub(super) fn run<'a>(
        &self,
        input: Value<'a>,
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        // Most programs recurse no deeper than this, which most threads can do without allocating
        // another stack.
        const USUAL_LEVELS: usize = 32;
        match self.run_within(USUAL_LEVELS, input, context) {
            Err(fault) if fault == RECURSION => self.run_within(QUERY_RECURSION, input, context),
            result => result,
        }
    }

    fn run_within<'a>(
        &self,
        levels: usize,
        input: Value<'a>,
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        let limits = context.limits;
        let run = || self.text(levels, Datum::import(input, 0), limits);
        let text = fuel::with_fuel(context, |_| Ok(stack::contain(levels, run).flatten()))?;
        text.map_or(Ok(Value::Null), |text| context.join(&[&text]).map(Value::Text))
    }

    /// Runs the program, and returns its outputs, one on each line. Returns `None` for an error,
    /// for no output and for a lone null.
    fn text(&self, levels: usize, input: Datum, limits: &Limits) -> Option<String> {
        let (levels_left, patterns) = (Cell::new(levels), Patterns::new(limits));
        let run = Run { terms: &self.0.lut, levels_left: &levels_left, patterns: &patterns };
        let (mut text, mut is_null) = (String::new(), true);
        let outputs = self.0.id.run((Ctx::<Jq>::new(run, Vars::default()), input));
        for (line, output) in outputs.enumerate() {
            let output = output.ok()?;
            is_null = line == 0 && output.is_written_as_null();
            let separator = if line == 0 { "" } else { "\n" };
            write!(text::Charged(&mut text), "{separator}{}", text::Raw(&output)).ok()?;
        }
        (!is_null).then_some(text)
    }
}

fn parse(source: &str) -> Result<Term<&str>, SyntaxError> {
    let expected = |what: &str, found: &str| {
        syntax_error(offset_of(found, source), format_args!("expected {what}"))
    };
    let tokens = Lexer::new(source).lex().map_err(|errors| {
        errors.first().map_or_else(unreadable, |(what, found)| expected(what.as_str(), found))
    })?;
    // Parsing a term, not a module, rules out `import` and `include`.
    Parser::new(&tokens).parse(Parser::term).map_err(|errors| {
        errors.first().map_or_else(unreadable, |(what, found)| {
            expected(what.as_str(), Token::opt_as_str(*found, source))
        })
    })
}

/// jaq takes definitions as trees but the main program only as text. So the rewritten program
/// becomes a definition, under a name that no program can write, and the main text only calls it.
fn compile<'s>(source: &'s str, mut program: Term<&'s str>) -> Result<Program, SyntaxError> {
    let mut definitions = library::definitions_for(rewrite::rewrite(&mut program));
    definitions.push(Def { name: "!program", args: Vec::new(), body: program });
    definitions.push(Def { name: "main", args: Vec::new(), body: rewrite::call("!program", []) });
    let arena = Arena::default();
    let modules = Loader::new(definitions).load(&arena, File { code: "main", path: () });
    let modules = modules.map_err(|_| unreadable())?;
    let filter = Compiler::default().with_funs(library::natives()).compile(modules);
    filter.map(Program).map_err(|errors| {
        match errors.iter().flat_map(|(_, errors)| errors).next() {
            Some((name, Undefined::Filter(arity))) => syntax_error(
                offset_of(name, source),
                format_args!("`{name}/{arity}` is not available"),
            ),
            Some((name, kind)) => {
                let message = format_args!("there is no {} `{name}`", kind.as_str());
                syntax_error(offset_of(name, source), message)
            }
            None => unreadable(),
        }
    })
}

/// Where `part` starts, if it is a slice of `source`, and otherwise 0.
fn offset_of(part: &str, source: &str) -> usize {
    let offset = part.as_ptr().addr().wrapping_sub(source.as_ptr().addr());
    if offset <= source.len() { offset } else { 0 }
}

pub(super) fn plain_path(source: &str) -> Option<Vec<String>> {
    stack::contain_parser(source, || parse(source).map(|program| keys(&program))).ok()?
}

fn keys(program: &Term<&str>) -> Option<Vec<String>> {
    let Term::Path(start, path) = program else { return None };
    let keys = path.0.iter().map(|part| match part {
        (Part::Index(Term::Str(None, pieces)), Opt::Essential) => constant_text(pieces),
        _ => None,
    });
    matches!(**start, Term::Id).then(|| keys.collect())?
}

fn constant_text(pieces: &[StrPart<&str, Term<&str>>]) -> Option<String> {
    let pieces = pieces.iter().map(|piece| match piece {
        StrPart::Str(text) => Some((*text).to_owned()),
        StrPart::Char(character) => Some(character.to_string()),
        StrPart::Term(_) => None,
    });
    pieces.collect()
}
