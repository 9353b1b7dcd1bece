//! Traces the grants through which a subject holds its roles, for explanations.

use std::collections::{HashMap, VecDeque};

use crate::base::table::VertexId;
use crate::vm::bytecode::roles::Grant;
use crate::vm::machine::Machine;

/// For each role that the subject holds, the last grant of a shortest chain that leads to it.
pub(crate) struct Lineage {
    last_grants: HashMap<VertexId, Grant>,
    /// Every grant that is in force and whose holder the subject is or holds.
    pub(crate) grants: Vec<Grant>,
}

impl Machine<'_> {
    /// Returns the lineage of the roles resolved in this decision. It is empty if no test needed a
    /// role.
    pub(crate) fn lineage(&self) -> Lineage {
        let (mut lineage, all) = (
            Lineage { last_grants: HashMap::new(), grants: Vec::new() },
            &self.program.roles.grants,
        );
        let own = self.roles.own_vertices();
        let mut pending = VecDeque::from_iter(own.iter().copied());
        while let Some(holder) = pending.pop_front() {
            let from_holder = all[all.partition_point(|it| it.holder < holder)..]
                .iter()
                .take_while(|it| it.holder == holder);
            for grant in
                from_holder.filter(|grant| grant.rule.is_none_or(|rule| self.roles.applies(rule)))
            {
                lineage.grants.push(*grant);
                if self.is_known_to_hold(grant.role)
                    && !own.contains(&grant.role)
                    && !lineage.last_grants.contains_key(&grant.role)
                {
                    lineage.last_grants.insert(grant.role, *grant);
                    pending.push_back(grant.role);
                }
            }
        }
        lineage
    }
}

impl Lineage {
    /// Returns the chain of grants from one of the subject's own vertices to `role`. Empty if no
    /// grant leads there.
    pub(crate) fn chain(&self, role: VertexId) -> Vec<Grant> {
        let backwards = std::iter::successors(self.last_grants.get(&role), |grant| {
            self.last_grants.get(&grant.holder)
        });
        let mut chain: Vec<_> = backwards.copied().collect();
        chain.reverse();
        chain
    }
}
