//! Resolves which vertices a subject holds.
//!
//! Let `held(D)` be the vertices reachable by grants from the subject's own vertices, without
//! entering a role in `D`. Initially `D` is the roles that the own vertices deny. A role in
//! `held(D)` is *contested* if a vertex in `held(D)` denies it. While there are contested roles,
//! those denied by an uncontested role are added to `D`; if there are none, all contested roles are
//! added.

use super::id_set::IdSet;
use crate::base::shortcuts::Shortcut;
use crate::base::table::{ConstantId, IdRange, RealmId, RuleId, VertexId};
use crate::builtins::error::{EvalError, EvalResult};
use crate::value::identity::{Identity, IdentityKind};
use crate::value::key::Key;
use crate::vm::bytecode::outcome::Outcome;
use crate::vm::bytecode::roles::{Realm, Trigger, TriggeredRules, principal_scope, within};
use crate::vm::machine::Machine;

/// With more own vertices and direct roles than this, computing all held roles is quicker than
/// using the matrix.
const MAX_ROOTS: usize = 16;

/// How far the subject's roles have been resolved in this decision.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Known {
    #[default]
    Nothing,
    /// Only `own` and `roots` are computed.
    Roots,
    /// `own` and the complete `held` set are computed.
    Everything,
}

#[derive(Debug, Default)]
pub(crate) struct RoleState {
    pub(crate) held: IdSet,
    realm: Option<RealmId>,
    known: Known,
    /// The subject's principals and built-in roles.
    own: Vec<VertexId>,
    /// The subject's built-in roles, and the roles granted directly to its principals.
    roots: Vec<VertexId>,
    pending: Vec<VertexId>,
    triggered: Vec<Trigger>,
    /// The roles that a walk may not enter, sorted.
    barred: Vec<VertexId>,
    /// The roles that the vertices of the last walk deny.
    denied: Vec<VertexId>,
    contested: Vec<VertexId>,
    /// The role rules that have run. Each runs at most once per decision, however many walks and
    /// vertices trigger it.
    rules_run: IdSet,
    rules_applying: IdSet,
    /// Whether `rules_run` and `rules_applying` are valid for this decision.
    has_run_rules: bool,
}

impl RoleState {
    #[inline]
    pub(crate) fn leave(&mut self) {
        self.realm = None;
        self.has_run_rules = false;
        self.known = Known::Nothing;
    }

    /// The subject's principals and built-in roles, if they have been looked up.
    pub(super) fn own_vertices(&self) -> &[VertexId] {
        if self.known != Known::Nothing && self.realm.is_some() { &self.own } else { &[] }
    }

    pub(super) fn applies(&self, rule: RuleId) -> bool {
        self.has_run_rules && self.rules_applying.contains(rule.0)
    }

    fn bar_denied(&mut self) {
        self.barred.append(&mut self.denied);
        self.barred.sort_unstable();
    }

    #[inline]
    fn bars_any(&self, runs: &[IdRange]) -> bool {
        !self.barred.is_empty()
            && runs.iter().any(|&run| !within(&self.barred, run, |role| *role).is_empty())
    }
}

impl<'a> Machine<'a> {
    /// Enters a realm. Without role rules resolution cannot fault, so it is deferred until a test
    /// needs a role.
    #[inline]
    pub(crate) fn enter(&mut self, realm: RealmId) -> EvalResult<'a, ()> {
        self.roles.realm = Some(realm);
        self.roles.known = Known::Nothing;
        let graph = &self.program.roles;
        if graph.realms[realm].has_rules {
            return self.settle_roles();
        }
        if let Some(Identity { kind, name, .. }) = self.identities.first()
            && self.context.shortcuts.allow(Shortcut::Prefetch)
        {
            graph.principals.prefetch(principal_scope(realm, *kind), Key::Text(name));
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn holds(&mut self, vertex: VertexId) -> EvalResult<'a, bool> {
        if self.roles.known == Known::Nothing {
            self.find_roots()?;
        }
        Ok(self.is_known_to_hold(vertex))
    }

