//! Lays out one branch of the index: inline if it has few cases, through a table if it has many.

use std::mem::discriminant;

use super::analysis::{Case, Dimension};
use crate::base::shortcuts::Shortcut;
use crate::base::table::{IdRange, SlotId, SwitchId, narrow};
use crate::compiler::Compiler;
use crate::value::Value;
use crate::value::identity::Identity;
use crate::value::key::{Key, Word};
use crate::vm::bytecode::affixes::{Affixes, End};
use crate::vm::bytecode::index::{Infixes, Probe};

/// Up to this many cases, comparing with each is quicker than a look-up and its cache misses.
pub(super) const INLINE_CASES: usize = 4;

/// The limit on inline cases for short strings, which are compared in one instruction each.
const INLINE_WORDS: usize = 6;

type Subtree<'a> = (Case<'a>, Vec<Probe>);

impl<'a> Compiler<'a> {
    /// Appends the probes that select among `subtrees`, which must be sorted by case.
    pub(super) fn branch(
        &mut self,
        dimension: Dimension,
        subtrees: Vec<Subtree<'a>>,
        probes: &mut Vec<Probe>,
    ) {
        for alike in subtrees.chunk_by(|a, b| discriminant(&a.0) == discriminant(&b.0)) {
            let few = alike.len() <= INLINE_CASES;
            match (dimension, alike[0].0) {
                (Dimension::Slot(slot), _)
                    if are_words(alike) && self.shortcuts.allow(Shortcut::WordProbes) =>
                {
                    words(slot, alike, probes)
                }
                (Dimension::Holdings, _) | (Dimension::Slot(_), Case::Equals(_))
                    if few && self.shortcuts.allow(Shortcut::InlineProbes) =>
                {
                    alike.iter().for_each(|subtree| self.inline(dimension, subtree, probes));
                }
                (Dimension::Holdings, _) => probes.push(self.holders(alike)),
                (Dimension::Items(slot), _) => {
                    probes.push(Probe::SwitchItems { slot, switch: self.switch(alike) });
                }
                (Dimension::Slot(slot), Case::Prefix(_)) => {
                    probes.push(self.affixes(slot, End::Front, alike))
                }
                (Dimension::Slot(slot), Case::Suffix(_)) => {
                    probes.push(self.affixes(slot, End::Back, alike))
                }
                (Dimension::Slot(slot), Case::Infix(_)) => probes.push(self.infixes(slot, alike)),
                (Dimension::Slot(slot), _) => {
                    probes.push(Probe::Switch { slot, switch: self.switch(alike) })
                }
            }
        }
    }

    fn inline(
        &mut self,
        dimension: Dimension,
        (case, subtree): &Subtree<'a>,
        probes: &mut Vec<Probe>,
    ) {
        let length = narrow(subtree.len());
        probes.extend(match (dimension, *case) {
            (Dimension::Slot(slot), Case::Equals(key)) => {
                Some(Probe::Equals { slot, constant: self.constants.id(key.value()), length })
            }
            (_, Case::Holds(vertex)) => Some(match self.principals.get(&vertex) {
                Some(&(realm, Identity { kind, name, .. }))
                    if self.shortcuts.allow(Shortcut::NamedProbes) =>
                {
                    Probe::Named { realm, kind, name: self.constants.id(Value::Text(name)), length }
                }
                _ => Probe::Holds { vertex, length },
            }),
            _ => None,
        });
        probes.extend_from_slice(subtree);
    }

    /// Stores the subtrees in the program's index, and returns the range of each.
    fn store(&mut self, subtrees: &[Subtree<'a>]) -> Vec<(Case<'a>, IdRange)> {
        let probes = &mut self.program.index.probes;
        let stored = subtrees.iter();
        stored
            .map(|(case, subtree)| (*case, IdRange::append(probes, subtree.iter().copied())))
            .collect()
    }

    fn switch(&mut self, subtrees: &[Subtree<'a>]) -> SwitchId {
        let switch = SwitchId(self.program.index.switches);
        self.program.index.switches += 1;
        for (case, child) in self.store(subtrees) {
            let key = if let Case::Equals(key) = case { key } else { Key::Text(case.text()) };
            self.program.index.cases.get_or_insert_with(switch.0, key, || child);
        }
        switch
    }

    fn holders(&mut self, subtrees: &[Subtree<'a>]) -> Probe {
        let holders = self.store(subtrees).into_iter().filter_map(|(case, child)| match case {
            Case::Holds(vertex) => Some((vertex, child)),
            _ => None,
        });
        Probe::Holders(IdRange::append(&mut self.program.index.holders, holders))
    }

    fn affixes(&mut self, slot: SlotId, end: End, subtrees: &[Subtree<'a>]) -> Probe {
        let keys = subtrees.iter().map(|(case, _)| case.text());
        let affixes = Affixes::new(end, self.switch(subtrees), keys);
        Probe::Affixes { slot, affixes: self.program.index.affixes.push(affixes) }
    }

    fn infixes(&mut self, slot: SlotId, subtrees: &[Subtree<'a>]) -> Probe {
        let cases =
            self.store(subtrees).into_iter().map(|(case, child)| (case.text().into(), child));
        Probe::Infixes {
            slot,
            infixes: self.program.index.infixes.push(Infixes::new(cases.collect())),
        }
    }
}

fn are_words(subtrees: &[Subtree<'_>]) -> bool {
    subtrees.len() <= INLINE_WORDS && subtrees.iter().all(|(case, _)| case.word().is_some())
}

fn words(slot: SlotId, subtrees: &[Subtree<'_>], probes: &mut Vec<Probe>) {
    let length = narrow(subtrees.iter().map(|(_, subtree)| 1 + subtree.len()).sum());
    probes.push(Probe::Words { slot, length });
    for (case, subtree) in subtrees {
        probes.extend(case.word().map(|word| Probe::Word { word, length: narrow(subtree.len()) }));
        probes.extend_from_slice(subtree);
    }
}

impl<'a> Case<'a> {
    fn word(self) -> Option<Word> {
        if let Self::Equals(Key::Text(text)) = self { Word::of(text) } else { None }
    }

    fn text(self) -> &'a str {
        match self {
            Self::Prefix(text) | Self::Suffix(text) | Self::Infix(text) => text,
            Self::Equals(_) | Self::Holds(_) => "",
        }
    }
}
