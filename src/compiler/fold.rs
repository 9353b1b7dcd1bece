//! Constant folding: evaluates at compile time the expressions that do not depend on the request.
//!
//! Folding calls the VM's own operations, so the two cannot disagree. An operation that faults is
//! left unfolded, to fault if a request reaches it.

use smallvec::SmallVec;

use super::Compiler;
use super::ir::{Body, Clause, Ending, Expression, Extras, Kind, Link, Operator};
use crate::base::limits::Limits;
use crate::base::shortcuts::Shortcut;
use crate::base::span::Span;
use crate::builtins::context::Context;
use crate::builtins::{Builtin, Common, Function, Relation};
use crate::value::Value;
use crate::value::key::Key;
use crate::value::time::Clock;

/// Small limits for folding: more expensive work is left to run time. The limit on digits is the
/// lowest that can be configured.
static FOLDING_LIMITS: Limits =
    Limits::DEFAULT.steps(1 << 20).arena_bytes(16 << 20).decimal_digits(0);

/// The longest string that a chain keeps folding. Each link copies the string so far, so a long
/// chain would take quadratic memory.
const LONGEST_JOINED: usize = 1024;

/// A placeholder for the context. Nothing that reads the clock is folded.
static UNREAD_CLOCK: Clock = Clock::system();

pub(super) fn context(arena: &bumpalo::Bump) -> Context<'_> {
    Context::new(arena, &FOLDING_LIMITS, &UNREAD_CLOCK)
}

type Operands<'a> = SmallVec<[Expression<'a>; 4]>;

/// Whether the expression is a common form of test that has nothing to fold, and so need not be
/// copied.
fn is_folded(expression: &Expression<'_>) -> bool {
    match expression.kind {
        Kind::Relate(_, [left, right]) => {
            left.is_leaf() && right.is_leaf() && left.as_slot().or(right.as_slot()).is_some()
        }
        Kind::Match { text, .. } | Kind::OfTypes(text, _) => text.as_slot().is_some(),
        Kind::If(_) => (expression.as_guarded())
            .is_some_and(|(.., then, otherwise)| otherwise.is_leaf() && is_folded(then)),
        Kind::Holds(_) => true,
        _ => expression.is_leaf(),
    }
}

