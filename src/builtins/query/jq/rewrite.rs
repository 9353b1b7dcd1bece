//! Rewrites a parsed program so that all its work passes through checkpoints.
//!
//! A checkpoint also hides tail calls from jaq, which would run them in a loop while their closures pile
//! up uncounted. Assignments become calls of [`MODIFY`], which works by paths as jq does; jaq's own
//! way of updating gives other results, and recurses where no checkpoint can count it.

use std::collections::BTreeSet;
use std::mem;

use jaq_core::load::lex::StrPart;
use jaq_core::load::parse::{BinaryOp, Pattern};
use jaq_core::path::Part;

// No name in a program can contain `!`, so a program can neither call nor redefine these.
pub(super) const CHECKPOINT: &str = "!checkpoint";
pub(super) const MODIFY: &str = "!modify";
const RIGHT_SIDE: &str = "$!right";

/// jaq recurses once for each part of a term, such as each member of an object or variable of a
/// pattern. One checkpoint covers this many, and a wider term gets more of them.
const PARTS_PER_CHECKPOINT: usize = 2;

type Term<'s> = jaq_core::load::parse::Term<&'s str>;

/// Rewrites `program` in place, and returns the names of the filters that it calls.
pub(super) fn rewrite<'s>(program: &mut Term<'s>) -> BTreeSet<&'s str> {
    let mut rewriter = Rewriter { calls: BTreeSet::new() };
    rewriter.term(program);
    rewriter.calls
}

pub(super) fn call<'s, const N: usize>(name: &'s str, arguments: [Term<'s>; N]) -> Term<'s> {
    Term::Call(name, arguments.into())
}

struct Rewriter<'s> {
    calls: BTreeSet<&'s str>,
}

impl<'s> Rewriter<'s> {
    fn term(&mut self, term: &mut Term<'s>) {
        *term = desugar(mem::take(term));
        let parts = self.children(term);
        if is_leaf(term) {
            return;
        }
        for _ in 0..parts.div_ceil(PARTS_PER_CHECKPOINT).max(1) {
            *term = call(CHECKPOINT, [mem::take(term)]);
        }
    }

    /// Rewrites the subterms of `term`, and returns its number of parts.
    fn children(&mut self, term: &mut Term<'s>) -> usize {
        match term {
            Term::Id | Term::Recurse | Term::Num(_) | Term::Var(_) | Term::Break(_) => 0,
            Term::Neg(inner) | Term::Label(_, inner) => self.all([&mut **inner]),
            Term::Arr(inner) => self.all(inner.as_deref_mut()),
            Term::TryCatch(body, handler) => {
                self.all([&mut **body]) + self.all(handler.as_deref_mut())
            }
            Term::Str(format, pieces) => {
                self.calls.extend(*format);
                let terms = pieces.iter_mut().filter_map(|piece| match piece {
                    StrPart::Term(term) => Some(term),
                    _ => None,
                });
                self.all(terms) + pieces.len()
            }
            Term::Obj(members) => {
                members.iter_mut().map(|(key, value)| self.all([key]) + self.all(value)).sum()
            }
            Term::BinOp(left, BinaryOp::Pipe(Some(pattern)), right) => {
                self.pattern(pattern) + self.all([&mut **left, right])
            }
            Term::BinOp(left, _, right) => self.all([&mut **left, right]),
            Term::Fold(_, source, pattern, arguments) => {
                self.pattern(pattern) + self.all([&mut **source]) + self.all(arguments)
            }
            Term::IfThenElse(branches, otherwise) => {
                let branches = branches.iter_mut().flat_map(|(test, then)| [test, then]);
                self.all(branches.chain(otherwise.as_deref_mut()))
            }
            Term::Def(definitions, rest) => {
                self.all(definitions.iter_mut().map(|definition| &mut definition.body));
                self.all([&mut **rest])
            }
            Term::Call(name, arguments) => {
                self.calls.insert(name);
                self.all(arguments)
            }
            Term::Path(start, path) => {
                let indexes = path.0.iter_mut().flat_map(|(part, _)| match part {
                    Part::Index(index) => [Some(index), None],
                    Part::Range(from, to) => [from.as_mut(), to.as_mut()],
                });
                self.all(indexes.flatten().chain([&mut **start]));
                path.0.len()
            }
        }
    }

    fn all<'t>(&mut self, terms: impl IntoIterator<Item = &'t mut Term<'s>>) -> usize
    where
        's: 't,
    {
        terms.into_iter().fold(0, |count, term| {
            self.term(term);
            count + 1
        })
    }

    fn pattern(&mut self, pattern: &mut Pattern<&'s str>) -> usize {
        1 + match pattern {
            Pattern::Var(_) => 0,
            Pattern::Arr(items) => items.iter_mut().map(|item| self.pattern(item)).sum(),
            Pattern::Obj(members) => {
                members.iter_mut().map(|(key, value)| self.all([key]) + self.pattern(value)).sum()
            }
        }
    }
}

/// Whether the term yields one value at once and runs nothing else. The enclosing checkpoint covers
/// the cost of such a term.
fn is_leaf(term: &Term<'_>) -> bool {
    match term {
        Term::Id | Term::Num(_) | Term::Var(_) => true,
        Term::Str(None, pieces) => matches!(pieces[..], [] | [StrPart::Str(_)]),
        _ => false,
    }
}

fn desugar(term: Term<'_>) -> Term<'_> {
    let binary = |left, operator, right| Term::BinOp(Box::new(left), operator, Box::new(right));
    let (paths, operator, right) = match term {
        Term::Recurse => return call("recurse", []),
        Term::BinOp(left, operator, right) => (*left, operator, *right),
        other => return other,
    };
    let update = match operator {
        BinaryOp::Update => return call(MODIFY, [paths, right]),
        BinaryOp::Assign => Term::Var(RIGHT_SIDE),
        BinaryOp::UpdateAlt => binary(Term::Id, BinaryOp::Alt, Term::Var(RIGHT_SIDE)),
        BinaryOp::UpdateMath(math) => binary(Term::Id, BinaryOp::Math(math), Term::Var(RIGHT_SIDE)),
        other => return binary(paths, other, right),
    };
    binary(right, BinaryOp::Pipe(Some(Pattern::Var(RIGHT_SIDE))), call(MODIFY, [paths, update]))
}
