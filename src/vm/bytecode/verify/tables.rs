//! Checks the tables beside the code: slots, the index and the role graph.

use super::{Checked, Verifier, require};
use crate::base::limits::NESTING;
use crate::base::table::{
    ConstantId, Id, IdRange, OriginId, RealmId, RuleId, SetId, SlotId, VertexId,
};
use crate::vm::bytecode::index::{Candidate, MAX_INDEX_DEPTH, Probe};
use crate::vm::bytecode::program::Set;
use crate::vm::bytecode::roles::Matrix;
use crate::vm::bytecode::slots::Source;

const OUTSIDE: &str = "an index is outside its table";

impl<'p> Verifier<'p> {
    pub(super) fn check_constant(&self, constant: ConstantId) -> Checked {
        require(constant.index() < self.program.constants.values().len(), OUTSIDE)
    }

    /// Checks a slot that code reads. For a computed slot, also records the height of its block.
    pub(super) fn read_slot(&mut self, slot: SlotId) -> Checked {
        require(self.program.layout.slots.has(slot), OUTSIDE)?;
        if let Source::Computed(block) = self.program.layout.slots[slot].source {
            self.slot_height = self.slot_height.max(self.earlier_block(block, true)?);
        }
        Ok(())
    }

    pub(super) fn check_register(&self, slot: SlotId) -> Checked {
        let source = self.program.layout.slots.get(slot).map(|slot| &slot.source);
        require(
            matches!(source, Some(Source::Register | Source::Field)),
            "a store is not to a register",
        )
    }

    fn check_vertex(&self, vertex: VertexId) -> Checked {
        require(self.program.roles.vertices.has(vertex), OUTSIDE)
    }

    fn is_origin(&self, origin: OriginId) -> bool {
        self.program.origins.has(origin) || origin == OriginId::NONE
    }

    pub(super) fn check_slots(&self) -> Checked {
        let mut depths: Vec<usize> = Vec::new();
        for slot in self.program.layout.slots.values() {
            let depth = match slot.source {
                Source::Field => Some(0),
                Source::Member { parent: from, .. } | Source::Derived { from, .. } => {
                    depths.get(from.index()).map(|depth| depth + 1)
                }
                // The maximum depth ensures that no slot can be a member of, or derived from, a
                // computed slot or a register.
                Source::Computed(_) | Source::Register => Some(NESTING),
            };
            require(depth.is_some_and(|depth| depth <= NESTING), "a slot has no earlier parent")?;
            depths.extend(depth);
        }
        let layout = &self.program.layout;
        require(layout.found_slots().all(|slot| layout.slots.has(slot)), OUTSIDE)
    }

    pub(super) fn check_roles(&self) -> Checked {
        let graph = &self.program.roles;
        let in_edges = |range: &IdRange| range.fits(graph.edges.len());
        let mut links = graph.vertices.values();
        require(
            links.all(|it| in_edges(&it.grants) && it.closure.fits(graph.runs.len())),
            OUTSIDE,
        )?;
        require(graph.rules.values().all(in_edges), OUTSIDE)?;
        let mut runs = graph.runs.iter();
        require(runs.all(|run| !run.is_empty() && run.fits(graph.vertices.len())), OUTSIDE)?;

        require(graph.matrix.as_ref().is_none_or(Matrix::is_square), OUTSIDE)?;
        let mut grants = graph.grants.iter();
        require(grants.all(|grant| self.is_origin(grant.origin)), OUTSIDE)?;
        let granting = graph.grants.iter().flat_map(|grant| [grant.holder, grant.role]);
        let built_in =
            graph.realms.values().flat_map(|it| [it.everyone, it.identified, it.anonymous]);
        let principals = graph.principals.iter().map(|(.., principal)| principal.anywhere);
        (built_in.chain(principals).flatten())
            .chain(graph.domains.iter().map(|(.., vertex)| *vertex))
            .chain(graph.edges.iter().copied())
            .chain(granting)
            .chain(graph.triggers.iter().map(|trigger| trigger.vertex))
            .chain(self.program.index.holders.iter().map(|(vertex, _)| *vertex))
            .try_for_each(|vertex| self.check_vertex(vertex))
    }

