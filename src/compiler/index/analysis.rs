//! What the index can learn from a rule's leading tests.
//!
//! A rule may be left out only where running it would give "not applicable". So a test may be
//! keyed on only if nothing up to it can fault, and *guards* say when that is so.

use smallvec::{SmallVec, smallvec};

use crate::compiler::Compiler;
use crate::compiler::ir::{Expression, Kind, Step};
use crate::vm::instruction::Place;
use crate::vm::key::Key;
use crate::vm::operations::Relation;
use crate::vm::pattern::Position;
use crate::vm::table::{MemberId, SlotId};
use crate::vm::value::{Kinds, Value};

/// Which steps the index has shown to be true is kept in the bits of one word.
const INDEXED_STEPS: usize = u32::BITS as usize;

/// What a test looks at.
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
    Holds(MemberId),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Alternative<'a> {
    pub(super) case: Case<'a>,
    /// Whether the step is true whenever this case is met.
    pub(super) suffices: bool,
}

/// The promise that a slot is of one of these kinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Guard {
    pub(super) slot: SlotId,
    pub(super) kinds: Kinds,
}

type Guards = SmallVec<[Guard; 2]>;

/// If all its guards hold and none of its alternatives is met, the rule is not applicable.
#[derive(Clone, Copy, Debug)]
pub(super) struct Test<'a> {
    pub(super) step: u8,
    pub(super) dimension: Dimension,
    pub(super) alternatives: &'a [Alternative<'a>],
    pub(super) guards: &'a [Guard],
}

/// An expression is true only if one of these alternatives is met.
type Necessity<'a> = (Dimension, SmallVec<[Alternative<'a>; 2]>);
type Necessities<'a> = SmallVec<[Necessity<'a>; 2]>;

impl<'a> Compiler<'a> {
    /// Where a fault in the rule stands for "not applicable" too, no test needs a guard.
    pub(super) fn tests(&self, steps: &[Step<'a>], faults_matter: bool) -> &'a [Test<'a>] {
        let mut tests = SmallVec::<[Test<'a>; 8]>::new();
        let mut guards = Guards::new();
        for (step, kind) in (0..).zip(steps.iter().take(INDEXED_STEPS)) {
            let Step::Require(expression) = kind else { break };
            if faults_matter && self.add_guards(expression, &mut guards).is_none() {
                break;
            }
            let guards = &*self.arena.alloc_slice_copy(&guards);
            for (dimension, alternatives) in self.necessities(expression) {
                let alternatives = self.arena.alloc_slice_copy(&alternatives);
                tests.push(Test { step, dimension, alternatives, guards });
            }
        }
        self.arena.alloc_slice_copy(&tests[..tests.len().min(INDEXED_STEPS)])
    }

    /// Adds guards under which the test gives a boolean. `None` if there are no such guards.
    fn add_guards(&self, test: &Expression<'a>, guards: &mut Guards) -> Option<()> {
        match test.kind {
            Kind::Holds(_) => Some(()),
            Kind::Not(operand) => self.add_guards(operand, guards),
            Kind::All(operands) | Kind::Any(operands) => {
                operands.iter().try_for_each(|operand| self.add_guards(operand, guards))
            }
            Kind::Match(text, pattern) if !self.program.patterns[pattern].backtracks() => {
                self.guard(text, Kinds::TEXT, guards)
            }
            Kind::Relate(relation, [left, right]) => {
                let known = left.as_constant().or(right.as_constant()).map(Value::kind);
                let (left_kinds, right_kinds) = relation.safe_kinds(known)?;
                self.guard(left, left_kinds, guards)?;
                self.guard(right, right_kinds, guards)
            }
            _ => self.guard(test, Kinds::BOOL, guards),
        }
    }

    fn guard(&self, operand: &Expression<'a>, kinds: Kinds, guards: &mut Guards) -> Option<()> {
        const MOST_GUARDS: usize = 16;
        let (slot, kinds) = match operand.kind {
            Kind::Constant(value) => return kinds.includes(value.kind()).then_some(()),
            Kind::Slot(slot) => (slot, kinds),
            Kind::Required(slot) => (slot, kinds.without(Kinds::UNDEFINED)),
            _ => return None,
        };
        let guard = Guard { slot, kinds };
        if !kinds.includes(self.program.layout.slots[slot].kinds) && !guards.contains(&guard) {
            guards.push(guard);
        }
        (guards.len() <= MOST_GUARDS).then_some(())
    }

    fn necessities(&self, test: &Expression<'a>) -> Necessities<'a> {
        let only = |dimension, case| {
            smallvec![(dimension, smallvec![Alternative { case, suffices: true }])]
        };
        match test.kind {
            Kind::Holds(member) => only(Dimension::Holdings, Case::Holds(self.members[member])),
            Kind::Slot(slot) | Kind::Required(slot) => {
                only(Dimension::Slot(slot), Case::Equals(Key::Bool(true)))
            }
            Kind::Relate(relation, [left, right]) => {
                of_relation(relation, left, right).into_iter().collect()
            }
            Kind::Match(text, pattern) => {
                let Some(slot) = slot_of(text) else { return Necessities::new() };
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
            Kind::All(operands) => {
                let all = operands.iter().flat_map(|operand| self.necessities(operand));
                all.take(INDEXED_STEPS).map(insufficient).collect()
            }
            Kind::Any(operands) => self.of_disjunction(operands),
            _ => Necessities::new(),
        }
    }

    /// A dimension serves if every operand needs something of it.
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
        // A true operand makes the whole true only if none before it faults. That is so if all
        // have the same guards, as the true one has met them.
        let guards = |operand| {
            let mut guards = Guards::new();
            self.add_guards(operand, &mut guards).map(|()| guards)
        };
        let shared = guards(first);
        if shared.is_some() && others.iter().all(|operand| guards(operand) == shared) {
            return merged;
        }
        merged.into_iter().map(insufficient).collect()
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
            (Dimension::Slot(slot_of(left)?), value)
        }
        (Some(value), None) if relation == Relation::Equal => {
            (Dimension::Slot(slot_of(right)?), value)
        }
        (Some(value), None) if relation.is_membership() => {
            (Dimension::Items(slot_of(right)?), value)
        }
        (None, Some(Value::Array(items))) if relation.is_membership() => {
            return Some((
                Dimension::Slot(slot_of(left)?),
                items.iter().map(equals).collect::<Option<_>>()?,
            ));
        }
        _ => return None,
    };
    Some((dimension, smallvec![equals(&values)?]))
}

fn slot_of(expression: &Expression<'_>) -> Option<SlotId> {
    match expression.as_place()? {
        Place::Slot(slot) | Place::Required(slot) => Some(slot),
        _ => None,
    }
}

fn insufficient((dimension, mut alternatives): Necessity<'_>) -> Necessity<'_> {
    alternatives.iter_mut().for_each(|alternative| alternative.suffices = false);
    (dimension, alternatives)
}
