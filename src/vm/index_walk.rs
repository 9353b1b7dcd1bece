//! Walks the target index.

use std::mem::discriminant;
use std::ops::Range;

use super::bytecode::affixes::Affixes;
use super::bytecode::index::{Candidate, Infixes, Probe};
use super::census::{self, Event};
use super::machine::Machine;
use super::prefetch::prefetch_second_line;
use super::prefilter::Prefiltered;
use crate::base::shortcuts::Shortcut;
use crate::base::table::{Address, Id, IdRange, SwitchId, VertexId};
use crate::builtins::equal;
use crate::builtins::error::EvalResult;
use crate::value::Value;
use crate::value::key::{Key, Word};

impl<'a> Machine<'a> {
    /// Appends the rules under `root` that can match to the candidates, in rule order and without
    /// duplicates.
    #[inline]
    pub(super) fn select(&mut self, root: IdRange) -> EvalResult<'a, ()> {
        let start = self.candidates.len();
        self.visit(root)?;
        self.order_candidates(start);
        Ok(())
    }

    #[inline]
    pub(super) fn order_candidates(&mut self, start: usize) {
        match &mut self.candidates[start..] {
            [first, second] if first.rule > second.rule => std::mem::swap(first, second),
            found if found.is_sorted_by(|a, b| a.rule < b.rule) => {}
            _ => self.sort_candidates(start),
        }
    }

    /// Sorts and deduplicates the candidates from `start` on. A rule may be found along several
    /// paths, and any of its blocks gives the same outcome.
    #[inline(never)]
    fn sort_candidates(&mut self, start: usize) {
        self.candidates[start..].sort_unstable_by_key(|candidate| candidate.rule);
        let mut kept = start;
        for position in start + 1..self.candidates.len() {
            if self.candidates[position].rule != self.candidates[kept].rule {
                kept += 1;
                self.candidates[kept] = self.candidates[position];
            }
        }
        self.candidates.truncate(kept + 1);
    }

    /// Walks a node, and appends its candidates in any order. A node is finite, so its fuel is
    /// charged once at the end.
    pub(super) fn visit(&mut self, node: IdRange) -> EvalResult<'a, ()> {
        let index = &self.program.index;
        let (mut probes, mut next, mut steps) = (node.of(&index.probes), 0, 0);
        while let Some(probe) = probes.get(next) {
            (next, steps) = (next + 1, steps + 1);
            census::note(Event::Probe(discriminant(probe)));
            let skipped = |passes: bool, length: u32| if passes { 0 } else { length as usize };
            match *probe {
                Probe::Rule(candidate) => self.candidates.push(candidate),
                Probe::Prefiltered { ref candidate, first, ref covered } => {
                    let covered = match self.prefilter(first)? {
                        Prefiltered::Fails => continue,
                        Prefiltered::Passes => *covered,
                        Prefiltered::Unknown => 0,
                    };
                    let block = Address(candidate.block.0 + u32::from(covered));
                    self.candidates.push(Candidate { block, ..*candidate });
                }
                Probe::Equals { slot, ref constant, ref length } => {
                    let (value, constant) = (self.load(slot)?, &self.constants[constant.index()]);
                    next += skipped(equal(value, constant, &mut self.context)?, *length);
                }
                Probe::Words { slot, ref length } => {
                    let word = self.load(slot)?.as_text().and_then(Word::of);
                    let end = next + *length as usize;
                    match word.and_then(|word| find_word(probes.get(..end)?, next, word)) {
                        // If nothing follows this list of words, stop at the end of the subtree
                        // instead of skipping each later word.
                        Some(found) if end == probes.len() => {
                            (next, probes) =
                                (found.start, probes.get(..found.end).unwrap_or(probes));
                        }
                        Some(found) => next = found.start,
                        None => next = end,
                    }
                }
                Probe::Word { length, .. } => next += length as usize,
                Probe::Named { realm, kind, name, ref length } => {
                    next += skipped(self.is_named(realm, kind, name)?, *length);
                }
                Probe::Holds { vertex, ref length } => {
                    next += skipped(self.holds(vertex)?, *length)
                }
                Probe::TypeGuard { slot, types, rules } => {
                    let holds = self.load(slot)?.is_of(types);
                    census::note(Event::Guard { types, holds });
                    if !holds {
                        self.fall_back(rules)?;
                    }
                }
                Probe::Switch { slot, switch } => {
                    let child = match self.load(slot)? {
                        Value::Text(text) => index.cases.get(switch.0, Key::Text(text)).copied(),
                        other => self.case(switch, other),
                    };
                    match child {
                        Some(child) if next == probes.len() => {
                            (probes, next) = (child.of(&index.probes), 0);
                            prefetch_second_line(probes);
                        }
                        Some(child) => self.visit(child)?,
                        None => {}
                    }
                }
                Probe::Prefetch { slot, switch } => {
                    if let Value::Text(text) = self.load(slot)? {
                        index.cases.prefetch(switch.0, Key::Text(text));
                    }
                }
                Probe::SwitchItems { slot, switch } => {
                    if let Value::Array(items) = self.load(slot)? {
                        self.visit_items(switch, items)?;
                    }
                }
                Probe::Affixes { slot, affixes } => {
                    if let Value::Text(text) = self.load(slot)? {
                        self.visit_affixes(&index.affixes[affixes], text)?;
                    }
                }
                Probe::Infixes { slot, infixes } => {
                    if let Value::Text(text) = self.load(slot)? {
                        self.visit_infixes(&index.infixes[infixes], text)?;
                    }
                }
                Probe::Holders(holders) => self.visit_holders(holders.of(&index.holders))?,
            }
        }
        self.context.charge_fuel(steps)
    }

    #[cold]
    pub(super) fn fall_back(&mut self, rules: IdRange) -> EvalResult<'a, ()> {
        self.context.charge_fuel(rules.range().len())?;
        self.candidates.extend_from_slice(rules.of(&self.program.index.fallbacks));
        Ok(())
    }

    #[inline(never)]
    fn case(&self, switch: SwitchId, value: &Value<'a>) -> Option<IdRange> {
        self.program.index.cases.get(switch.0, Key::of(*value)?).copied()
    }

    #[inline(never)]
    fn visit_affixes(&mut self, affixes: &Affixes, text: &str) -> EvalResult<'a, ()> {
        self.context.charge_fuel(affixes.lengths().min(text.len()) / 8)?;
        let visit = |affix| {
            self.context.charge_for_text(affix)?;
            let child = self.program.index.cases.get(affixes.switch.0, Key::Text(affix));
            child.map_or(Ok(()), |child| self.visit(*child))
        };
        affixes.search(text, visit)
    }

    /// Visits the subtree for each item of an array, only once even if the item is repeated.
    #[inline(never)]
    fn visit_items(&mut self, switch: SwitchId, items: &[Value<'a>]) -> EvalResult<'a, ()> {
        self.context.charge_fuel(items.len())?;
        let cases = &self.program.index.cases;
        let children = items.iter().filter_map(|item| cases.get(switch.0, Key::of(*item)?));
        let children = self.context.collect_mut(children.copied())?;
        children.sort_unstable();
        children.chunk_by(IdRange::eq).try_for_each(|same| self.visit(same[0]))
    }

    #[inline(never)]
    fn visit_infixes(&mut self, infixes: &Infixes, text: &str) -> EvalResult<'a, ()> {
        self.context.charge_for_text(text)?;
        // A substring may occur many times, but its subtree must be walked only once.
        let mut seen = bumpalo::collections::Vec::new_in(self.context.arena);
        for found in infixes.automaton.iter().flat_map(|it| it.find_overlapping_iter(text)) {
            self.context.charge_fuel(1)?;
            if let Err(position) = seen.binary_search(&found.pattern()) {
                seen.insert(position, found.pattern());
                self.visit(infixes.cases[found.pattern().as_usize()].1)?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn visit_holders(&mut self, holders: &[(VertexId, IdRange)]) -> EvalResult<'a, ()> {
        /// Up to this many vertices, testing each is quicker than iterating over all that the
        /// subject holds.
        const ASKED_IN_TURN: usize = 16;
        if holders.len() <= ASKED_IN_TURN && self.context.shortcuts.allow(Shortcut::RoleQuestions) {
            for &(vertex, child) in holders {
                if self.holds(vertex)? {
                    self.visit(child)?;
                }
            }
            return Ok(());
        }
        self.settle_roles()?;
        for position in 0..self.roles.held.runs().len() {
            self.context.charge_fuel(1)?;
            let run = self.roles.held.runs()[position];
            for &(_, child) in
                crate::vm::bytecode::roles::within(holders, run, |(vertex, _)| *vertex)
            {
                self.visit(child)?;
            }
        }
        Ok(())
    }
}

/// Searches the `Word` probes from `next` on, and returns the range of the subtree for `wanted`.
#[inline(always)]
fn find_word(probes: &[Probe], mut next: usize, wanted: Word) -> Option<Range<usize>> {
    while let Probe::Word { word, length } = *probes.get(next)? {
        let subtree = next + 1..next + 1 + length as usize;
        if word == wanted {
            return Some(subtree);
        }
        next = subtree.end;
    }
    None
}
