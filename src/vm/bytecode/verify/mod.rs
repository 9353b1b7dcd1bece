//! The verifier. It proves once what the VM then relies on without checking:
//!
//! - every index is within its table;
//! - every jump stays within its block, and every path through a block ends in an outcome;
//! - the stack never underflows, has one depth at each instruction, and is empty at the end;
//! - a block runs only earlier blocks, and blocks never nest deeply enough to overflow the native
//!   stack. The same holds for the index's subtrees and for slots.

mod code;
mod tables;
#[cfg(test)]
mod tests;

use std::fmt;

use super::Program;
use crate::base::table::{Address, Id};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct VerifyError {
    pub(crate) what: &'static str,
    pub(crate) address: Option<Address>,
}

impl fmt::Display for VerifyError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.what)
    }
}

type Checked<T = ()> = Result<T, VerifyError>;

fn require(holds: bool, what: &'static str) -> Checked {
    if holds { Ok(()) } else { Err(VerifyError { what, address: None }) }
}

pub(crate) fn verify(program: &Program) -> Checked {
    // `switches` is the only count that is not the length of a table. It sizes an allocation, so
    // bound it first.
    let index = &program.index;
    require(index.switches as usize <= index.probes.len(), "there are more switches than probes")?;
    let mut verifier = Verifier::new(program);
    verifier.check_slots()?;
    verifier.check_roles()?;
    verifier.check_blocks()?;
    verifier.check_references()
}

#[derive(Clone, Copy, Default)]
struct Block {
    /// The maximum nesting depth of blocks while this block runs, counting itself. 0 at an address
    /// where no block starts.
    height: u8,
    /// Whether the block ends with a value rather than an outcome.
    returns: bool,
}

struct Verifier<'p> {
    program: &'p Program,
    /// The blocks checked so far, indexed by start address.
    blocks: Vec<Block>,
    /// The greatest height of the computed slots that the instruction being checked reads.
    slot_height: u8,
    /// The cached height of each set's index and of each realm's triggers, once checked.
    set_heights: Vec<Option<u8>>,
    realm_heights: Vec<Option<u8>>,
    switch_cases: Vec<Vec<crate::base::table::IdRange>>,
    route_cases: Vec<Vec<Address>>,
    /// How many more probes and fallbacks may be visited. An index is a tree, so a walk of all
    /// indexes visits each at most once.
    probes_left: usize,
    /// How many more rules may be visited. Each rule is in at most one set.
    rules_left: usize,
}

impl<'p> Verifier<'p> {
    fn new(program: &'p Program) -> Self {
        let index = &program.index;
        Self {
            program,
            blocks: vec![Block::default(); program.code.len()],
            slot_height: 0,
            set_heights: vec![None; program.sets.len()],
            realm_heights: vec![None; program.roles.realms.len()],
            switch_cases: index.cases.values_by_scope(index.switches as usize),
            route_cases: program.route_cases.values_by_scope(program.routes.len()),
            probes_left: index.probes.len() + index.fallbacks.len(),
            rules_left: program.rules.len(),
        }
    }

    /// Checks that `address` starts an already verified block that ends as `returns` says, and
    /// returns its height.
    fn earlier_block(&self, address: Address, returns: bool) -> Checked<u8> {
        let block = self.blocks.get(address.index()).copied().unwrap_or_default();
        require(block.height > 0, "an address is not the start of an earlier block")?;
        require(block.returns == returns, "a block ends in a value or an outcome")
            .map(|()| block.height)
    }

    fn rule_block(&self, address: Address) -> Checked<u8> {
        self.earlier_block(address, false)
    }
}