    /// Checks the remaining tables, including those that refer to blocks. This must run after the
    /// blocks are verified.
    pub(super) fn check_references(&mut self) -> Checked {
        let program = self.program;
        // Check unreachable sets and realms too, because a listing shows them.
        program.sets.iter().try_for_each(|(set, _)| self.check_set(set).map(drop))?;
        program.roles.realms.iter().try_for_each(|(realm, _)| self.check_realm(realm).map(drop))?;
        require(!program.entries.is_empty(), "there is no entry")?;
        require(
            program.clauses.iter().all(|clause| clause.code.fits(program.code.len())),
            OUTSIDE,
        )?;
        require(program.outputs.iter().all(|slot| program.layout.slots.has(*slot)), OUTSIDE)?;
        program.lists.values().try_for_each(|list| self.check_constant(*list))?;
        require(
            program.rules.values().all(|rule| {
                self.is_origin(rule.origin) && rule.clauses.fits(program.clauses.len())
            }),
            OUTSIDE,
        )?;
        let entries = program.entries.iter().map(|(_, block)| *block);
        (entries.chain(program.rules.values().map(|rule| rule.block)))
            .try_for_each(|block| self.rule_block(block).map(drop))
    }

    pub(super) fn check_set(&mut self, set: SetId) -> Checked<u8> {
        require(
            self.program.sets.get(set).is_some_and(|set| set.rules.fits(self.program.rules.len())),
            OUTSIDE,
        )?;
        if let Some(height) = self.set_heights[set.index()] {
            return Ok(height);
        }
        let Set { rules, probes, .. } = self.program.sets[set];
        require(rules.range().len() <= self.rules_left, "a rule is in several sets")?;
        self.rules_left -= rules.range().len();
        let indexed = self.check_node(probes, self.program.rules.len(), 0)?;
        let height = indexed.max(self.check_whole_rules(rules.range().map(RuleId::new))?);
        self.set_heights[set.index()] = Some(height);
        Ok(height)
    }

    /// Checks the rules' full blocks and returns their greatest height. A trace bypasses the index
    /// and runs these blocks, so they count too.
    fn check_whole_rules(&self, mut rules: impl Iterator<Item = RuleId>) -> Checked<u8> {
        rules.try_fold(0, |height, rule| {
            Ok(self.rule_block(self.program.rules[rule].block)?.max(height))
        })
    }

    pub(super) fn check_realm(&mut self, realm: RealmId) -> Checked<u8> {
        let graph = &self.program.roles;
        require(graph.realms.has(realm), OUTSIDE)?;
        graph.realms[realm].layers.iter().try_fold(0, |height, layer| {
            let own = graph.realms.get(layer.realm).and_then(|realm| realm.layers.first());
            require(own.is_some_and(|own| own.triggers == layer.triggers), OUTSIDE)?;
            Ok(self.check_triggers(layer.realm, layer.triggers)?.max(height))
        })
    }

    fn check_triggers(&mut self, realm: RealmId, triggers: IdRange) -> Checked<u8> {
        if let Some(height) = self.realm_heights[realm.index()] {
            return Ok(height);
        }
        let graph = &self.program.roles;
        require(triggers.fits(graph.triggers.len()), OUTSIDE)?;
        let rules = graph.rules.len().min(self.program.rules.len());
        let mut height = 0;
        for triggered in triggers.of(&graph.triggers).iter().flat_map(|it| [it.grants, it.denials])
        {
            let all = self.fallbacks(triggered.all)?;
            height = height.max(self.check_candidates(all, rules)?);
            height = height.max(self.check_whole_rules(all.iter().map(|it| it.rule))?);
            height = height.max(self.check_node(triggered.root, rules, 0)?);
        }
        self.realm_heights[realm.index()] = Some(height);
        Ok(height)
    }

