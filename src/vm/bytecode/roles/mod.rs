//! The role graph: who holds which role.
//!
//! Principals and roles are *vertices*, numbered so that the roles reachable from a role form a few
//! *runs* of consecutive ids. Those runs are the role's *closure*, and make cost independent of
//! depth. A principal stores only its direct grants, so that memory does not grow with users ×
//! roles. Grants that depend on the request, and all denials, are rules that a vertex *triggers*
//! when the subject reaches it.

mod matrix;

use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

pub(crate) use self::matrix::Matrix;
use crate::base::table::{Id, IdRange, OriginId, RealmId, RuleId, Table, VertexId};
use crate::value::identity::{Identity, IdentityKind};
use crate::value::key::{Key, KeyMap};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct RoleGraph {
    pub(crate) vertices: Table<VertexId, Links>,
    /// The roles are the first vertices, and these are their names.
    pub(crate) role_names: Table<VertexId, Box<str>>,
    /// The principals by name, scoped by [`principal_scope`].
    pub(crate) principals: KeyMap<Principal>,
    /// The vertices of a principal in specific domains, by domain name, scoped by
    /// [`Principal::domains`].
    pub(crate) domains: KeyMap<VertexId>,
    pub(crate) realms: Table<RealmId, Realm>,
    /// For each role rule, the range of `edges` with the roles that it grants or denies. Role rules
    /// are the program's first rules.
    pub(crate) rules: Table<RuleId, IdRange>,
    pub(crate) edges: Vec<VertexId>,
    pub(crate) runs: Vec<IdRange>,
    /// A second copy of the closures, which is quicker for testing a single role.
    pub(crate) matrix: Option<Matrix>,
    pub(crate) triggers: Vec<Trigger>,
    /// Sorted by holder. Only an explanation reads this.
    pub(crate) grants: Vec<Grant>,
}

/// A policy's grant of `role` to any subject that holds the vertex `holder`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Grant {
    pub(crate) holder: VertexId,
    pub(crate) role: VertexId,
    pub(crate) origin: OriginId,
    /// The rule that must apply for the grant to take effect. `None` for an unconditional grant.
    pub(crate) rule: Option<RuleId>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Links {
    /// A range of `edges`: the roles that this vertex grants unconditionally.
    pub(crate) grants: IdRange,
    /// A range of `runs`: this vertex and every role reachable through its grants. Empty if the
    /// grants must be walked instead.
    pub(crate) closure: IdRange,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Principal {
    /// The vertex that matches in any domain.
    pub(crate) anywhere: Option<VertexId>,
    pub(crate) domains: Option<u32>,
    /// An inline copy of the direct grants of `anywhere`, which saves two cache misses.
    pub(crate) roles: FewRoles,
}

/// A short inline list of roles, sized to fill a principal's cache line, or a marker that the roles
/// do not fit.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct FewRoles {
    count: u16,
    roles: [u16; 7],
}

impl FewRoles {
    /// The marker for roles that must be looked up in the graph.
    pub(crate) const UNLISTED: Self = Self { count: u16::MAX, roles: [0; 7] };

    pub(crate) fn new(all: &[VertexId]) -> Self {
        let mut few = Self::default();
        for (position, role) in all.iter().enumerate() {
            match (few.roles.get_mut(position), u16::try_from(role.0)) {
                (Some(entry), Ok(role)) => (*entry, few.count) = (role, few.count + 1),
                _ => return Self::UNLISTED,
            }
        }
        few
    }

    #[inline]
    fn get(&self) -> Option<&[u16]> {
        self.roles.get(..self.count.into())
    }
}

pub(crate) fn principal_scope(realm: RealmId, kind: IdentityKind) -> u32 {
    realm.0 * 4 + kind as u32
}

/// A namespace of principals and roles.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Realm {
    /// The realm itself, and the one whose role rules it borrows, if any.
    pub(crate) layers: SmallVec<[Layer; 2]>,
    /// Whether any layer has a trigger.
    pub(crate) has_rules: bool,
    /// Held by every subject.
    pub(crate) everyone: Option<VertexId>,
    /// Held by a subject that has an identity.
    pub(crate) identified: Option<VertexId>,
    /// Held by a subject that has no identity.
    pub(crate) anonymous: Option<VertexId>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Layer {
    pub(crate) realm: RealmId,
    /// For each [`IdentityKind`], whether the realm names any principal of that kind.
    pub(crate) names_kind: [bool; 3],
    /// A range of `triggers`, sorted by vertex.
    pub(crate) triggers: IdRange,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Trigger {
    pub(crate) vertex: VertexId,
    pub(crate) grants: TriggeredRules,
    pub(crate) denials: TriggeredRules,
}

/// The role rules that a vertex triggers: either its granting rules or its denying rules.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct TriggeredRules {
    /// The root node of the index over these rules.
    pub(crate) root: IdRange,
    /// All the rules, as a range of the index's fallbacks. A trace runs them all, to show the ones
    /// that do not apply.
    pub(crate) all: IdRange,
}

impl RoleGraph {
    /// Calls `found` for each of a subject's built-in roles and principals, with its direct grants
    /// if they are stored inline.
    #[inline(always)]
    pub(crate) fn find_own_vertices(
        &self,
        realm: &Realm,
        identities: &[Identity<'_>],
        mut found: impl FnMut(VertexId, Option<&[u16]>),
    ) {
        let mut add = |vertex: Option<VertexId>, roles| vertex.map(|vertex| found(vertex, roles));
        add(realm.everyone, None);
        add(if identities.is_empty() { realm.anonymous } else { realm.identified }, None);
        for layer in &realm.layers {
            for identity in identities.iter().filter(|each| layer.names_kind[each.kind as usize]) {
                let scope = principal_scope(layer.realm, identity.kind);
                if let Some(principal) = self.principals.get(scope, Key::Text(identity.name)) {
                    add(principal.anywhere, principal.roles.get());
                    if let Some(domains) = principal.domains {
                        add(self.in_domain(domains, identity.domain), None);
                    }
                }
            }
        }
    }

    #[inline(never)]
    fn in_domain(&self, domains: u32, domain: &str) -> Option<VertexId> {
        self.domains.get(domains, Key::Text(domain)).copied()
    }

    /// Returns each vertex's name as a policy would write it.
    pub(crate) fn vertex_names(&self) -> Vec<String> {
        let mut names: Vec<_> = self.role_names.values().map(|it| format!("role {it:?}")).collect();
        names.resize(self.vertices.len(), String::new());
        let domains = self.domains.by_scope(self.vertices.len());
        let types: HashMap<_, _> = (self.realms.iter())
            .flat_map(|(realm, _)| {
                IdentityKind::ALL.map(|kind| (principal_scope(realm, kind), kind))
            })
            .collect();
        for (scope, key, principal) in self.principals.iter() {
            let name = format!("{} {key}", types.get(&scope).map_or("", |kind| kind.name()));
            let scoped = principal.domains.and_then(|scope| domains.get(scope as usize));
            for (domain, vertex) in scoped.into_iter().flatten() {
                names[vertex.index()] = format!("{name} from {domain}");
            }
            if let Some(vertex) = principal.anywhere {
                names[vertex.index()] = name;
            }
        }
        names
    }
}

/// Returns the part of `sorted` whose vertices are in `run`.
#[inline]
pub(crate) fn within<T>(sorted: &[T], run: IdRange, vertex: impl Fn(&T) -> VertexId) -> &[T] {
    let rest = &sorted[sorted.partition_point(|item| vertex(item).0 < run.start)..];
    &rest[..rest.partition_point(|item| vertex(item).0 < run.end)]
}
