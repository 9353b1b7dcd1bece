//! Finds the leading tests of a rule that the index can use.
//!
//! The index may skip a rule only if running it would return "not applicable" and have no side
//! effect. So a test is indexed only if no clause up to it has a side effect, and only under type
//! guards that rule out faults.

use smallvec::{SmallVec, smallvec};

use super::guards::Guards;
use crate::base::shortcuts::Shortcut;
use crate::base::table::{SlotId, VertexId};
use crate::builtins::pattern::Position;
use crate::builtins::{Common, Function, PlainRelation, Relation};
use crate::compiler::Compiler;
use crate::compiler::ir::{Clause, Expression, Kind};
use crate::value::key::Key;
use crate::value::{TypeSet, Value};
use crate::vm::bytecode::slots::Source;

/// The most clauses of a rule that are indexed. The set of proven clauses is a bit mask in one
/// word.
const INDEXED_CLAUSES: usize = u32::BITS as usize;

/// The part of the request that an indexed test examines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Dimension {
    Slot(SlotId),
    /// The items of a slot's array.
    Items(SlotId),
    Holdings,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Case<'a> {
    Equals(Key<'a>),
    Prefix(&'a str),
    Suffix(&'a str),
    Infix(&'a str),
    Holds(VertexId),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Alternative<'a> {
    pub(super) case: Case<'a>,
    /// Whether the clause is true whenever this case is met.
    pub(super) suffices: bool,
}

/// An indexable test. If all its guards hold and none of its alternatives is met, the rule is not
/// applicable.
#[derive(Clone, Copy, Debug)]
pub(super) struct Test<'a> {
    pub(super) clause: u8,
    pub(super) dimension: Dimension,
    pub(super) alternatives: &'a [Alternative<'a>],
    /// A bit for each of the rule's guards that this test needs.
    pub(super) guards: u32,
}

impl Test<'_> {
    pub(super) fn searches_text(&self) -> bool {
        self.alternatives.iter().any(|it| !matches!(it.case, Case::Equals(_) | Case::Holds(_)))
    }
}

/// A necessary condition: the expression can be true only if the dimension meets one of these
/// alternatives.
type Necessity<'a> = (Dimension, SmallVec<[Alternative<'a>; 2]>);
type Necessities<'a> = SmallVec<[Necessity<'a>; 2]>;