    /// Whether the subject is the principal of that realm, kind and name, in any domain.
    #[inline(never)]
    pub(crate) fn is_named(
        &mut self,
        realm: RealmId,
        kind: IdentityKind,
        name: ConstantId,
    ) -> EvalResult<'a, bool> {
        let borrows = |own: RealmId| {
            self.program.roles.realms[own].layers.iter().any(|layer| layer.realm == realm)
        };
        self.context.charge_fuel(self.identities.len())?;
        let mut identities = self.identities.iter();
        Ok(identities.any(|it| it.kind == kind && self.is_text(name, it.name))
            && self.roles.realm.is_some_and(|own| own == realm || borrows(own)))
    }

    #[inline]
    pub(super) fn is_known_to_hold(&self, vertex: VertexId) -> bool {
        let roles = &*self.roles;
        match &self.program.roles.matrix {
            Some(matrix) if roles.known == Known::Roots => match matrix.is_role(vertex) {
                true => matrix.leads(&roles.roots, vertex),
                false => roles.own.contains(&vertex),
            },
            _ => roles.held.contains(vertex.0),
        }
    }

    /// Finds the subject's own vertices and direct roles. Only a realm without role rules gets
    /// here: any other is fully resolved on entry.
    #[inline(never)]
    fn find_roots(&mut self) -> EvalResult<'a, ()> {
        let graph = &self.program.roles;
        let (Some(realm), Some(matrix)) = (self.roles.realm, &graph.matrix) else {
            return self.resolve_roles();
        };
        let RoleState { own, roots, known, .. } = &mut *self.roles;
        own.clear();
        roots.clear();
        graph.find_own_vertices(
            &graph.realms[realm],
            self.identities,
            #[inline(always)]
            |vertex, inline_roles| {
                own.push(vertex);
                match inline_roles {
                    Some(roles) => {
                        roles.iter().for_each(|role| roots.push(VertexId(u32::from(*role))))
                    }
                    None if matrix.is_role(vertex) => roots.push(vertex),
                    None => roots.extend(
                        graph.vertices[vertex].grants.of(&graph.edges).iter().take(MAX_ROOTS),
                    ),
                }
            },
        );
        // This also detects grants truncated by `take` above, because their vertex adds one to the
        // count.
        if own.len() + roots.len() > MAX_ROOTS {
            return self.resolve_roles();
        }
        *known = Known::Roots;
        Ok(())
    }

    /// The names of the roles that the subject holds, other than the built-in ones, sorted.
    #[cfg_attr(not(all_languages), allow(dead_code, reason = "not every language has roles"))]
    pub(crate) fn held_roles(&mut self) -> EvalResult<'a, Vec<&'a str>> {
        self.settle_roles()?;
        let graph = &self.program.roles;
        let built_in = self.roles.realm.map(|realm| {
            let realm = &graph.realms[realm];
            [realm.everyone, realm.identified, realm.anonymous]
        });
        let mut names: Vec<&str> = (self.roles.held.runs().iter())
            .flat_map(|run| (run.start..run.end).map(VertexId))
            .filter(|&vertex| !built_in.unwrap_or_default().contains(&Some(vertex)))
            .filter_map(|vertex| graph.role_names.get(vertex).map(AsRef::as_ref))
            .collect();
        names.sort_unstable();
        names.dedup();
        Ok(names)
    }

    #[inline]
    pub(crate) fn settle_roles(&mut self) -> EvalResult<'a, ()> {
        if self.roles.known == Known::Everything { Ok(()) } else { self.resolve_roles() }
    }

    #[inline(never)]
    fn resolve_roles(&mut self) -> EvalResult<'a, ()> {
        let graph = &self.program.roles;
        self.roles.known = Known::Everything;
        self.roles.barred.clear();
        let Some(realm) = self.roles.realm.map(|realm| &graph.realms[realm]) else {
            self.roles.held.reset(0);
            return Ok(());
        };
        self.roles.own.clear();
        graph.find_own_vertices(realm, self.identities, |vertex, _| self.roles.own.push(vertex));
        if realm.has_rules { self.resolve_with_rules(realm) } else { self.walk(realm) }
    }

    fn resolve_with_rules(&mut self, realm: &Realm) -> EvalResult<'a, ()> {
        let rules = self.program.roles.rules.len();
        self.roles.has_run_rules = true;
        self.roles.rules_run.reset(rules);
        self.roles.rules_applying.reset(rules);
        self.bar_directly_denied_roles(realm)?;
        loop {
            self.walk(realm)?;
            let RoleState { held, denied, contested, .. } = &mut *self.roles;
            denied.retain(|role| held.contains(role.0));
            if denied.is_empty() {
                return Ok(());
            }
            denied.sort_unstable();
            contested.clone_from(denied);
            self.roles.bar_denied();
            self.context.charge_fuel(self.roles.barred.len())?;

            self.walk(realm)?;
            let RoleState { barred, denied, contested, .. } = &mut *self.roles;
            denied.retain(|role| contested.binary_search(role).is_ok());
            if !denied.is_empty() {
                barred.retain(|role| contested.binary_search(role).is_err());
                self.roles.bar_denied();
            }
        }
    }

    fn bar_directly_denied_roles(&mut self, realm: &Realm) -> EvalResult<'a, ()> {
        self.roles.denied.clear();
        for position in 0.. {
            let Some(&vertex) = self.roles.own.get(position) else { break };
            let run = IdRange { start: vertex.0, end: vertex.0 + 1 };
            for trigger in realm.triggers(&self.program.roles.triggers, run) {
                self.apply_role_rules(trigger.denials, |roles| &mut roles.denied)?;
            }
        }
        self.roles.bar_denied();
        Ok(())
    }

    /// Sets `held` to `held(barred)`, and `denied` to the roles that the held vertices deny.
    fn walk(&mut self, realm: &Realm) -> EvalResult<'a, ()> {
        let roles = &mut *self.roles;
        roles.held.reset(self.program.roles.vertices.len());
        roles.denied.clear();
        roles.triggered.clear();
        roles.pending.clone_from(&roles.own);
        loop {
            while let Some(vertex) = self.roles.pending.pop() {
                self.reach(realm, vertex)?;
            }
            let Some(trigger) = self.roles.triggered.pop() else { return Ok(()) };
            self.apply_role_rules(trigger.grants, |roles| &mut roles.pending)?;
            self.apply_role_rules(trigger.denials, |roles| &mut roles.denied)?;
        }
    }

    #[inline]
    fn reach(&mut self, realm: &Realm, vertex: VertexId) -> EvalResult<'a, ()> {
        let (graph, roles) = (&self.program.roles, &mut *self.roles);
        let alone = [IdRange { start: vertex.0, end: vertex.0 + 1 }];
        if roles.held.contains(vertex.0) || roles.bars_any(&alone) {
            return Ok(());
        }
        let links = graph.vertices[vertex];
        let mut runs = links.closure.of(&graph.runs);
        // A closure that contains a barred role may include roles reachable only through it, so
        // walk the direct grants instead.
        if runs.is_empty() || roles.bars_any(runs) {
            runs = &alone;
            roles.pending.extend_from_slice(links.grants.of(&graph.edges));
        }
        if realm.has_rules {
            for trigger in runs.iter().flat_map(|&run| realm.triggers(&graph.triggers, run)) {
                self.context.charge_fuel(1)?;
                if !roles.held.contains(trigger.vertex.0) {
                    roles.triggered.push(*trigger);
                }
            }
        }
        runs.iter().for_each(|&run| roles.held.insert_run(run));
        self.context.charge_fuel(runs.len() + links.grants.range().len())
    }

    /// Runs the role rules that can match, and appends the roles of each rule that applies to
    /// `list`.
    fn apply_role_rules(
        &mut self,
        rules: TriggeredRules,
        list: fn(&mut RoleState) -> &mut Vec<VertexId>,
    ) -> EvalResult<'a, ()> {
        let (graph, first) = (&self.program.roles, self.candidates.len());
        if self.trace.is_some() { self.fall_back(rules.all) } else { self.select(rules.root) }?;
        for position in first..self.candidates.len() {
            let candidate = self.candidates[position];
            if !self.roles.rules_run.contains(candidate.rule.0) {
                self.roles.rules_run.insert(candidate.rule.0);
                let reason = self.run_rule(candidate)?;
                match reason.outcome {
                    Outcome::NotApplicable => {}
                    Outcome::Permit | Outcome::Deny => {
                        self.roles.rules_applying.insert(candidate.rule.0);
                    }
                    _ => {
                        self.candidates.truncate(first);
                        self.reasons.push(reason);
                        return Err(reason
                            .fault
                            .unwrap_or(&EvalError::Other("a role rule failed")));
                    }
                }
            }
            if self.roles.rules_applying.contains(candidate.rule.0) {
                let roles = graph.rules[candidate.rule].of(&graph.edges);
                self.context.charge_fuel(roles.len())?;
                list(self.roles).extend_from_slice(roles);
            }
        }
        self.candidates.truncate(first);
        Ok(())
    }
}

impl Realm {
    fn triggers<'g>(&self, all: &'g [Trigger], run: IdRange) -> impl Iterator<Item = &'g Trigger> {
        let layers = self.layers.iter();
        layers.flat_map(move |layer| within(layer.triggers.of(all), run, |trigger| trigger.vertex))
    }
}
