//! The subject's roles, as a fixpoint over the role rules.

use std::collections::BTreeSet;

use super::Evaluation;
use crate::base::table::{RealmId, VertexId};
use crate::builtins::error::{EvalError, EvalResult};
use crate::compiler::roles::Name;
use crate::vm::bytecode::outcome::Outcome;

type Vertices = BTreeSet<VertexId>;

#[derive(Clone, Copy, PartialEq)]
enum Effect {
    Grant,
    Deny,
}

impl<'a> Evaluation<'a> {
    /// Returns the vertices that the subject holds. A denied role is barred: it is not held, and
    /// grants no further roles. Among roles that are both held and denied, those that are still
    /// denied when none of them is held are barred first. If there are no such roles, all of them
    /// are barred.
    pub(super) fn resolve_roles(&mut self, realm: RealmId) -> EvalResult<'a, Vertices> {
        let own = self.own_vertices(realm);
        let mut barred = self.affected(realm, Effect::Deny, &own)?;
        loop {
            let held = self.reachable(realm, &own, &barred)?;
            let contested = &self.affected(realm, Effect::Deny, &held)? & &held;
            if contested.is_empty() {
                return Ok(held);
            }
            let uncontested = self.reachable(realm, &own, &(&barred | &contested))?;
            let settled = &self.affected(realm, Effect::Deny, &uncontested)? & &contested;
            barred.extend(if settled.is_empty() { contested } else { settled });
        }
    }

    /// Whether the principals and rules of `other` count in `realm`.
    fn sees(&self, realm: RealmId, other: RealmId) -> bool {
        other == realm || self.store.module.roles.realms[realm].parent == Some(other)
    }

    /// Returns the vertices of the subject's principals and built-in roles.
    fn own_vertices(&self, realm: RealmId) -> Vertices {
        let (roles, identities) = (&self.store.module.roles, self.input.identities);
        let [everyone, identified, anonymous] = roles.realms[realm].built_in;
        let built_in = [everyone, if identities.is_empty() { anonymous } else { identified }];
        let is_own = |name| match name {
            Name::Role(role) => built_in.contains(&role),
            Name::Principal(named) => identities.iter().any(|it| {
                (it.kind, it.name) == (named.kind, named.name)
                    && ["", it.domain].contains(&named.domain)
            }),
        };
        let vertices = roles.vertices.iter();
        let own = vertices.filter(|(_, (home, name))| self.sees(realm, *home) && is_own(*name));
        own.map(|(vertex, _)| vertex).collect()
    }

    /// Returns the vertices that are reachable from `own` through grants, without passing through a
    /// barred role.
    fn reachable(
        &mut self,
        realm: RealmId,
        own: &Vertices,
        barred: &Vertices,
    ) -> EvalResult<'a, Vertices> {
        let mut held = own - barred;
        loop {
            let next = &(own | &self.affected(realm, Effect::Grant, &held)?) - barred;
            if next == held {
                return Ok(held);
            }
            held = next;
        }
    }

    /// Returns the roles that rules with this `effect` directly grant or deny to `holders`.
    fn affected(
        &mut self,
        realm: RealmId,
        effect: Effect,
        holders: &Vertices,
    ) -> EvalResult<'a, Vertices> {
        let mut affected = Vertices::new();
        for rule in &self.store.module.roles.rules {
            let is_triggered = self.sees(realm, rule.realm)
                && rule.grants == (effect == Effect::Grant)
                && rule.holders.iter().any(|holder| holders.contains(holder));
            if !is_triggered {
                continue;
            }
            match self.rule(&rule.rule)? {
                (Outcome::NotApplicable, _) => {}
                (Outcome::Permit | Outcome::Deny, _) => affected.extend(rule.roles),
                (_, reasons) => {
                    let fault = reasons.iter().find_map(|reason| reason.fault);
                    self.reasons.extend(reasons);
                    return Err(fault.unwrap_or(&EvalError::Other("a role rule failed")));
                }
            }
        }
        Ok(affected)
    }
}
