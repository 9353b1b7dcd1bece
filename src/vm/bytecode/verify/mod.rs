//! Proves, once, what the machine then takes on trust:
//!
//! - every index is within its table;
//! - every jump stays within its block, and every path through a block ends in an outcome;
//! - the stack never runs short, has one depth at each instruction, and is empty at the end;
//! - a block runs only earlier blocks, and not so many inside each other as to endanger the native
//!   stack. The same goes for the index's subtrees and for slots.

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
    // The one count that no table's length stands for. Memory is reserved by it.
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
    /// How many blocks it may run inside each other, itself included. 0 where no block starts.
    height: u8,
    /// Whether it ends in a value, not an outcome.
    returns: bool,
}

struct Verifier<'p> {
    program: &'p Program,
    /// The blocks checked so far, by their first addresses.
    blocks: Vec<Block>,
    /// The greatest height of the computed slots that the instruction being checked reads.
    slot_height: u8,
    /// The heights of the indexes of sets and the triggers of realms, once they have been checked.
    set_heights: Vec<Option<u8>>,
    realm_heights: Vec<Option<u8>>,
    switch_cases: Vec<Vec<crate::base::table::IdRange>>,
    route_cases: Vec<Vec<Address>>,
    /// An index is a tree, so a walk of all indexes meets each probe at most once.
    probes_left: usize,
    /// Likewise, each rule is in at most one set.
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

    /// The height of a block that has been checked already.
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
