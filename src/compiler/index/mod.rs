//! Builds the target index of a set.
//!
//! At each node, rules are partitioned among the dimensions that they test, the most selective
//! first. Each dimension becomes one or more probes, with a subtree for each case. A rule with no
//! test left is a leaf.

mod analysis;
mod guards;
mod probes;

use std::collections::BTreeMap;

use self::analysis::{Case, Dimension, Test};
use self::guards::Guard;
use super::ir::{Body, Ending};
use super::{CompiledRule, Compiler, Map};
use crate::base::shortcuts::Shortcut;
use crate::base::table::{Address, IdRange, RuleId};
use crate::vm::bytecode::index::{Candidate, MAX_INDEX_DEPTH, Probe};
use crate::vm::bytecode::outcome::Outcome;

/// With fewer rules than this, a test that needs a guard or a table is quicker to leave in the
/// rules than to index.
const MIN_RULES_FOR_TABLE: usize = 4;

/// A rule with several alternatives in each of several tests is copied for every combination of
/// them. After its first such test, it is limited to this many copies, so the index stays linear in
/// size.
const MAX_COPIES: usize = 64;

/// A rule's state at one node of the tree being built.
#[derive(Clone, Copy)]
struct Entry<'r, 'a> {
    rule: &'r CompiledRule<'a>,
    tests: &'r [Test<'a>],
    guards: &'r [Guard],
    /// A bit for each test that an ancestor node has already indexed.
    spent_tests: u32,
    /// A bit for each clause that is known to be true at this node.
    proven_clauses: u32,
    /// A bit for each guard that an ancestor node has checked.
    checked_guards: u32,
    copies: usize,
}

impl<'r, 'a> Entry<'r, 'a> {
    fn open_tests(&self) -> impl Iterator<Item = (usize, &'r Test<'a>)> {
        self.tests.iter().enumerate().filter(|(position, test)| {
            let fits = self.copies == 1 || self.copies * test.alternatives.len() <= MAX_COPIES;
            fits && self.spent_tests >> position & 1 == 0
                && self.proven_clauses >> test.clause & 1 == 0
        })
    }

    fn open_guards(&self, test: &Test<'a>) -> impl Iterator<Item = Guard> {
        let open = test.guards & !self.checked_guards;
        (0..)
            .zip(self.guards)
            .filter(move |(position, _)| open >> position & 1 == 1)
            .map(|(_, guard)| *guard)
    }

    /// Whether a few inline probes can evaluate the whole test, with no table and no guard.
    fn is_cheap(&self, test: &Test<'a>) -> bool {
        let direct = |case| matches!(case, Case::Equals(_) | Case::Holds(_));
        !matches!(test.dimension, Dimension::Items(_))
            && self.open_guards(test).next().is_none()
            && test.alternatives.len() <= probes::INLINE_CASES
            && test.alternatives.iter().all(|it| it.suffices && direct(it.case))
    }
}

/// Statistics on how the rules of a node test one dimension, for ranking the dimensions.
#[derive(Default)]
struct DimensionStats {
    rules: usize,
    alternatives: usize,
    distinct_cases: usize,
}

impl DimensionStats {
    /// Estimates how many rules a look-up on this dimension eliminates.
    fn gain(&self, dimension: Dimension, of_rules: usize) -> i64 {
        // A test that all rules share eliminates none, but placing it first means that it runs only
        // once.
        if self.rules == of_rules && self.distinct_cases == 1 && dimension != Dimension::Holdings {
            return i64::MAX;
        }
        let cases_met = match dimension {
            Dimension::Slot(_) => 1,
            Dimension::Items(_) => 4,
            Dimension::Holdings => 16,
        };
        let left = (self.alternatives * cases_met) as f64 / self.distinct_cases.max(1) as f64;
        ((self.rules as f64 - left) * 1024.0) as i64
    }
}

