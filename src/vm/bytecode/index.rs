//! The target index, which finds the rules that can match a request.
//!
//! The index is a decision tree in a flat array. A node is a range of probes, run in order. A probe
//! with few cases has its subtree inline, so that a look-up touches few cache lines; a probe with
//! many cases finds its subtrees through a table.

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

/// The maximum depth of the index, in tests. Beyond a few, another test hardly narrows the
/// candidates.
pub(crate) const MAX_INDEX_DEPTH: usize = 8;

/// A rule to run, and a block with the part of the rule that the index has not already evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Candidate {
    pub(crate) rule: RuleId,
    pub(crate) block: Address,
}

/// One operation of the index. Where a probe has a `length`, the next `length` probes are its
/// subtree, and run only if it passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Probe {
    Rule(Candidate),
    /// A rule with a prefilter, which starts at `first` in [`Index::checks`]. If the prefilter
    /// passes, the block's first `covered` instructions are skipped.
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
    /// Looks for the slot's string among the [`Self::Word`]s that follow.
    Words {
        slot: SlotId,
        length: u32,
    },
    /// One case of the preceding [`Self::Words`], which alone can enter this subtree.
    Word {
        word: Word,
        length: u32,
    },
    /// Passes if the subject has this name, in any domain. This avoids a look-up in the role graph.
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
    /// If the slot has none of these types, adds `rules` as candidates, because they may fault
    /// before reaching the test that would rule them out. `rules` is a range of
    /// [`Index::fallbacks`].
    TypeGuard {
        slot: SlotId,
        types: TypeSet,
        rules: IdRange,
    },
    /// Looks up the slot's value.
    Switch {
        slot: SlotId,
        switch: SwitchId,
    },
    /// Prefetches the table entry for a [`Self::Switch`] in the set that the next rule combines.
    Prefetch {
        slot: SlotId,
        switch: SwitchId,
    },
    /// Looks up each item of the slot's array.
    SwitchItems {
        slot: SlotId,
        switch: SwitchId,
    },
    /// Looks up the prefixes or the suffixes of the slot's string.
    Affixes {
        slot: SlotId,
        affixes: AffixesId,
    },
    /// Looks up the substrings of the slot's string.
    Infixes {
        slot: SlotId,
        infixes: InfixesId,
    },
    /// Looks up the subject's principals and roles in a range of [`Index::holders`].
    Holders(IdRange),
}

impl Probe {
    /// Returns the number of following probes that form this probe's inline subtree.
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

    /// Returns the probe's candidate, if the probe is a leaf.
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
    /// The subtree for each case of each switch, scoped by [`SwitchId`].
    pub(crate) cases: KeyMap<IdRange>,
    pub(crate) switches: u32,
    /// Rules to run when a type guard fails, and role rules for traces. Stored apart from the
    /// probes, as few decisions read them.
    pub(crate) fallbacks: Vec<Candidate>,
    #[serde(skip)]
    pub(crate) checks: Vec<Check>,
    pub(crate) affixes: Table<AffixesId, Affixes>,
    pub(crate) infixes: Table<InfixesId, Infixes>,
    /// The subtree for each vertex of each `Holders` probe. Each probe's range is sorted by vertex.
    pub(crate) holders: Vec<(VertexId, IdRange)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Infixes {
    /// `None` if the automaton would have too many states, in which case the verifier rejects the
    /// program.
    #[serde(skip)]
    pub(crate) automaton: Option<AhoCorasick>,
    /// Each substring and its subtree, in the order of the automaton's patterns.
    pub(crate) cases: Vec<(Box<str>, IdRange)>,
}

/// Serialises probes without their prefilters. A prefilter is sound only if derived from verified
/// code, so loading derives them again.
fn without_prefilters<S: Serializer>(probes: &[Probe], to: S) -> Result<S::Ok, S::Error> {
    to.collect_seq(probes.iter().map(|probe| probe.candidate().map_or(*probe, Probe::Rule)))
}

impl Infixes {
    pub(crate) fn new(cases: Vec<(Box<str>, IdRange)>) -> Self {
        let automaton = AhoCorasick::new(cases.iter().map(|(text, _)| text.as_bytes())).ok();
        Self { automaton, cases }
    }
}
