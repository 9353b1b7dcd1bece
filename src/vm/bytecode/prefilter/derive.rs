//! Derives prefilters from the blocks of a verified program.

use smallvec::SmallVec;

use super::{Check, LONGEST_TEXT, Predicate, exact_double, text};
use crate::base::table::{Address, ConstantId, Id, SlotId, narrow};
use crate::builtins::{Builtin, Comparison, Plain, PlainRelation, Relation};
use crate::value::{TypeSet, Value};
use crate::vm::bytecode::Program;
use crate::vm::bytecode::index::Probe;
use crate::vm::bytecode::instruction::{Instruction, Location, Operand, Then};
use crate::vm::bytecode::slots::Source;

/// The maximum number of instructions that a prefilter is derived from.
const LONGEST_PREFILTER: usize = 32;
const MAX_CONSTANTS: usize = 4;

#[derive(Clone, Copy)]
struct Prefilter {
    first: u32,
    covered: u8,
}

/// Adds a prefilter to each rule in the index whose block starts with simple tests.
pub(crate) fn add_prefilters(program: &mut Program) {
    let (mut probes, mut checks) = (std::mem::take(&mut program.index.probes), Vec::new());
    let mut known = std::collections::HashMap::with_hasher(foldhash::fast::FixedState::default());
    for probe in &mut probes {
        let Probe::Rule(candidate) = *probe else { continue };
        let prefilter = known.entry(candidate.block);
        let prefilter =
            *prefilter.or_insert_with(|| program.prefilter(candidate.block, &mut checks));
        if let Some(Prefilter { first, covered }) = prefilter {
            *probe = Probe::Prefiltered { candidate, first, covered };
        }
    }
    (program.index.probes, program.index.checks) = (probes, checks);
}

/// A test instruction translated to a check, with the type that each slot read by the test has
/// whenever the check has an answer.
struct Summary {
    check: Check,
    types: SmallVec<[(SlotId, TypeSet); 2]>,
}

impl Program {
    /// Derives a block's prefilter, if it has one, and appends its checks to `checks`.
    fn prefilter(&self, block: Address, checks: &mut Vec<Check>) -> Option<Prefilter> {
        let first = checks.len();
        let (mut guards, mut matches) = (Vec::new(), Vec::new());
        let (mut covered, mut has_skipped) = (0, false);
        let code = self.code.get(block.index()..).unwrap_or_default();
        for (end, instruction) in (1..).zip(code.iter().take(LONGEST_PREFILTER)) {
            if let Instruction::UnknownUnless { slot, types, .. } = *instruction {
                guards.push((slot, types));
                continue;
            }
            let Some(Summary { check, types }) = self.summarize(*instruction) else { break };
            let is_met = |(slot, needed): (SlotId, TypeSet)| {
                types.iter().any(|(other, kind)| *other == slot && needed.includes(*kind))
            };
            if !guards.drain(..).all(is_met) {
                break;
            }
            // A match cannot fault on a string, so check only the type here and defer the match
            // until after the cheaper tests.
            if let Predicate::Matches(pattern) = check.predicate {
                checks.push(Check { predicate: Predicate::IsText, wanted: true, ..check });
                has_skipped |= !self.patterns[pattern].is_simple();
                matches.extend((!has_skipped).then_some(check));
            } else {
                checks.push(check);
            }
            covered = if has_skipped { covered } else { end };
        }
        while checks[first..].last().is_some_and(|it| matches!(it.predicate, Predicate::IsText)) {
            checks.pop();
        }
        checks.append(&mut matches);
        checks[first..].last_mut()?.is_last = true;
        Some(Prefilter { first: narrow(first), covered })
    }

    fn summarize(&self, instruction: Instruction) -> Option<Summary> {
        let (mut summary, then) = match instruction {
            Instruction::Is { operand, then } => {
                (self.summarize_slot_test(operand, Plain::Bool, Predicate::IsTrue)?, then)
            }
            Instruction::Relate { relation, left, right, then } => {
                (self.summarize_relation(relation, left, right)?, then)
            }
            Instruction::InList { operand, list, then, .. } => {
                (self.summarize_slot_test(operand, Plain::Text, Predicate::Listed(list))?, then)
            }
            Instruction::Match { operand, pattern, then, .. }
                if !self.patterns[pattern].backtracks() =>
            {
                (self.summarize_slot_test(operand, Plain::Text, Predicate::Matches(pattern))?, then)
            }
            _ => return None,
        };
        summary.check.wanted ^= then == Then::Forbid;
        (!then.pushes()).then_some(summary)
    }