struct Builder<'c, 'a> {
    compiler: &'c mut Compiler<'a>,
    /// The block for the rest of a rule, keyed by the rule and the bit mask of its proven clauses.
    remainders: Map<(RuleId, u32), Address>,
}

impl<'a> Compiler<'a> {
    /// Builds a set's index. Returns the root node's probes, and stores the subtrees in the
    /// program.
    pub(super) fn build_index(&mut self, rules: &[CompiledRule<'a>]) -> Vec<Probe> {
        // The tests are not needed once this set is indexed, so they go in a temporary arena.
        let arena = bumpalo::Bump::new();
        let entries = rules.iter().map(|rule| {
            let faults_matter = self.program.rules[rule.id].on_fault != Outcome::NotApplicable;
            let clauses =
                if self.shortcuts.allow(Shortcut::Index) { rule.body.clauses } else { &[] };
            let (tests, guards) = self.tests(clauses, faults_matter);
            let (tests, guards) = (arena.alloc_slice_copy(&tests), arena.alloc_slice_copy(&guards));
            Entry {
                rule,
                tests,
                guards,
                spent_tests: 0,
                proven_clauses: 0,
                checked_guards: 0,
                copies: 1,
            }
        });
        let entries = entries.collect();
        Builder { compiler: self, remainders: Map::default() }.node(entries, 0)
    }

    pub(super) fn whole(&self, rule: &CompiledRule<'a>) -> Candidate {
        Candidate { rule: rule.id, block: self.program.rules[rule.id].block }
    }
}

impl<'a> Builder<'_, 'a> {
    fn node<'r>(&mut self, entries: Vec<Entry<'r, 'a>>, depth: usize) -> Vec<Probe> {
        let ranks =
            if depth < MAX_INDEX_DEPTH { rank_dimensions(&entries) } else { Map::default() };
        let (mut probes, is_small) = (Vec::new(), entries.len() < 2 * MIN_RULES_FOR_TABLE);
        let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for entry in entries {
            let choices = entry.open_tests().filter_map(|(position, test)| {
                let &(rank, rules) = ranks.get(&test.dimension)?;
                // With few rules, defer string searches: after the other tests, too few rules
                // remain for a search to be worthwhile.
                let waits = is_small && test.searches_text();
                let choice = (waits, rank, test.dimension, position);
                (rules >= MIN_RULES_FOR_TABLE || entry.is_cheap(test)).then_some(choice)
            });
            match choices.min() {
                Some((_, rank, dimension, test)) => {
                    groups.entry((rank, dimension)).or_default().push((entry, test))
                }
                None => {
                    probes.extend(self.prefetch_probe(&entry));
                    probes.push(Probe::Rule(self.leaf(&entry)));
                }
            }
        }
        for ((_, dimension), group) in groups {
            self.guards(&group, &mut probes);
            let cases = partition_by_case(group).into_iter();
            let subtrees =
                cases.map(|(case, entries)| (case, self.node(entries, depth + 1))).collect();
            self.compiler.branch(dimension, subtrees, &mut probes);
        }
        probes
    }

    /// Returns a prefetch probe for a rule whose clauses are all proven and that combines a set.
    /// The cache miss of that set's first look-up then overlaps with the work before it.
    fn prefetch_probe(&self, entry: &Entry<'_, 'a>) -> Option<Probe> {
        let Body { ending: Ending::Combine(set), clauses, .. } = entry.rule.body else {
            return None;
        };
        if clauses.is_empty() || (entry.proven_clauses.count_ones() as usize) < clauses.len() {
            return None;
        }
        let root = self.compiler.program.sets.get(set)?.probes.of(&self.compiler.roots);
        match *root.iter().find(|probe| !matches!(probe, Probe::TypeGuard { .. }))? {
            Probe::Switch { slot, switch } if self.compiler.shortcuts.allow(Shortcut::Prefetch) => {
                Some(Probe::Prefetch { slot, switch })
            }
            _ => None,
        }
    }

    /// Emits one `TypeGuard` probe for each distinct guard. If a guard fails, the rules that need
    /// it run their full blocks.
    fn guards(&mut self, group: &[(Entry<'_, 'a>, usize)], probes: &mut Vec<Probe>) {
        let mut behind: BTreeMap<Guard, Vec<Candidate>> = BTreeMap::new();
        for (entry, test) in group {
            for guard in entry.open_guards(&entry.tests[*test]) {
                behind.entry(guard).or_default().push(self.compiler.whole(entry.rule));
            }
        }
        for (Guard { slot, types }, leaves) in behind {
            let rules = IdRange::append(&mut self.compiler.program.index.fallbacks, leaves);
            probes.push(Probe::TypeGuard { slot, types, rules });
        }
    }

    /// Returns a candidate whose block omits the rule's proven clauses. A clause known to be true
    /// cannot fault, so the rule behaves the same without it.
    fn leaf(&mut self, entry: &Entry<'_, 'a>) -> Candidate {
        let (rule, proven) = (entry.rule, entry.proven_clauses);
        if proven == 0 || !self.compiler.shortcuts.allow(Shortcut::Remainders) {
            return self.compiler.whole(rule);
        }
        let mut emit = || {
            let clauses = (0..).zip(rule.body.clauses);
            let open = clauses.filter(|(position, _)| proven.unbounded_shr(*position) & 1 == 0);
            self.compiler.emit_shared_block(open.map(|(_, clause)| *clause), rule.body)
        };
        let block = match entry.copies {
            1 => emit(),
            _ => *self.remainders.entry((rule.id, proven)).or_insert_with(emit),
        };
        Candidate { rule: rule.id, block }
    }
}

