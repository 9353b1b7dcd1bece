//! Lowers three-valued conditions, using two-valued logic wherever possible.

use smallvec::SmallVec;

use super::{Lowering, boolean, null};
use crate::base::span::Span;
use crate::base::table::SlotId;
use crate::builtins::Relation;
use crate::builtins::peel::LogicFunction;
use crate::compiler::ir::{Clause, Expression, Kind, Link, Operator};
use crate::frontends::peel::command::{Command, Key, Logic, Role};
use crate::frontends::peel::tree::Node;
use crate::value::{TypeSet, Value};
use crate::vm::bytecode::slots::Source;

pub(super) type Guards = SmallVec<[(SlotId, TypeSet); 2]>;

#[derive(Clone)]
pub(super) enum Condition<'a> {
    /// The boolean `test` if every guarded slot has its expected type. If not, `otherwise`, which
    /// defaults to null.
    Guarded { guards: Guards, test: Expression<'a>, otherwise: Option<Expression<'a>> },
    /// A conjunction: false if any child is false, otherwise null if any child is null, otherwise
    /// true.
    All(Vec<Self>, Span),
    /// True, false or null.
    General(Expression<'a>),
}

impl<'a> Condition<'a> {
    pub(super) fn boolean(test: Expression<'a>) -> Self {
        Self::Guarded { guards: Guards::new(), test, otherwise: None }
    }
}

