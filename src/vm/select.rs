//! Walks the target index.

use super::fault::Fallible;
use super::index::{Infixes, Probe};
use super::key::Key;
use super::machine::Machine;
use super::operations::equal;
use super::table::{Id, MemberId, Stretch, SwitchId};
use super::value::Value;

impl<'a> Machine<'a> {
    /// Appends the rules under `root` that can match to the candidates, in order and once each.
    #[inline]
    pub(super) fn select(&mut self, root: Stretch) -> Fallible<'a, ()> {
        let start = self.candidates.len();
        self.visit(root)?;
        if !self.candidates[start..].is_sorted_by(|a, b| a.rule < b.rule) {
            self.order_candidates(start);
        }
        Ok(())
    }

    /// A rule may have been found along several paths. Any of its blocks gives the same outcome.
    fn order_candidates(&mut self, start: usize) {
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

    fn visit(&mut self, node: Stretch) -> Fallible<'a, ()> {
        let index = &self.program.index;
        let probes = node.of(&index.probes);
        let mut position = 0;
        while let Some(&probe) = probes.get(position) {
            self.context.spend(1)?;
            position += 1;
            let mut enter_if = |passes: bool, length: u32| {
                position += if passes { 0 } else { length as usize };
            };
            match probe {
                Probe::Rule(candidate) => self.candidates.push(candidate),
                Probe::Equals { slot, constant, length } => {
                    let (value, constant) = (self.load(slot)?, &self.constants[constant.index()]);
                    enter_if(equal(value, constant, &mut self.context)?, length);
                }
                Probe::Holds { member, length } => enter_if(self.holds(member)?, length),
                Probe::Unless { slot, kinds, length } => {
                    enter_if(!kinds.includes(self.load(slot)?.kind()), length);
                }
                Probe::Switch { slot, switch } => {
                    let value = self.load(slot)?;
                    self.visit_case(switch, *value)?;
                }
                Probe::SwitchItems { slot, switch } => {
                    if let Value::Array(items) = self.load(slot)? {
                        self.visit_items(switch, items)?;
                    }
                }
                Probe::Affixes { slot, trie } => {
                    if let Value::Text(text) = self.load(slot)? {
                        index.tries[trie].find(text.as_bytes(), |child| self.visit(child))?;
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
        Ok(())
    }

    #[inline]
    fn visit_case(&mut self, switch: SwitchId, value: Value<'a>) -> Fallible<'a, ()> {
        match Key::of(value).and_then(|key| self.program.index.cases.get(switch.0, key)) {
            Some(&child) => self.visit(child),
            None => Ok(()),
        }
    }

    /// An item may occur many times, and its subtree must not be walked for each.
    fn visit_items(&mut self, switch: SwitchId, items: &[Value<'a>]) -> Fallible<'a, ()> {
        self.context.spend(items.len())?;
        let cases = &self.program.index.cases;
        let children = items.iter().filter_map(|item| cases.get(switch.0, Key::of(*item)?));
        let children = self.context.collect_mut(children.copied())?;
        children.sort_unstable();
        children.chunk_by(Stretch::eq).try_for_each(|same| self.visit(same[0]))
    }

    #[inline(never)]
    fn visit_infixes(&mut self, infixes: &Infixes, text: &str) -> Fallible<'a, ()> {
        self.context.spend_on_text(text)?;
        // A substring may occur many times, and its subtree must not be walked for each.
        let mut seen = bumpalo::collections::Vec::new_in(self.context.arena);
        for found in infixes.automaton.iter().flat_map(|it| it.find_overlapping_iter(text)) {
            self.context.spend(1)?;
            if let Err(place) = seen.binary_search(&found.pattern()) {
                seen.insert(place, found.pattern());
                self.visit(infixes.cases[found.pattern().as_usize()].1)?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn visit_holders(&mut self, holders: &[(MemberId, Stretch)]) -> Fallible<'a, ()> {
        /// Up to this many, to ask about each is quicker than to go through all that is held.
        const ASKED_IN_TURN: usize = 16;
        if holders.len() <= ASKED_IN_TURN {
            for &(member, child) in holders {
                if self.holds(member)? {
                    self.visit(child)?;
                }
            }
            return Ok(());
        }
        self.settle_roles()?;
        for position in 0..self.roles.held.runs().len() {
            self.context.spend(1)?;
            let run = self.roles.held.runs()[position];
            for &(_, child) in super::roles::within(holders, run, |(member, _)| *member) {
                self.visit(child)?;
            }
        }
        Ok(())
    }
}
