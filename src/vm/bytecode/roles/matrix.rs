//! Role closures as a bit matrix, for a graph with few enough roles.
//!
//! Most decisions test only a few roles, and testing a bit in the rows of the subject's direct
//! roles is quicker than collecting every role that it holds.

use serde::{Deserialize, Serialize};

use crate::base::table::{Id, IdRange, VertexId};

const BITS: usize = u64::BITS as usize;

/// The largest number of roles for a matrix. Memory is quadratic in the roles, and is 2 MiB at this
/// limit.
const MAX_ROLES: usize = 4096;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Matrix {
    roles: usize,
    row_length: usize,
    words: Vec<u64>,
}

impl Matrix {
    /// Creates a matrix with no bit set. Returns `None` if there are too many roles.
    pub(crate) fn new(roles: usize) -> Option<Self> {
        let row_length = roles.div_ceil(BITS);
        (roles <= MAX_ROLES).then(|| Self { roles, row_length, words: vec![0; roles * row_length] })
    }

    pub(crate) fn is_square(&self) -> bool {
        self.roles <= MAX_ROLES
            && self.row_length == self.roles.div_ceil(BITS)
            && self.words.len() == self.roles * self.row_length
    }

    /// Fills in the rows of a cycle's roles, so that each reaches the whole cycle and everything
    /// that the `granted` roles reach.
    pub(crate) fn close(&mut self, cycle: IdRange, granted: impl Iterator<Item = VertexId>) {
        let mut row = vec![0; self.row_length];
        cycle.range().for_each(|role| row[role / BITS] |= 1 << (role % BITS));
        for role in granted {
            let other = &self.words[role.index() * self.row_length..];
            row.iter_mut().zip(other).for_each(|(word, other)| *word |= other);
        }
        for role in cycle.range() {
            self.words[role * self.row_length..][..self.row_length].copy_from_slice(&row);
        }
    }

    /// Whether the vertex is a role. Roles are numbered first, and the other vertices are
    /// principals.
    #[inline]
    pub(crate) fn is_role(&self, vertex: VertexId) -> bool {
        vertex.index() < self.roles
    }

    #[inline]
    pub(crate) fn leads(&self, from: &[VertexId], to: VertexId) -> bool {
        let column = to.index() / BITS;
        let word = |role: &VertexId| self.words.get(role.index() * self.row_length + column);
        let merged = from.iter().filter_map(word).fold(0, |merged, word| merged | word);
        merged >> (to.index() % BITS) & 1 == 1
    }
}
