//! Type guards: the types that slots must have for a test to return a boolean instead of faulting.

use smallvec::SmallVec;

use crate::base::table::SlotId;
use crate::builtins::{Common, Function};
use crate::compiler::Compiler;
use crate::compiler::ir::{Expression, Kind};
use crate::value::{TypeSet, Value};

/// The most guards for one rule. A set of guards is a bit mask in one word.
const MAX_GUARDS: usize = u32::BITS as usize;

/// The condition that a slot has one of these types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Guard {
    pub(super) slot: SlotId,
    pub(super) types: TypeSet,
}

pub(super) type Guards = SmallVec<[Guard; 4]>;

impl<'a> Compiler<'a> {
    /// Whether the test returns a boolean for every request, with no side effect.
    pub(crate) fn cannot_fault(&self, test: &Expression<'a>) -> bool {
        self.guard_bits(test, &mut Guards::new()) == Some(0)
    }

    /// Adds the test's guards to the rule's list `all`, and returns their positions in it as a bit
    /// mask.
    pub(super) fn guard_bits(&self, test: &Expression<'a>, all: &mut Guards) -> Option<u32> {
        let mut own = Guards::new();
        self.add_guards(test, &mut own)?;
        own.into_iter().try_fold(0, |bits, guard| Some(bits | 1 << insert(guard, all)?))
    }

    /// Adds the guards under which the test cannot fault. Returns `None` if no guards can ensure
    /// that.
    pub(super) fn add_guards(&self, test: &Expression<'a>, guards: &mut Guards) -> Option<()> {
        match test.kind {
            Kind::Holds(_) => Some(()),
            Kind::Not(operand) => self.add_guards(operand, guards),
            Kind::All(operands)
            | Kind::Any(operands)
            | Kind::Call(Function::Common(Common::And | Common::Or), operands) => {
                operands.iter().try_for_each(|operand| self.add_guards(operand, guards))
            }
            Kind::OfTypes(operand, _) => self.guard(operand, TypeSet::ANY, guards),
            Kind::Match { text, pattern, lenient }
                if !self.program.patterns[pattern].backtracks() =>
            {
                self.guard(text, if lenient { TypeSet::ANY } else { TypeSet::TEXT }, guards)
            }
            Kind::Relate(relation, [left, right]) => {
                let known = left.as_constant().or(right.as_constant()).map(Value::value_type);
                let (left_types, right_types) = relation.safe_types(known)?;
                self.guard(left, left_types, guards)?;
                self.guard(right, right_types, guards)
            }
            Kind::If(_) => {
                let (slot, types, then, otherwise) = test.as_guarded()?;
                let needed = if otherwise.is(false) { TypeSet::ANY } else { types };
                self.guard(&Expression::slot(slot, test.span), needed, guards)?;
                let mut inner = Guards::new();
                self.add_guards(then, &mut inner)?;
                let mut unmet =
                    inner.into_iter().filter(|it| it.slot != slot || !it.types.includes(types));
                unmet.try_for_each(|guard| insert(guard, guards).map(drop))
            }
            _ => self.guard(test, TypeSet::BOOL, guards),
        }
    }

    fn guard(&self, operand: &Expression<'a>, types: TypeSet, guards: &mut Guards) -> Option<()> {
        let (slot, types) = match operand.kind {
            Kind::Constant(value) => return types.includes(value.value_type()).then_some(()),
            Kind::Slot(slot) => (slot, types),
            Kind::Required(slot) => (slot, types.without(TypeSet::UNDEFINED)),
            _ => return None,
        };
        let layout = &self.program.layout;
        match (layout.is_stable(slot), types.includes(layout.slots[slot].types)) {
            (false, _) => None,
            (true, true) => Some(()),
            (true, false) => insert(Guard { slot, types }, guards).map(drop),
        }
    }
}

/// Adds a guard unless it is already present, and returns its index. Returns `None` if there are
/// too many.
fn insert(guard: Guard, guards: &mut Guards) -> Option<usize> {
    let known = guards.iter().position(|other| *other == guard);
    if known.is_none() && guards.len() < MAX_GUARDS {
        guards.push(guard);
        return Some(guards.len() - 1);
    }
    known
}