    fn summarize_relation(
        &self,
        relation: Relation,
        left: Operand,
        right: Operand,
    ) -> Option<Summary> {
        use PlainRelation::{Equal, In, Intersects};
        let relation = relation.on_plain_values()?;
        match (relation, left.location(), right.location()) {
            (In, Location::Constant(item), _) if self.is_text(item) => {
                self.summarize_slot_test(right, Plain::Texts, Predicate::Has(item))
            }
            (In, _, Location::Constant(list)) if self.is_texts(list, MAX_CONSTANTS) => {
                self.summarize_slot_test(left, Plain::Text, Predicate::Among(list))
            }
            (Intersects, _, Location::Constant(list)) if self.is_texts(list, 1) => {
                self.summarize_slot_test(left, Plain::Texts, Predicate::Has(list))
            }
            (_, _, Location::Constant(constant)) => self.compare(left, relation, constant, false),
            (_, Location::Constant(constant), _) => self.compare(right, relation, constant, true),
            (Equal, ..) => self.summarize_slot_pair(left, right, Plain::Text, Predicate::Equals),
            (In, ..) => self.summarize_slot_pair(left, right, Plain::Texts, Predicate::Within),
            _ => None,
        }
    }

    fn compare(
        &self,
        operand: Operand,
        relation: PlainRelation,
        constant: ConstantId,
        is_mirrored: bool,
    ) -> Option<Summary> {
        use PlainRelation::{Equal, Order};
        let value = &self.constants.values()[constant.index()];
        let number = || exact_double(value, true).filter(|number| number.is_finite());
        let (least, most) = match (relation, value) {
            (Equal, Value::Bool(truth)) => {
                let mut summary =
                    self.summarize_slot_test(operand, Plain::Bool, Predicate::IsTrue)?;
                summary.check.wanted = *truth;
                return Some(summary);
            }
            (Equal, _) if self.is_text(constant) => {
                return self.summarize_slot_test(operand, Plain::Text, Predicate::Is(constant));
            }
            (Equal, _) => (number()?, number()?),
            (Order(order), _) => interval(order, number()?, is_mirrored),
            _ => return None,
        };
        let between = |plain, doubles| {
            self.summarize_slot_test(operand, plain, Predicate::Between { doubles, least, most })
        };
        between(Plain::Number, true).or_else(|| between(Plain::Integer, false))
    }

    fn summarize_slot_test(
        &self,
        operand: Operand,
        plain: Plain,
        predicate: Predicate,
    ) -> Option<Summary> {
        let (Location::Slot(read) | Location::Required(read)) = operand.location() else {
            return None;
        };
        let slot = match self.layout.slots[read].source {
            _ if !self.layout.is_stable(read) => return None,
            Source::Derived { from, function } if function.is_identity_on(plain) => from,
            // Fail here so that the caller retries with `Plain::Integer`, for which the conversion
            // can be bypassed.
            Source::Derived { function, .. }
                if plain == Plain::Number && function.is_identity_on(Plain::Integer) =>
            {
                return None;
            }
            _ => read,
        };
        let types = smallvec::smallvec![(read, plain.value_type())];
        Some(Summary { check: Check { slot, predicate, wanted: true, is_last: false }, types })
    }

    /// Summarises a test of two slots, where `left` is a string and `right` has the type `plain`.
    fn summarize_slot_pair(
        &self,
        left: Operand,
        right: Operand,
        plain: Plain,
        predicate: fn(SlotId) -> Predicate,
    ) -> Option<Summary> {
        let other = self.summarize_slot_test(right, plain, Predicate::IsText)?;
        let mut summary =
            self.summarize_slot_test(left, Plain::Text, predicate(other.check.slot))?;
        summary.types.extend(other.types);
        Some(summary)
    }

    fn is_text(&self, constant: ConstantId) -> bool {
        is_short_text(&self.constants.values()[constant.index()])
    }

    fn is_texts(&self, constant: ConstantId, most: usize) -> bool {
        matches!(self.constants.values()[constant.index()], Value::Array(items)
            if (1..=most).contains(&items.len()) && items.iter().all(is_short_text))
    }
}

fn is_short_text(value: &Value<'_>) -> bool {
    text(value).is_some_and(|text| text.len() <= LONGEST_TEXT)
}

/// Returns the inclusive range of doubles `x` for which `x order bound` holds, or `bound order x`
/// if `is_mirrored`.
fn interval(order: Comparison, bound: f64, is_mirrored: bool) -> (f64, f64) {
    use Comparison::{Greater, GreaterOrEqual, Less, LessOrEqual};
    match (order, is_mirrored) {
        (Less, false) | (Greater, true) => (f64::NEG_INFINITY, bound.next_down()),
        (LessOrEqual, false) | (GreaterOrEqual, true) => (f64::NEG_INFINITY, bound),
        (Greater, false) | (Less, true) => (bound.next_up(), f64::INFINITY),
        (GreaterOrEqual, false) | (LessOrEqual, true) => (bound, f64::INFINITY),
    }
}
