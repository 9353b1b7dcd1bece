//! What the names in an expression stand for, and the registers that hold values for them.
//!
//! Registers are handed out like a stack. Documents run one after another, so all share them.

use super::wire::FIELDS;
use crate::base::table::{Id, SlotId};
use crate::compiler::Map;
use crate::compiler::ir::Kind;
use crate::compiler::module::Module;
use crate::value::Member;

pub(super) struct Scope<'a> {
    names: Map<&'a str, Kind<'a>>,
    /// Each bound name, with the binding that it shadows, so that it can be undone.
    bindings: Vec<(&'a str, Option<Kind<'a>>)>,
    registers: Vec<SlotId>,
    live_registers: usize,
    /// The register that `@` stands for.
    pub(super) current: Option<SlotId>,
}

/// A saved state of a scope, which `go_back` restores.
#[derive(Clone, Copy, Default)]
pub(super) struct Mark {
    bindings: usize,
    live_registers: usize,
    current: Option<SlotId>,
}

pub(super) fn is_reserved(name: &str) -> bool {
    FIELDS.iter().any(|(field, _)| *field == name)
}

impl<'a> Scope<'a> {
    pub(super) fn new(variables: &[Member<'a>]) -> Self {
        let constants =
            variables.iter().map(|variable| (variable.key, Kind::Constant(variable.value)));
        let fields = FIELDS
            .iter()
            .enumerate()
            .map(|(position, (name, _))| (*name, Kind::Slot(SlotId::new(position))));
        let names = constants.chain(fields).collect();
        Self {
            names,
            bindings: Vec::new(),
            registers: Vec::new(),
            live_registers: 0,
            current: None,
        }
    }

    pub(super) fn get(&self, name: &str) -> Option<Kind<'a>> {
        self.names.get(name).copied()
    }

    /// Returns names in scope, sorted so that a suggestion does not depend on the order of a hash
    /// table.
    pub(super) fn names(&self) -> Vec<&'a str> {
        const MAX_COMPARED: usize = 1000;
        let mut names: Vec<_> = self.names.keys().copied().take(MAX_COMPARED).collect();
        names.sort_unstable();
        names
    }

    pub(super) fn bind(&mut self, name: &'a str, value: Kind<'a>) {
        self.bindings.push((name, self.names.insert(name, value)));
    }

    /// Allocates a register, which stays reserved until the scope goes back to an earlier mark.
    pub(super) fn register(&mut self, module: &mut Module<'a>) -> SlotId {
        if self.live_registers == self.registers.len() {
            self.registers.push(module.register(&format!("local{}", self.registers.len())));
        }
        self.live_registers += 1;
        self.registers[self.live_registers - 1]
    }

    pub(super) fn mark(&self) -> Mark {
        Mark {
            bindings: self.bindings.len(),
            live_registers: self.live_registers,
            current: self.current,
        }
    }

    pub(super) fn go_back(&mut self, mark: Mark) {
        for (name, hidden) in self.bindings.drain(mark.bindings..).rev() {
            match hidden {
                Some(hidden) => self.names.insert(name, hidden),
                None => self.names.remove(name),
            };
        }
        (self.live_registers, self.current) = (mark.live_registers, mark.current);
    }

    pub(super) fn reset(&mut self) {
        self.go_back(Mark::default());
    }
}
