//! Role rules in the IR, and how they become the program's role graph.
//!
//! All realms share one graph. A role that a parent realm names is one vertex for the parent and
//! all its children, and any other name is a vertex of its own realm alone. So a parent's rules are
//! stored once however many children it has. A child's grant *from* a shared role holds only in
//! that child, and so is a rule, not an edge.

mod closure;

use std::collections::BTreeMap;

use super::ir::{Ending, Rule};
use super::{CompiledRule, Compiler, Map};
use crate::base::shortcuts::{Shortcut, Shortcuts};
use crate::base::table::{Id, IdRange, RealmId, RuleId, Table, VertexId};
use crate::value::identity::{Identity, IdentityKind};
use crate::value::key::Key;
use crate::vm::bytecode::outcome::Outcome;
use crate::vm::bytecode::roles::{
    FewRoles, Grant, Layer, Principal, Realm, Trigger, TriggeredRules, principal_scope,
};

/// Each holder has its own index of rules. A rule with more holders than this is indexed as if it
/// had no clauses, and so runs in full.
const MAX_INDEXED_HOLDERS: usize = 64;

#[derive(Default)]
pub(crate) struct Roles<'a> {
    pub(crate) realms: Table<RealmId, RealmDefinition<'a>>,
    pub(crate) vertices: Table<VertexId, (RealmId, Name<'a>)>,
    ids: Map<(RealmId, Name<'a>), VertexId>,
    pub(crate) rules: Vec<RoleRule<'a>>,
}

#[derive(Clone, Copy)]
pub(crate) struct RealmDefinition<'a> {
    /// A realm whose role rules also apply in this one. All of its rules must be added before this
    /// realm's.
    pub(crate) parent: Option<RealmId>,
    /// The names of the built-in roles of every subject, of a subject with an identity, and of an
    /// anonymous subject.
    pub(crate) built_in: [&'a str; 3],
}

#[cfg_attr(not(all_languages), allow(dead_code, reason = "not every language has roles"))]
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Name<'a> {
    Role(&'a str),
    /// A principal. If its domain is empty, it matches in any domain.
    Principal(Identity<'a>),
}

#[derive(Clone, Copy)]
pub(crate) struct RoleRule<'a> {
    pub(crate) realm: RealmId,
    pub(crate) grants: bool,
    /// The rule is run if the subject is, or holds, one of these vertices.
    pub(crate) holders: &'a [VertexId],
    pub(crate) roles: &'a [VertexId],
    /// The grant or denial applies if this rule permits or denies. If the rule is indeterminate, so
    /// is the decision.
    pub(crate) rule: Rule<'a>,
}

#[cfg_attr(not(all_languages), allow(dead_code, reason = "not every language has roles"))]
impl<'a> Roles<'a> {
    pub(crate) fn realm(&mut self, definition: RealmDefinition<'a>) -> RealmId {
        self.realms.push(definition)
    }

    pub(crate) fn vertex(&mut self, realm: RealmId, name: Name<'a>) -> VertexId {
        self.find(realm, name).unwrap_or_else(|| {
            let vertex = self.vertices.push((realm, name));
            self.ids.insert((realm, name), vertex);
            vertex
        })
    }

    pub(crate) fn rule(&mut self, rule: RoleRule<'a>) {
        self.rules.push(rule);
    }

    fn find(&self, realm: RealmId, name: Name<'a>) -> Option<VertexId> {
        let parent = self.realms[realm].parent.filter(|_| matches!(name, Name::Role(_)));
        parent.into_iter().chain([realm]).find_map(|realm| self.ids.get(&(realm, name)).copied())
    }

    /// Whether `rule`'s grant to `holder` can be an edge of the graph: it is the same for every
    /// request that can reach `holder`.
    fn is_edge(&self, rule: &RoleRule<'a>, holder: VertexId, shortcuts: Shortcuts) -> bool {
        let body = rule.rule.body;
        let unconditional =
            body.clauses.is_empty() && matches!(body.ending, Ending::Decide(Outcome::Permit));
        rule.grants
            && unconditional
            && self.vertices[holder].0 == rule.realm
            && shortcuts.allow(Shortcut::RoleEdges)
    }
}

impl<'a> Compiler<'a> {
    pub(super) fn compile_roles(&mut self, roles: Roles<'a>) {
        let mut grants = vec![Vec::new(); roles.vertices.len()];
        for rule in &roles.rules {
            for holder in
                rule.holders.iter().filter(|holder| roles.is_edge(rule, **holder, self.shortcuts))
            {
                grants[holder.index()].extend_from_slice(rule.roles);
            }
        }
        let is_role = |vertex| matches!(roles.vertices[vertex].1, Name::Role(_));
        self.vertices = closure::link(&grants, is_role, self.shortcuts, &mut self.program.roles);
        let names_kind = self.name_vertices(&roles);
        let triggers = self.compile_triggers(&roles);
        for (id, definition) in roles.realms.iter() {
            let layers = [id].into_iter().chain(definition.parent).map(|realm| Layer {
                realm,
                names_kind: names_kind[realm.index()],
                triggers: triggers[realm.index()],
            });
            let [everyone, identified, anonymous] = (definition.built_in)
                .map(|name| roles.find(id, Name::Role(name)).map(|role| self.vertices[role]));
            let has_rules = layers.clone().any(|layer| !layer.triggers.is_empty());
            let realm =
                Realm { layers: layers.collect(), has_rules, everyone, identified, anonymous };
            self.program.roles.realms.push(realm);
        }
    }

    /// Fills the tables of role and principal names, and returns which kinds of principal each
    /// realm has.
    fn name_vertices(&mut self, roles: &Roles<'a>) -> Vec<[bool; IdentityKind::ALL.len()]> {
        let graph = &mut self.program.roles;
        let mut names_kind = vec![[false; IdentityKind::ALL.len()]; roles.realms.len()];
        let mut role_names = Vec::new();
        for (id, &(realm, name)) in roles.vertices.iter() {
            let vertex = self.vertices[id];
            let Identity { kind, name, domain } = match name {
                Name::Principal(identity) => identity,
                Name::Role(name) => {
                    role_names.push((vertex, name));
                    continue;
                }
            };
            names_kind[realm.index()][kind as usize] = true;
            let scope = principal_scope(realm, kind);
            let principal =
                graph.principals.get_or_insert_with(scope, Key::Text(name), Principal::default);
            if domain.is_empty() {
                principal.anywhere = Some(vertex);
                principal.roles = match self.shortcuts.allow(Shortcut::DirectRoles) {
                    true => FewRoles::new(graph.vertices[vertex].grants.of(&graph.edges)),
                    false => FewRoles::UNLISTED,
                };
                self.principals.insert(vertex, (realm, Identity { kind, name, domain }));
            } else {
                let domains = *principal.domains.get_or_insert(vertex.0);
                graph.domains.get_or_insert_with(domains, Key::Text(domain), || vertex);
            }
        }
        role_names.sort_unstable();
        graph.role_names = role_names.into_iter().map(|(_, name)| name.into()).collect();
        names_kind
    }

    /// Records the rule's grants in the program. A rule that is compiled must be compiled just
    /// after this call, which predicts its id.
    fn note_grants(&mut self, roles: &Roles<'a>, rule: &RoleRule<'a>) {
        let (id, origin) = (RuleId::new(self.program.rules.len()), rule.rule.origin);
        for &holder in rule.holders.iter().filter(|_| rule.grants) {
            let (conditional, holder) = (
                (!roles.is_edge(rule, holder, self.shortcuts)).then_some(id),
                self.vertices[holder],
            );
            let grants = rule.roles.iter().map(|role| Grant {
                holder,
                role: self.vertices[*role],
                origin,
                rule: conditional,
            });
            self.program.roles.grants.extend(grants);
        }
    }

    /// Compiles the rules that are not edges, and returns each realm's range of triggers.
    fn compile_triggers(&mut self, roles: &Roles<'a>) -> Vec<IdRange> {
        let shortcuts = self.shortcuts;
        let mut by_holder = vec![BTreeMap::<VertexId, [Vec<_>; 2]>::new(); roles.realms.len()];
        for rule in &roles.rules {
            self.note_grants(roles, rule);
            let mut holders =
                rule.holders.iter().filter(|it| !roles.is_edge(rule, **it, shortcuts)).peekable();
            if holders.peek().is_none() {
                continue;
            }
            let mut compiled = self.compile_rule(&rule.rule);
            if rule.holders.len() > MAX_INDEXED_HOLDERS {
                compiled.body.clauses = &[];
            }
            let graph = &mut self.program.roles;
            let affected = rule.roles.iter().map(|role| self.vertices[*role]);
            graph.rules.push(IdRange::append(&mut graph.edges, affected));
            for holder in holders {
                let lists =
                    by_holder[rule.realm.index()].entry(self.vertices[*holder]).or_default();
                lists[usize::from(rule.grants)].push(compiled);
            }
        }
        self.program.roles.grants.sort_by_key(|grant| grant.holder);
        let realms = by_holder.into_iter().map(|holders| {
            let triggers = holders.into_iter().map(|(vertex, rules)| {
                let [denials, grants] = rules.map(|rules| self.index_role_rules(&rules));
                Trigger { vertex, denials, grants }
            });
            let triggers: Vec<_> = triggers.collect();
            IdRange::append(&mut self.program.roles.triggers, triggers)
        });
        realms.collect()
    }

    fn index_role_rules(&mut self, rules: &[CompiledRule<'a>]) -> TriggeredRules {
        let root = self.build_index(rules);
        let whole = Vec::from_iter(rules.iter().map(|rule| self.whole(rule)));
        TriggeredRules {
            root: IdRange::append(&mut self.program.index.probes, root),
            all: IdRange::append(&mut self.program.index.fallbacks, whole),
        }
    }
}
