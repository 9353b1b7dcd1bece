//! The target index, which finds the rules that can match a request.
//!
//! It is a decision tree laid out flat. A node is a stretch of probes, read in order. A probe with
//! few outcomes holds its subtree inline, so that one look-up touches few cache lines; one with
//! many outcomes finds its subtrees through a table.

use aho_corasick::AhoCorasick;

use super::key::KeyMap;
use super::table::{
    Address, ConstantId, InfixesId, MemberId, RuleId, SlotId, Stretch, SwitchId, Table, TrieId,
};
use super::trie::Trie;
use super::value::Kinds;

/// How many tests deep a tree may go. Past a few, another test hardly narrows anything.
pub(crate) const DEEPEST_SUBTREE: usize = 8;

/// A rule to run, and the block that does what the index has left to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Candidate {
    pub(crate) rule: RuleId,
    pub(crate) block: Address,
}

/// Where a probe has a `length`, that many probes follow it that count only if it passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Probe {
    Rule(Candidate),
    Equals {
        slot: SlotId,
        constant: ConstantId,
        length: u32,
    },
    Holds {
        member: MemberId,
        length: u32,
    },
    /// Passes if the slot is of none of these kinds. The rules behind it may then fault before
    /// they come to the test that would have ruled them out, so they have to run.
    Unless {
        slot: SlotId,
        kinds: Kinds,
        length: u32,
    },
    /// Looks up the slot's value.
    Switch {
        slot: SlotId,
        switch: SwitchId,
    },
    /// Looks up each item of the slot's array.
    SwitchItems {
        slot: SlotId,
        switch: SwitchId,
    },
    /// Looks up the prefixes, or the suffixes, of the slot's text.
    Affixes {
        slot: SlotId,
        trie: TrieId,
    },
    /// Looks up the substrings of the slot's text.
    Infixes {
        slot: SlotId,
        infixes: InfixesId,
    },
    /// Looks up what the subject holds, in a stretch of [`Index::holders`].
    Holders(Stretch),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Index {
    pub(crate) probes: Vec<Probe>,
    /// Scoped by [`SwitchId`].
    pub(crate) cases: KeyMap<Stretch>,
    pub(crate) switches: u32,
    pub(crate) tries: Table<TrieId, Trie>,
    pub(crate) infixes: Table<InfixesId, Infixes>,
    /// Each probe's stretch is sorted by member.
    pub(crate) holders: Vec<(MemberId, Stretch)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Infixes {
    /// `None` if there are more states than it can number, which the verifier refuses.
    pub(crate) automaton: Option<AhoCorasick>,
    /// In the order of the automaton's patterns.
    pub(crate) cases: Vec<(Box<str>, Stretch)>,
}

impl Infixes {
    pub(crate) fn new(cases: Vec<(Box<str>, Stretch)>) -> Self {
        let automaton = AhoCorasick::new(cases.iter().map(|(text, _)| text.as_bytes())).ok();
        Self { automaton, cases }
    }
}