impl<'a> Compiler<'a> {
    /// Folds a body, and splits each conjunction into separate clauses, which the index handles one
    /// by one.
    pub(super) fn fold_body(&self, body: Body<'a>) -> Body<'a> {
        let is_final = |clause: &Clause<'a>| match clause {
            Clause::Require(test) => is_folded(test) && test.as_constant().is_none(),
            Clause::Tristate(test) => is_folded(test) && !test.is_boolean(),
            Clause::Enter(_) => true,
        };
        let body = Body { ending: self.fold_ending(body.ending), ..body };
        if body.clauses.iter().all(is_final) {
            return body;
        }
        let mut clauses = SmallVec::<[Clause<'a>; 8]>::new();
        let mut target_clauses = 0;
        for (position, &clause) in body.clauses.iter().enumerate() {
            match clause {
                Clause::Require(test) => self.split(self.folded(test), &mut clauses),
                Clause::Tristate(test) => match self.folded(test) {
                    test if test.is_boolean() => self.split(test, &mut clauses),
                    test => clauses.push(Clause::Tristate(test)),
                },
                Clause::Enter(_) => clauses.push(clause),
            }
            if position < body.target_clauses {
                target_clauses = clauses.len();
            }
        }
        Body { clauses: self.arena.alloc_slice_copy(&clauses), target_clauses, ..body }
    }

    fn fold_ending(&self, ending: Ending<'a>) -> Ending<'a> {
        match ending {
            Ending::DecideWith(outcome, extras) => {
                let all_folded = |values: &[Expression<'a>]| {
                    &*self.arena.alloc_slice_fill_iter(values.iter().map(|it| self.folded(*it)))
                };
                let extras = Extras {
                    obligations: all_folded(extras.obligations),
                    advice: all_folded(extras.advice),
                    transform: self.folded(extras.transform),
                };
                Ending::DecideWith(outcome, self.arena.alloc(extras))
            }
            Ending::Yield(outcome) => Ending::Yield(self.arena.alloc(self.folded(*outcome))),
            Ending::Return(value) => Ending::Return(self.arena.alloc(self.folded(*value))),
            ending => ending,
        }
    }

    fn folded(&self, expression: Expression<'a>) -> Expression<'a> {
        if self.shortcuts.allow(Shortcut::Folding) { self.fold(expression) } else { expression }
    }

    fn split(&self, test: Expression<'a>, clauses: &mut SmallVec<[Clause<'a>; 8]>) {
        match test.kind {
            Kind::All(tests) => tests.iter().for_each(|test| self.split(*test, clauses)),
            _ if test.is(true) && self.shortcuts.allow(Shortcut::Folding) => {}
            _ => clauses.push(Clause::Require(test)),
        }
    }

    fn fold(&self, expression: Expression<'a>) -> Expression<'a> {
        let inner = |operand: &Expression<'a>| &*self.arena.alloc(self.fold(*operand));
        let kind = match expression.kind {
            Kind::Constant(_) | Kind::Slot(_) | Kind::Required(_) | Kind::Holds(_) => {
                return expression;
            }
            _ if is_folded(&expression) => return expression,
            Kind::Relate(relation, operands) => {
                self.fold_relation(relation, operands.map(|it| self.fold(it)))
            }
            Kind::Evaluate { .. } | Kind::Fail(_) => return expression,
            Kind::Match { text, pattern, lenient } => {
                Kind::Match { text: inner(text), pattern, lenient }
            }
            Kind::OfTypes(operand, types) => match inner(operand) {
                Expression { kind: Kind::Constant(value), .. } => {
                    Kind::Constant(Value::Bool(types.includes(value.value_type())))
                }
                operand => Kind::OfTypes(operand, types),
            },
            Kind::If(branches) => match branches.map(|branch| self.fold(branch)) {
                [test, chosen, _] if test.is(true) => chosen.kind,
                [test, _, chosen] if test.is(false) => chosen.kind,
                branches => Kind::If(self.arena.alloc(branches)),
            },
            Kind::Assign(register, value) => Kind::Assign(register, inner(value)),
            Kind::Map(register, parts) => {
                Kind::Map(register, self.arena.alloc(parts.map(|part| self.fold(part))))
            }
            Kind::Find { finder, arguments } => {
                let arguments =
                    self.arena.alloc_slice_fill_iter(arguments.iter().map(|it| self.fold(*it)));
                Kind::Find { finder, arguments }
            }
            Kind::Call(Function::Common(eager @ (Common::And | Common::Or)), operands)
                if self.shortcuts.allow(Shortcut::LazyJunctions) =>
            {
                self.fold_eager(eager, operands, expression.span)
            }
            Kind::Not(operand) => match inner(operand) {
                Expression { kind: Kind::Constant(Value::Bool(truth)), .. } => {
                    Kind::Constant(Value::Bool(!truth))
                }
                Expression { kind: Kind::Not(twice), .. } if twice.is_boolean() => twice.kind,
                operand => Kind::Not(operand),
            },
            Kind::All(operands) => {
                self.junction_of(operands.iter().map(|it| self.fold(*it)), false)
            }
            Kind::Any(operands) => self.junction_of(operands.iter().map(|it| self.fold(*it)), true),
            Kind::Call(function, arguments) => {
                let arguments: Operands<'a> = arguments.iter().map(|it| self.fold(*it)).collect();
                match self.apply(function, &arguments) {
                    Some(result) => Kind::Constant(result),
                    None => Kind::Call(function, self.arena.alloc_slice_copy(&arguments)),
                }
            }
            Kind::CallHost(function, arguments) => Kind::CallHost(function, inner(arguments)),
            #[cfg(feature = "queries")]
            Kind::Query(query, input) => Kind::Query(query, inner(input)),
            Kind::Chain(first, links) => self.fold_chain(self.fold(*first), links),
        };
        Expression::new(kind, expression.span)
    }

    fn fold_relation(&self, relation: Relation, operands: [Expression<'a>; 2]) -> Kind<'a> {
        // Whether a pattern compiles depends on the real limits, not on those for folding.
        if let [Some(left), Some(right)] = operands.map(|operand| operand.as_constant())
            && !matches!(relation, Relation::Matches(_) | Relation::LenientMatches(_))
            && let Ok(answer) = relation.holds(&left, &right, &mut context(self.arena))
        {
            return Kind::Constant(Value::Bool(answer));
        }
        Kind::Relate(relation, self.arena.alloc(operands))
    }

    fn apply(&self, function: Function, arguments: &[Expression<'a>]) -> Option<Value<'a>> {
        let values = arguments.iter().map(Expression::as_constant);
        let values: SmallVec<[Value<'a>; 4]> = values.collect::<Option<_>>()?;
        function.is_pure().then(|| function.apply(&values, &mut context(self.arena)).ok())?
    }

    /// Folds an eager `and` or `or`. It differs from a short-circuiting one only in the faults of
    /// operands that would be skipped, so operands that cannot fault are moved last and
    /// short-circuited.
    fn fold_eager(&self, eager: Common, operands: &[Expression<'a>], span: Span) -> Kind<'a> {
        let (safe, mut risky): (Vec<_>, Vec<_>) = operands
            .iter()
            .map(|operand| self.fold(*operand))
            .partition(|operand| self.cannot_fault(operand));
        if risky.len() > 1 {
            let call = Kind::Call(Function::Common(eager), self.arena.alloc_slice_copy(&risky));
            risky = vec![Expression::new(call, span)];
        }
        self.junction_of(risky.into_iter().chain(safe), eager == Common::Or)
    }

    /// Builds a short-circuiting junction from folded operands. `decisive` is the value that stops
    /// it: false for `All`, true for `Any`.
    fn junction_of(
        &self,
        operands: impl Iterator<Item = Expression<'a>>,
        decisive: bool,
    ) -> Kind<'a> {
        let mut kept = Operands::new();
        for operand in operands {
            match (operand.kind, decisive) {
                (Kind::Constant(Value::Bool(truth)), _) if truth != decisive => {}
                // Operands before a decisive constant are kept, as they may fault. Operands after
                // it are never reached.
                (Kind::Constant(Value::Bool(_)), _) => {
                    kept.push(operand);
                    break;
                }
                (Kind::All(nested), false) | (Kind::Any(nested), true) => {
                    kept.extend_from_slice(nested)
                }
                _ => kept.push(operand),
            }
        }
        if decisive && self.shortcuts.allow(Shortcut::MergedEqualities) {
            kept = self.merge_equalities(&kept);
        }
        match kept.as_slice() {
            [] => Kind::Constant(Value::Bool(!decisive)),
            [only] if only.is_boolean() => only.kind,
            _ if decisive => Kind::Any(self.arena.alloc_slice_copy(&kept)),
            _ => Kind::All(self.arena.alloc_slice_copy(&kept)),
        }
    }

    /// Turns `a == 1 || a == 2` into one search of a list.
    fn merge_equalities(&self, operands: &[Expression<'a>]) -> Operands<'a> {
        let equality = |operand: &Expression<'a>| match operand.kind {
            Kind::Relate(Relation::Equal, [left, right]) => Some((
                left.as_location()?,
                left,
                right.as_constant().filter(|it| Key::of(*it).is_some())?,
            )),
            _ => None,
        };
        let location = |operand: &Expression<'a>| equality(operand).map(|(location, ..)| location);
        let groups = operands.chunk_by(|a, b| location(a).is_some() && location(a) == location(b));
        groups
            .map(|group| match (group, equality(&group[0])) {
                ([first, .., last], Some((_, slot, _))) => {
                    let items: Vec<_> = group.iter().filter_map(equality).map(|it| it.2).collect();
                    let span = first.span.to(last.span);
                    let items = Value::Array(self.arena.alloc_slice_copy(&items));
                    let operands = self.arena.alloc([*slot, Expression::constant(items, span)]);
                    Expression::new(Kind::Relate(Relation::In, operands), span)
                }
                _ => group[0],
            })
            .collect()
    }

    /// Only the front of a chain can be folded: `a + 1 + 2` is not `a + 3` if `a` is a string.
    fn fold_chain(&self, mut first: Expression<'a>, links: &[Link<'a>]) -> Kind<'a> {
        let mut kept = Vec::new();
        for &Link { operator, right } in links {
            let right = self.fold(right);
            let constant = |value| Expression::constant(value, first.span.to(right.span));
            let folded = match (operator, first.as_constant().filter(|_| kept.is_empty())) {
                (Operator::Apply(_), Some(Value::Text(text))) if text.len() > LONGEST_JOINED => {
                    None
                }
                (Operator::Apply(function), Some(_)) => {
                    self.apply(function, &[first, right]).map(constant)
                }
                (Operator::When, Some(Value::Bool(false))) => Some(constant(Value::Undefined)),
                (Operator::When, Some(Value::Bool(true)))
                | (Operator::Otherwise, Some(Value::Undefined)) => Some(right),
                (Operator::Otherwise, Some(_)) => Some(first),
                _ => None,
            };
            match folded {
                Some(folded) => first = folded,
                None => kept.push(Link { operator, right }),
            }
        }
        if kept.is_empty() {
            return first.kind;
        }
        Kind::Chain(self.arena.alloc(first), self.arena.alloc_slice_copy(&kept))
    }
}
