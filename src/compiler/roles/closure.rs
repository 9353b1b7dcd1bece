//! Numbers the vertices of the role graph, and computes the transitive closure of its unconditional
//! grants.
//!
//! Roles are numbered in the order in which a depth-first search finishes them, with each cycle
//! kept together. The roles that the search first reached through a role then come just before it,
//! so a closure is a few runs of consecutive numbers. A chain of any length takes one run, where a
//! bitset or a list would grow with it.

use crate::base::shortcuts::{Shortcut, Shortcuts};
use crate::base::table::{Id, IdRange, Table, VertexId, narrow};
use crate::vm::bytecode::roles::{Links, Matrix, RoleGraph};

/// A role whose closure needs more runs than this keeps only its direct grants, which the VM walks.
/// That keeps memory linear in the number of roles, whatever the graph.
const MAX_RUNS: usize = 128;

/// Fills in the graph's vertices, and returns each vertex's new number. Roles come before
/// principals.
pub(super) fn link(
    grants: &[Vec<VertexId>],
    is_role: impl Fn(VertexId) -> bool,
    shortcuts: Shortcuts,
    graph: &mut RoleGraph,
) -> Table<VertexId, VertexId> {
    let (roles, principals): (Vec<_>, Vec<_>) =
        (0..grants.len()).map(VertexId::new).partition(|vertex| is_role(*vertex));
    let Search { finished: mut order, components, .. } = Search::run(grants, &roles);
    order.extend(principals);

    let mut numbers = Table::from(vec![VertexId::default(); grants.len()]);
    for (number, vertex) in order.iter().enumerate() {
        numbers[*vertex] = VertexId::new(number);
    }
    for vertex in order {
        let mut granted: Vec<_> =
            grants[vertex.index()].iter().map(|role| numbers[*role]).collect();
        granted.sort_unstable();
        granted.dedup();
        let grants = IdRange::append(&mut graph.edges, granted);
        graph.vertices.push(Links { grants, closure: IdRange::default() });
    }
    if shortcuts.allow(Shortcut::RoleMatrix) {
        graph.matrix = matrix(roles.len(), &components, graph);
    }
    if shortcuts.allow(Shortcut::RoleClosures) {
        components.into_iter().for_each(|component| close_component(component, graph));
    }
    numbers
}

fn matrix(roles: usize, components: &[IdRange], graph: &RoleGraph) -> Option<Matrix> {
    let mut matrix = Matrix::new(roles)?;
    for &component in components {
        let grants = |role| graph.vertices[VertexId::new(role)].grants.of(&graph.edges);
        matrix.close(component, component.range().flat_map(grants).copied());
    }
    Some(matrix)
}

/// Computes the closure that the roles of a component share. Every other role that they reach has a
/// lower number, so already has its closure if it can have one.
fn close_component(component: IdRange, graph: &mut RoleGraph) {
    let vertices = || component.range().map(VertexId::new);
    let mut runs = vec![component];
    for granted in vertices().flat_map(|vertex| graph.vertices[vertex].grants.of(&graph.edges)) {
        if granted.0 < component.start {
            match graph.vertices[*granted].closure.of(&graph.runs) {
                [] => return,
                closure => runs.extend_from_slice(closure),
            }
        }
    }
    runs.sort_unstable();
    runs.dedup_by(|next, run| {
        let touches = next.start <= run.end;
        if touches {
            run.end = run.end.max(next.end);
        }
        touches
    });
    if runs.len() <= MAX_RUNS {
        let closure = IdRange::append(&mut graph.runs, runs);
        vertices().for_each(|vertex| graph.vertices[vertex].closure = closure);
    }
}

/// Tarjan's search for strongly connected components. It uses an explicit stack, as chains of roles
/// can be long.
struct Search<'g> {
    grants: &'g [Vec<VertexId>],
    /// When each role was first reached, counting from 1. It is 0 for a role not yet reached, and
    /// `u32::MAX` for a finished one.
    reached: Vec<u32>,
    clock: u32,
    unfinished: Vec<VertexId>,
    finished: Vec<VertexId>,
    /// The strongly connected components, as ranges of `finished`.
    components: Vec<IdRange>,
}

struct Frame {
    role: VertexId,
    next_grant: usize,
    /// Tarjan's low-link: the earliest `reached` time of an unfinished role that this role is known
    /// to lead to.
    earliest: u32,
    /// Its position in `unfinished`.
    position: usize,
}

impl<'g> Search<'g> {
    fn run(grants: &'g [Vec<VertexId>], roles: &[VertexId]) -> Self {
        let mut search = Self {
            grants,
            reached: vec![0; grants.len()],
            clock: 0,
            unfinished: Vec::new(),
            finished: Vec::new(),
            components: Vec::new(),
        };
        // Starting from the roles that no role grants keeps each chain in one run.
        let mut inherited = vec![false; grants.len()];
        for granted in roles.iter().flat_map(|role| &grants[role.index()]) {
            inherited[granted.index()] = true;
        }
        for &role in roles.iter().filter(|role| !inherited[role.index()]).chain(roles) {
            if search.reached[role.index()] == 0 {
                search.explore(role);
            }
        }
        search
    }

    fn explore(&mut self, root: VertexId) {
        let mut path = vec![self.reach(root)];
        while let Some(frame) = path.last_mut() {
            if let Some(&granted) = self.grants[frame.role.index()].get(frame.next_grant) {
                frame.next_grant += 1;
                match self.reached[granted.index()] {
                    0 => path.push(self.reach(granted)),
                    time => frame.earliest = frame.earliest.min(time),
                }
                continue;
            }
            let earliest = frame.earliest;
            if earliest == self.reached[frame.role.index()] {
                self.finish(frame.position);
            }
            path.pop();
            if let Some(parent) = path.last_mut() {
                parent.earliest = parent.earliest.min(earliest);
            }
        }
    }

    fn reach(&mut self, role: VertexId) -> Frame {
        self.clock += 1;
        self.reached[role.index()] = self.clock;
        self.unfinished.push(role);
        Frame { role, next_grant: 0, earliest: self.clock, position: self.unfinished.len() - 1 }
    }

    fn finish(&mut self, position: usize) {
        let start = narrow(self.finished.len());
        for role in self.unfinished.drain(position..) {
            self.reached[role.index()] = u32::MAX;
            self.finished.push(role);
        }
        self.components.push(IdRange { start, end: narrow(self.finished.len()) });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn close(grants: &[Vec<VertexId>]) -> RoleGraph {
        let mut graph = RoleGraph::default();
        link(grants, |_| true, Shortcuts::default(), &mut graph);
        graph
    }

    #[test]
    fn a_chain_of_any_length_takes_one_run_a_role() {
        let mut grants: Vec<_> = (1..=100_000).map(|next| vec![VertexId(next)]).collect();
        grants.push(Vec::new());
        let graph = close(&grants);
        assert_eq!(graph.runs.len(), grants.len());
        assert_eq!(graph.runs.last(), Some(&IdRange { start: 0, end: 100_001 }));
    }

    #[test]
    fn a_scattered_closure_is_left_open_and_so_is_all_that_leads_to_it() {
        let leaves = 4 * narrow(MAX_RUNS);
        let mut grants = vec![Vec::new(); leaves as usize];
        grants.push((0..leaves).map(VertexId).collect());
        grants.push((0..leaves).step_by(2).map(VertexId).collect());
        grants.push(vec![VertexId(leaves + 1)]);
        let open = close(&grants).vertices.values().filter(|it| it.closure.is_empty()).count();
        assert_eq!(open, 2);
    }
}
