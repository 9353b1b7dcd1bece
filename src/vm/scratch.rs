//! All the memory that a decision changes.

use std::fmt;

use bumpalo::Bump;

use super::bytecode::index::Candidate;
use super::filled::Hints;
use super::roles::RoleState;
use crate::base::limits::RETAINED_ARENA_BYTES;

/// Working memory for decisions. Keep one for each thread and reuse it, with any program: once it
/// has grown to fit, a decision allocates nothing.
///
/// ```
/// # #[cfg(feature = "spdl")] {
/// let program = lictor::Program::from_text("rules.spdl", "grant user ann read doc")?;
/// let request = lictor::Request::spdl().user("ann").action("read").resource("doc").build()?;
/// let mut scratch = lictor::Scratch::new();
/// for _ in 0..3 {
///     assert!(program.decide(&request, &mut scratch).is_allowed());
/// }
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Default)]
pub struct Scratch {
    pub(super) arena: Bump,
    pub(super) slot_positions: Vec<u32>,
    pub(super) hints: Hints,
    pub(super) candidates: Vec<Candidate>,
    pub(super) roles: RoleState,
}

impl Scratch {
    /// Creates an empty scratch, which grows as it is used.
    pub fn new() -> Self {
        Self::default()
    }

    /// Resets the scratch and returns its arena, for work other than a decision.
    pub(crate) fn spare_arena(&mut self) -> &Bump {
        self.reset();
        &self.arena
    }

    #[cold]
    fn shed(&mut self) {
        *self = Self::new();
    }

    #[inline(always)]
    pub(super) fn reset(&mut self) {
        if self.arena.allocated_bytes() > RETAINED_ARENA_BYTES {
            self.shed();
        }
        self.arena.reset();
        self.candidates.clear();
        self.roles.leave();
    }
}

impl fmt::Debug for Scratch {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Scratch").finish_non_exhaustive()
    }
}
