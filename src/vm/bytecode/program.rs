//! A compiled store: bytecode, and the tables that it indexes.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::index::Index;
use super::instruction::{Instruction, Operation};
use super::outcome::{self, Algorithm, Outcome, Outcomes};
use super::roles::RoleGraph;
use super::slots::Layout;
use crate::base::span::Span;
use crate::base::table::{
    Address, ConstantId, FinderId, FunctionId, Id, IdRange, ListId, OriginId, PatternId, RouteId,
    RuleId, SetId, SlotId, Table,
};
use crate::builtins::Function;
use crate::builtins::pattern::Pattern;
use crate::value::key::KeyMap;
use crate::value::owned::OwnedValues;

/// A compiled program. The fields that serde skips are stored separately by [`Self::save`].
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Program {
    pub(crate) code: Vec<Instruction>,
    /// Where each block starts, in order. A block runs only blocks that come before it.
    pub(crate) blocks: Vec<Address>,
    /// The blocks at which an evaluation can start, each with its name.
    pub(crate) entries: Vec<(Box<str>, Address)>,
    #[serde(skip)]
    pub(crate) constants: OwnedValues,
    pub(crate) lists: Table<ListId, ConstantId>,
    /// The items of the lists, scoped by [`ListId`].
    pub(crate) list_items: KeyMap<()>,
    #[serde(skip)]
    pub(crate) patterns: Table<PatternId, Pattern>,
    #[cfg(feature = "queries")]
    #[serde(skip)]
    pub(crate) queries: Table<crate::base::table::QueryId, crate::builtins::query::Query>,
    pub(crate) functions: Table<FunctionId, Box<str>>,
    pub(crate) finders: Table<FinderId, Finder>,
    pub(crate) layout: Layout,
    /// The slots whose values at the end of a decision are part of its answer.
    pub(crate) outputs: Vec<SlotId>,
    pub(crate) rules: Table<RuleId, Rule>,
    pub(crate) sets: Table<SetId, Set>,
    pub(crate) routes: Table<RouteId, Route>,
    /// The block for each case of each route, scoped by [`RouteId`].
    pub(crate) route_cases: KeyMap<Address>,
    pub(crate) index: Index,
    pub(crate) roles: RoleGraph,
    pub(crate) origins: Table<OriginId, Origin>,
    /// The clauses of each rule's full block. Only a traced decision reads this.
    pub(crate) clauses: Vec<Clause>,
}

impl Program {
    /// Whether the rule produces its outcome directly, without evaluating a set.
    pub(crate) fn is_leaf(&self, rule: RuleId) -> bool {
        !self.code[self.block(self.rules[rule].block)].iter().any(|instruction| {
            matches!(
                instruction,
                Instruction::Combine(_) | Instruction::Stack(Operation::Evaluate { .. })
            )
        })
    }

    /// Returns the rules that the index selects for every request. Sets with a single rule are
    /// ignored, as they need no narrowing.
    pub(crate) fn unindexed_rules(&self) -> Vec<RuleId> {
        let mut rules = Vec::new();
        for set in self.sets.values().filter(|set| set.rules.range().len() > 1) {
            let mut probes = set.probes.of(&self.index.probes);
            while let [probe, rest @ ..] = probes {
                rules.extend(probe.candidate().map(|candidate| candidate.rule));
                probes = rest.get(probe.inline_length() as usize..).unwrap_or_default();
            }
        }
        rules
    }

    /// Returns every source span that the program refers to.
    pub(crate) fn all_spans(&self) -> impl Iterator<Item = Span> {
        let origins = self.origins.values().map(|origin| origin.span);
        origins.chain(self.clauses.iter().map(|clause| clause.span))
    }

    /// The addresses of the block that starts at `start`.
    pub(crate) fn block(&self, start: Address) -> Range<usize> {
        let next = self.blocks.partition_point(|&block| block <= start);
        start.index()..self.blocks.get(next).map_or(self.code.len(), |block| block.index())
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Rule {
    /// The rule's full block, including the tests that the index would otherwise evaluate.
    pub(crate) block: Address,
    /// The rule's outcome if it faults.
    #[serde(with = "outcome::saved")]
    pub(crate) on_fault: Outcome,
    pub(crate) origin: OriginId,
    /// The rule's range of `Program::clauses`.
    pub(crate) clauses: IdRange,
    /// Whether the rule only tests a policy's target, for a set that counts the matching targets.
    pub(crate) is_trial: bool,
}

/// One test that a rule has to pass.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Clause {
    pub(crate) code: IdRange,
    pub(crate) span: Span,
    /// Whether the clause is part of the rule's target rather than its condition.
    pub(crate) is_target: bool,
    /// Whether coverage counts the clause as a condition.
    pub(crate) is_condition: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Set {
    pub(crate) algorithm: Algorithm,
    /// The outcomes after which no later rule is run.
    pub(crate) stops: Outcomes,
    pub(crate) rules: IdRange,
    /// Whether a permit that transforms the resource is in conflict with any other permit.
    pub(crate) has_conflicts: bool,
    /// The set's result when only one rule ran, indexed by that rule's outcome.
    #[serde(skip, default = "undecided")]
    pub(crate) alone: [Outcome; Outcome::ALL.len()],
    /// The root node of the set's index.
    pub(crate) probes: IdRange,
}

fn undecided() -> [Outcome; Outcome::ALL.len()] {
    Outcome::ALL.map(|_| Outcome::Indeterminate)
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Route {
    pub(crate) slot: SlotId,
    /// The route's case, if it has exactly one. Comparing with it is quicker than a table look-up.
    pub(crate) only: Option<(ConstantId, Address)>,
    pub(crate) default: Option<Address>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Finder {
    pub(crate) name: Box<str>,
    pub(crate) has_left: bool,
    /// Whether only the finder's first value is used.
    pub(crate) is_head: bool,
    pub(crate) provider: Provider,
}

/// Computes a finder's value, unless a subscription supplies it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Provider {
    BuiltIn(Function),
    Host(FunctionId),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Origin {
    pub(crate) span: Span,
    pub(crate) name: Option<Box<str>>,
}
