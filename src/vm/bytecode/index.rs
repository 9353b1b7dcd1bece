//! The target index, which finds the rules that can match a request.
//!
//! It is a decision tree laid out flat. A node is a range of probes, read in order. A probe with
//! few outcomes holds its subtree inline, so that one look-up touches few cache lines; one with
//! many outcomes finds its subtrees through a table.

use aho_corasick::AhoCorasick;
use serde::{Deserialize, Serialize, Serializer};

use super::affixes::Affixes;
use super::prefilter::Check;
use crate::base::table::{
    Address, AffixesId, ConstantId, IdRange, InfixesId, RealmId, RuleId, SlotId, SwitchId, Table,
    VertexId,
};
use crate::value::TypeSet;
use crate::value::identity::IdentityKind;
use crate::value::key::{KeyMap, Word};

/// How many tests deep a tree may go. Past a few, another test hardly narrows anything.
pub(crate) const DEEPEST_SUBTREE: usize = 8;

/// A rule to run, and the block that does what the index has left to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Candidate {
    pub(crate) rule: RuleId,
    pub(crate) block: Address,
}

/// Where a probe has a `length`, that many probes follow it that count only if it passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Probe {
    Rule(Candidate),
    /// A rule behind [`Index::checks`] from `first`, which stand for its first `covered` instructions.
    Prefiltered {
        candidate: Candidate,
        first: u32,
        covered: u8,
    },
    Equals {
        slot: SlotId,
        constant: ConstantId,
        length: u32,
    },
    /// Looks for the slot's text among the [`Self::Word`]s that follow it.
    Words {
        slot: SlotId,
        length: u32,
    },
    /// Passes only by way of the [`Self::Words`] before it.
    Word {
        word: Word,
        length: u32,
    },
    /// Passes if the subject has this name, in any domain. That takes no look at the role graph.
    Named {
        realm: RealmId,
        kind: IdentityKind,
        name: ConstantId,
        length: u32,
    },
    Holds {
        vertex: VertexId,
        length: u32,
    },
    /// If the slot is of none of these kinds, some rules may fault before they come to the test that
    /// would have ruled them out, so they have to run. They are a range of [`Index::fallbacks`].
    TypeGuard {
        slot: SlotId,
        kinds: TypeSet,
        rules: IdRange,
    },
    /// Looks up the slot's value.
    Switch {
        slot: SlotId,
        switch: SwitchId,
    },
    /// Prefetches for a [`Self::Switch`] of the set that the next rule combines.
    Prefetch {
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
        affixes: AffixesId,
    },
    /// Looks up the substrings of the slot's text.
    Infixes {
        slot: SlotId,
        infixes: InfixesId,
    },
    /// Looks up what the subject holds, in a range of [`Index::holders`].
    Holders(IdRange),
}

impl Probe {
    /// How many of the probes after it are its subtree.
    pub(crate) fn inline_length(self) -> u32 {
        match self {
            Self::Equals { length, .. }
            | Self::Words { length, .. }
            | Self::Word { length, .. }
            | Self::Named { length, .. }
            | Self::Holds { length, .. } => length,
            _ => 0,
        }
    }

    /// The rule that it leads to, if it is a leaf.
    pub(crate) fn candidate(self) -> Option<Candidate> {
        match self {
            Self::Rule(candidate) | Self::Prefiltered { candidate, .. } => Some(candidate),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Index {
    #[serde(serialize_with = "without_prefilters")]
    pub(crate) probes: Vec<Probe>,
    /// Scoped by [`SwitchId`].
    pub(crate) cases: KeyMap<IdRange>,
    pub(crate) switches: u32,
    /// Apart from the probes, as few decisions read them.
    pub(crate) fallbacks: Vec<Candidate>,
    #[serde(skip)]
    pub(crate) checks: Vec<Check>,
    pub(crate) affixes: Table<AffixesId, Affixes>,
    pub(crate) infixes: Table<InfixesId, Infixes>,
    /// Each probe's range is sorted by vertex.
    pub(crate) holders: Vec<(VertexId, IdRange)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Infixes {
    /// `None` if there are more states than it can number, which the verifier refuses.
    #[serde(skip)]
    pub(crate) automaton: Option<AhoCorasick>,
    /// In the order of the automaton's patterns.
    pub(crate) cases: Vec<(Box<str>, IdRange)>,
}

/// Prefilters are sound only because they are read off verified code, so a loader makes its own.
fn without_prefilters<S: Serializer>(probes: &[Probe], to: S) -> Result<S::Ok, S::Error> {
    to.collect_seq(probes.iter().map(|probe| probe.candidate().map_or(*probe, Probe::Rule)))
}

impl Infixes {
    pub(crate) fn new(cases: Vec<(Box<str>, IdRange)>) -> Self {
        let automaton = AhoCorasick::new(cases.iter().map(|(text, _)| text.as_bytes())).ok();
        Self { automaton, cases }
    }
}