/// For each dimension, its rank (the lowest is best) and how many rules test it.
fn rank_dimensions(entries: &[Entry<'_, '_>]) -> Map<Dimension, (i64, usize)> {
    let mut demands: Map<Dimension, DimensionStats> = Map::default();
    let mut seen: Map<(Dimension, Case<'_>), ()> = Map::default();
    for entry in entries {
        let mut counted = smallvec::SmallVec::<[Dimension; 8]>::new();
        for (_, test) in entry.open_tests() {
            if counted.contains(&test.dimension) {
                continue;
            }
            counted.push(test.dimension);
            let demand = demands.entry(test.dimension).or_default();
            demand.rules += 1;
            demand.alternatives += test.alternatives.len();
            for alternative in test.alternatives {
                let is_new = seen.insert((test.dimension, alternative.case), ()).is_none();
                demand.distinct_cases += usize::from(is_new);
            }
        }
    }
    let ranks = demands.into_iter();
    ranks
        .map(|(dimension, demand)| {
            (dimension, (-demand.gain(dimension, entries.len()), demand.rules))
        })
        .collect()
}

/// Assigns each rule to every case of its chosen test. The result is sorted by case.
fn partition_by_case<'r, 'a>(
    group: Vec<(Entry<'r, 'a>, usize)>,
) -> Vec<(Case<'a>, Vec<Entry<'r, 'a>>)> {
    let mut cases: Map<Case<'a>, Vec<Entry<'r, 'a>>> = Map::default();
    for (entry, position) in group {
        let test = entry.tests[position];
        for alternative in test.alternatives {
            let entries = cases.entry(alternative.case).or_default();
            if entries.last().is_some_and(|last| last.rule.id == entry.rule.id) {
                continue;
            }
            entries.push(Entry {
                spent_tests: entry.spent_tests | 1 << position,
                proven_clauses: entry.proven_clauses
                    | u32::from(alternative.suffices) << test.clause,
                checked_guards: entry.checked_guards | test.guards,
                copies: entry.copies * test.alternatives.len(),
                ..entry
            });
        }
    }
    let mut cases: Vec<_> = cases.into_iter().collect();
    cases.sort_unstable_by_key(|(case, _)| *case);
    cases
}