    /// Checks a subtree whose rule ids must be below `rules`, and returns the greatest height of
    /// its blocks.
    fn check_node(&mut self, node: IdRange, rules: usize, depth: usize) -> Checked<u8> {
        let probes = &self.program.index.probes;
        require(node.fits(probes.len()), OUTSIDE)?;
        let is_tree = depth <= MAX_INDEX_DEPTH && node.range().len() <= self.probes_left;
        require(is_tree, "the index is not a tree")?;
        self.probes_left -= node.range().len();
        check_inline_subtrees(node.of(probes))?;
        let mut height = 0;
        for probe in node.of(probes) {
            let leaves = match probe {
                Probe::Rule(candidate) => std::slice::from_ref(candidate),
                Probe::TypeGuard { rules, .. } => self.fallbacks(*rules)?,
                _ => &[],
            };
            height = height.max(self.check_candidates(leaves, rules)?);
            for child in self.check_probe(*probe)? {
                height = height.max(self.check_node(child, rules, depth + 1)?);
            }
        }
        Ok(height)
    }

    fn check_candidates(&mut self, candidates: &[Candidate], rules: usize) -> Checked<u8> {
        candidates.iter().try_fold(0, |height, candidate| {
            require(candidate.rule.index() < rules, OUTSIDE)?;
            Ok(self.rule_block(candidate.block)?.max(height))
        })
    }

    fn fallbacks(&mut self, rules: IdRange) -> Checked<&'p [Candidate]> {
        let all = &self.program.index.fallbacks;
        require(rules.fits(all.len()), OUTSIDE)?;
        require(rules.range().len() <= self.probes_left, "the index is not a tree")?;
        self.probes_left -= rules.range().len();
        Ok(rules.of(all))
    }

    /// Checks a probe, and returns the subtrees that it reaches through a table.
    fn check_probe(&self, probe: Probe) -> Checked<Vec<IdRange>> {
        let index = &self.program.index;
        let (slot, children) = match probe {
            Probe::Rule(_) | Probe::Word { .. } => return Ok(Vec::new()),
            Probe::Named { name, .. } => return self.check_constant(name).map(|()| Vec::new()),
            Probe::Prefiltered { .. } => {
                return require(false, "a prefilter is there too early").map(|()| Vec::new());
            }
            Probe::Holds { vertex, .. } => return self.check_vertex(vertex).map(|()| Vec::new()),
            Probe::Holders(holders) => {
                require(holders.fits(index.holders.len()), OUTSIDE)?;
                return Ok(holders.of(&index.holders).iter().map(|(_, child)| *child).collect());
            }
            Probe::Equals { slot, constant, .. } => {
                self.check_constant(constant).map(|()| (slot, Some(Vec::new())))?
            }
            Probe::Words { slot, .. }
            | Probe::TypeGuard { slot, .. }
            | Probe::Prefetch { slot, .. } => (slot, Some(Vec::new())),
            Probe::Switch { slot, switch } | Probe::SwitchItems { slot, switch } => {
                (slot, self.switch_cases.get(switch.index()).cloned())
            }
            Probe::Affixes { slot, affixes } => {
                let switch = index.affixes.get(affixes).map(|it| it.switch);
                (slot, switch.and_then(|switch| self.switch_cases.get(switch.index()).cloned()))
            }
            Probe::Infixes { slot, infixes } => {
                let infixes = index.infixes.get(infixes).filter(|it| it.automaton.is_some());
                let cases = infixes.map(|infixes| &infixes.cases);
                (slot, cases.map(|cases| cases.iter().map(|(_, child)| *child).collect()))
            }
        };
        let source = self.program.layout.slots.get(slot).map(|slot| &slot.source);
        require(!matches!(source, None | Some(Source::Computed(_))), OUTSIDE)?;
        require(children.is_some(), OUTSIDE).map(|()| children.unwrap_or_default())
    }
}

/// Checks that each inline subtree is contained in its parent, and that their nesting is within the
/// index's depth limit.
fn check_inline_subtrees(probes: &[Probe]) -> Checked {
    // A `Word` subtree nests inside its `Words` subtree, so one level of the tree can need two
    // entries.
    let mut ends = smallvec::SmallVec::<[usize; 2 * MAX_INDEX_DEPTH]>::new();
    for (position, probe) in probes.iter().enumerate().filter(|it| it.1.inline_length() > 0) {
        ends.truncate(ends.partition_point(|end| *end > position));
        let end = position + 1 + probe.inline_length() as usize;
        let fits = end <= ends.last().copied().unwrap_or(probes.len());
        require(fits && ends.len() < 2 * MAX_INDEX_DEPTH, "the index is not a tree")?;
        ends.push(end);
    }
    Ok(())
}