impl<'a> Compiler<'a> {
    /// Returns a rule's indexable tests and their guards. `faults_matter` is false if a fault also
    /// makes the rule not applicable, in which case few tests need a guard.
    pub(super) fn tests(
        &self,
        clauses: &[Clause<'a>],
        faults_matter: bool,
    ) -> (SmallVec<[Test<'a>; 8]>, Guards) {
        let (mut tests, mut guards) = (SmallVec::new(), Guards::new());
        // The guards that ensure that no earlier clause faults.
        let mut earlier = 0;
        for (clause, kind) in (0..).zip(clauses.iter().take(INDEXED_CLAUSES)) {
            let (expression, can_fault) = match kind {
                Clause::Require(expression) => (expression, faults_matter),
                Clause::Tristate(expression) => (expression, false),
                Clause::Enter(_) => break,
            };
            let needs_guards =
                can_fault || matches!(kind, Clause::Tristate(_)) || has_fallback(expression);
            let own = if needs_guards { self.guard_bits(expression, &mut guards) } else { Some(0) };
            if own.is_none() && can_fault || self.has_effects(expression) {
                break;
            }
            let Some(own) = own else { continue };
            for (dimension, alternatives) in self.necessities(expression) {
                if dimension.slot().is_none_or(|slot| self.program.layout.is_stable(slot))
                    && alternatives
                        .iter()
                        .all(|it| self.shortcuts.allow(dimension.shortcut(it.case)))
                    && (earlier | own == 0 || self.shortcuts.allow(Shortcut::Guards))
                {
                    let alternatives = self.arena.alloc_slice_copy(&alternatives);
                    tests.push(Test { clause, dimension, alternatives, guards: earlier | own });
                }
            }
            earlier |= if can_fault { own } else { 0 };
        }
        tests.truncate(INDEXED_CLAUSES);
        (tests, guards)
    }

    /// Whether evaluating the expression may have a side effect that matters later.
    fn has_effects(&self, expression: &Expression<'a>) -> bool {
        expression.contains(&|kind| match kind {
            Kind::Slot(slot) => {
                matches!(self.program.layout.slots[slot].source, Source::Computed(_))
            }
            _ => matches!(kind, Kind::Assign(..) | Kind::Evaluate { .. } | Kind::Find { .. }),
        })
    }

    fn necessities(&self, test: &Expression<'a>) -> Necessities<'a> {
        let only = |dimension, case| {
            smallvec![(dimension, smallvec![Alternative { case, suffices: true }])]
        };
        match test.kind {
            Kind::Holds(vertex) => only(Dimension::Holdings, Case::Holds(self.vertices[vertex])),
            Kind::Slot(slot) | Kind::Required(slot) => {
                only(Dimension::Slot(slot), Case::Equals(Key::Bool(true)))
            }
            Kind::Relate(
                _,
                [_, Expression { kind: Kind::Constant(list @ Value::Array(_)), .. }],
            ) if self.constants.is_widely_shared(*list) => Necessities::new(),
            Kind::Relate(relation, [left, right]) => {
                of_relation(relation, left, right).into_iter().collect()
            }
            Kind::Match { text, pattern, .. } => {
                let Some(slot) = text.as_slot() else { return Necessities::new() };
                let literals = self.program.patterns[pattern].literals.iter();
                literals
                    .map(|literal| {
                        let text = &*self.arena.alloc_str(&literal.text);
                        let case = match literal.position {
                            Position::Whole => Case::Equals(Key::Text(text)),
                            Position::Prefix => Case::Prefix(text),
                            Position::Suffix => Case::Suffix(text),
                            Position::Infix => Case::Infix(text),
                        };
                        (
                            Dimension::Slot(slot),
                            smallvec![Alternative { case, suffices: literal.suffices }],
                        )
                    })
                    .collect()
            }
            Kind::If(_) => {
                let Some((slot, types, then, _)) = test.as_guarded() else {
                    return Necessities::new();
                };
                let mut necessities = self.necessities(then);
                for (dimension, alternatives) in &mut necessities {
                    for Alternative { case, suffices } in alternatives {
                        *suffices &= dimension.slot() == Some(slot)
                            && types.includes(dimension.type_at(*case));
                    }
                }
                necessities
            }
            Kind::All(operands) | Kind::Call(Function::Common(Common::And), operands) => {
                let all = operands.iter().flat_map(|operand| self.necessities(operand));
                all.take(INDEXED_CLAUSES).map(mark_insufficient).collect()
            }
            Kind::Any(operands) | Kind::Call(Function::Common(Common::Or), operands) => {
                self.of_disjunction(operands)
            }
            _ => Necessities::new(),
        }
    }

    /// Returns the necessary conditions of a disjunction. A dimension is usable only if every
    /// operand constrains it.
    fn of_disjunction(&self, operands: &[Expression<'a>]) -> Necessities<'a> {
        let Some((first, others)) = operands.split_first() else { return Necessities::new() };
        let mut merged = Necessities::new();
        for necessity in self.necessities(first) {
            if merged.iter().all(|(dimension, _)| *dimension != necessity.0) {
                merged.push(necessity);
            }
        }
        for operand in others {
            if merged.is_empty() {
                return merged;
            }
            let needs = self.necessities(operand);
            merged.retain(|(dimension, alternatives)| {
                let same = needs.iter().find(|need| need.0 == *dimension);
                same.map(|need| alternatives.extend_from_slice(&need.1)).is_some()
            });
        }
        // A true operand makes the disjunction true only if no earlier operand faults. That holds
        // if all operands have the same guards, because the true operand has satisfied them.
        let guards = |operand| {
            let mut guards = Guards::new();
            self.add_guards(operand, &mut guards).map(|()| guards)
        };
        let shared = guards(first);
        if shared.is_some() && others.iter().all(|operand| guards(operand) == shared) {
            return merged;
        }
        merged.into_iter().map(mark_insufficient).collect()
    }
}

fn of_relation<'a>(
    relation: Relation,
    left: &Expression<'a>,
    right: &Expression<'a>,
) -> Option<Necessity<'a>> {
    let equals = |value: &Value<'a>| {
        Some(Alternative { case: Case::Equals(Key::of(*value)?), suffices: true })
    };
    let (dimension, values) = match (left.as_constant(), right.as_constant()) {
        (None, Some(value)) if relation == Relation::Equal => {
            (Dimension::Slot(left.as_slot()?), value)
        }
        (Some(value), None) if relation == Relation::Equal => {
            (Dimension::Slot(right.as_slot()?), value)
        }
        (Some(value), None) if relation.is_membership() => {
            (Dimension::Items(right.as_slot()?), value)
        }
        (None, Some(Value::Array(items)))
            if relation.on_plain_values() == Some(PlainRelation::Intersects) =>
        {
            return Some((
                Dimension::Items(left.as_slot()?),
                items.iter().map(equals).collect::<Option<_>>()?,
            ));
        }
        (None, Some(Value::Array(items))) if relation.is_membership() => {
            return Some((
                Dimension::Slot(left.as_slot()?),
                items.iter().map(equals).collect::<Option<_>>()?,
            ));
        }
        _ => return None,
    };
    Some((dimension, smallvec![equals(&values)?]))
}

/// Whether the expression may be true through an `else` branch, which [`Compiler::necessities`]
/// does not examine.
fn has_fallback(expression: &Expression<'_>) -> bool {
    expression.contains(&|kind| matches!(kind, Kind::If([.., otherwise]) if !otherwise.is(false)))
}

impl Dimension {
    fn slot(self) -> Option<SlotId> {
        match self {
            Self::Slot(slot) | Self::Items(slot) => Some(slot),
            Self::Holdings => None,
        }
    }

    /// Returns the shortcut that enables indexing of this kind of case.
    fn shortcut(self, case: Case<'_>) -> Shortcut {
        match (self, case) {
            (Self::Items(_), _) => Shortcut::ItemIndex,
            (_, Case::Equals(_)) => Shortcut::ValueIndex,
            (_, Case::Prefix(_)) => Shortcut::PrefixIndex,
            (_, Case::Suffix(_)) => Shortcut::SuffixIndex,
            (_, Case::Infix(_)) => Shortcut::InfixIndex,
            (_, Case::Holds(_)) => Shortcut::RoleIndex,
        }
    }

    /// Returns the type that the slot has whenever `case` is met.
    fn type_at(self, case: Case<'_>) -> TypeSet {
        match (self, case) {
            (Self::Items(_), _) => TypeSet::ARRAY,
            (_, Case::Equals(key)) => key.value().value_type(),
            _ => TypeSet::TEXT,
        }
    }
}

fn mark_insufficient((dimension, mut alternatives): Necessity<'_>) -> Necessity<'_> {
    alternatives.iter_mut().for_each(|alternative| alternative.suffices = false);
    (dimension, alternatives)
}