impl<'t, 'a> Lowering<'t, 'a, '_> {
    pub(super) fn condition(&mut self, written: &Node<'t, 'a>) -> Condition<'a> {
        let node = self.links.resolve(written, Role::Condition);
        let remembered = self.cache_key(&node);
        if let Some(known) = remembered.and_then(|identity| self.conditions.get(&identity)) {
            return known.clone();
        }
        let mut condition = match node.command {
            Command::Constant(Some(truth)) => Condition::boolean(boolean(truth, node.span)),
            Command::Atomic(test) => self.atomic(&node, test),
            Command::Schema => Condition::General(self.schema(&node)),
            Command::Composite(logic) => self.composite(&node, logic),
            _ => Condition::General(null(node.span)),
        };
        if node.flag(Key::Negate) {
            condition = self.negate(condition);
        }
        if let Some(identity) = remembered {
            condition = Condition::General(self.remember(identity, self.truth(&condition)));
            self.conditions.insert(identity, condition.clone());
        }
        condition
    }

    fn negate(&self, condition: Condition<'a>) -> Condition<'a> {
        let flip = |truth| self.logic(LogicFunction::Flip, &[truth]);
        match condition {
            Condition::Guarded { guards, test, otherwise } => Condition::Guarded {
                guards,
                test: self.module.not(test, test.span),
                otherwise: otherwise.map(flip),
            },
            _ => Condition::General(flip(self.truth(&condition))),
        }
    }

    fn composite(&mut self, node: &Node<'t, 'a>, logic: Logic) -> Condition<'a> {
        let mut children: Vec<_> = node.operands().map(|child| self.condition(child)).collect();
        let span = node.span;
        let join = |tests: &[_]| {
            if logic == Logic::All {
                self.module.all(tests, span)
            } else {
                self.module.any(tests, span)
            }
        };
        match logic {
            Logic::Not => {
                children.pop().map_or(Condition::General(null(span)), |only| self.negate(only))
            }
            Logic::AtLeast => Condition::General(self.vote(node, &children)),
            // Without `strictCheck`, null counts as the neutral value: true for `*all`, false for
            // `*any`.
            _ if !node.flag(Key::StrictCheck) => Condition::boolean(join(&Vec::from_iter(
                children.iter().map(|child| self.two_valued(child, logic == Logic::All)),
            ))),
            _ => match common_guards(&children) {
                Some((guards, tests)) => {
                    Condition::Guarded { guards, test: join(&tests), otherwise: None }
                }
                None if logic == Logic::All => Condition::All(children, span),
                None => Condition::General(self.count_until(true, &children, span)),
            },
        }
    }

    /// Returns an expression for the condition's value: true, false or null.
    pub(super) fn truth(&self, condition: &Condition<'a>) -> Expression<'a> {
        match condition {
            Condition::Guarded { guards, test, otherwise } => {
                self.under(guards, *test, otherwise.unwrap_or(null(test.span)))
            }
            Condition::All(children, span) => self.count_until(false, children, *span),
            Condition::General(truth) => *truth,
        }
    }

    /// Returns an expression for the condition's value, with `unknown` in place of null.
    pub(super) fn two_valued(&self, condition: &Condition<'a>, unknown: bool) -> Expression<'a> {
        let settle = |truth: Expression<'a>| {
            let is_other = self.module.relate(
                Relation::Equal,
                [truth, boolean(!unknown, truth.span)],
                truth.span,
            );
            if unknown { self.module.not(is_other, truth.span) } else { is_other }
        };
        match condition {
            Condition::Guarded { guards, test, otherwise } => {
                self.under(guards, *test, otherwise.map_or(boolean(unknown, test.span), settle))
            }
            Condition::All(children, span) => {
                let tests: Vec<_> =
                    children.iter().map(|child| self.two_valued(child, unknown)).collect();
                // A two-valued AND stops at a null, but `*all` does not. The difference could be
                // observed through a cached value.
                let is_computed = |kind| matches!(kind, Kind::Slot(slot) if matches!(self.module.layout.slots[slot].source, Source::Computed(_)));
                let is_safe = unknown
                    || !self.module.is_shallow()
                    || !tests.iter().any(|test| test.contains(&is_computed));
                if is_safe { self.module.all(&tests, *span) } else { settle(self.truth(condition)) }
            }
            Condition::General(truth) => settle(*truth),
        }
    }

    /// Adds the condition to a rule as three-valued clauses: false ends the rule, and null makes it
    /// unknown.
    pub(super) fn add_tristate_clauses(
        &self,
        condition: &Condition<'a>,
        clauses: &mut Vec<Clause<'a>>,
    ) {
        match condition {
            Condition::All(children, _) => {
                children.iter().for_each(|child| self.add_tristate_clauses(child, clauses))
            }
            _ => clauses.push(Clause::Tristate(self.truth(condition))),
        }
    }

    fn under(
        &self,
        guards: &Guards,
        test: Expression<'a>,
        otherwise: Expression<'a>,
    ) -> Expression<'a> {
        guards.iter().rev().fold(test, |inner, &(slot, types)| {
            self.module.choose(
                [self.module.is_type(Expression::slot(slot, test.span), types), inner, otherwise],
                test.span,
            )
        })
    }

    /// Lowers `*any` if `decisive` is true, and `*all` if it is false.
    fn count_until(
        &self,
        decisive: bool,
        children: &[Condition<'a>],
        span: Span,
    ) -> Expression<'a> {
        let counted = self.fold_children(
            Value::Integer(0),
            LogicFunction::CountUntil { decisive },
            children,
            span,
        );
        self.logic(LogicFunction::Conclude, &[counted, boolean(!decisive, span), null(span)])
    }

    fn vote(&self, node: &Node<'t, 'a>, children: &[Condition<'a>]) -> Expression<'a> {
        let (needed, span) = (i64::from(node.number(Key::Minimum)), node.span);
        let spare = children.len() as i64 - needed;
        let state = [needed, spare, spare, if node.flag(Key::Optimize) { spare } else { i64::MAX }];
        let state = Value::Array(self.module.arena.alloc(state.map(Value::Integer)));
        self.logic(
            LogicFunction::Conclude,
            &[
                self.fold_children(state, LogicFunction::Vote, children, span),
                null(span),
                null(span),
            ],
        )
    }

    /// Folds the children's values into `state` with `function`, stopping as soon as the state
    /// becomes a result.
    fn fold_children(
        &self,
        state: Value<'a>,
        function: LogicFunction,
        children: &[Condition<'a>],
        span: Span,
    ) -> Expression<'a> {
        let operator = Operator::Pending(function.into());
        let links: Vec<_> =
            children.iter().map(|child| Link { operator, right: self.truth(child) }).collect();
        self.module.chain(Expression::constant(state, span), &links, span)
    }
}

/// Returns the guards and the tests of children that all have the same guards. Such children are
/// either all null or all boolean, so two-valued logic can join them.
fn common_guards<'a>(children: &[Condition<'a>]) -> Option<(Guards, Vec<Expression<'a>>)> {
    let Some(Condition::Guarded { guards: common, .. }) = children.first() else { return None };
    let tests = children.iter().map(|child| match child {
        Condition::Guarded { guards, test, otherwise: None } if guards == common => Some(*test),
        _ => None,
    });
    Some((common.clone(), tests.collect::<Option<_>>()?))
}
