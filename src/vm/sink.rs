//! Where a request's reader puts the values that policies read.
//!
//! This is a frontend's only view of the VM.

use super::bytecode::slots::Layout;
use super::filled::Filled;
use super::machine::Machine;
use crate::base::table::SlotId;
use crate::value::Value;

pub(crate) struct Sink<'s, 'a> {
    layout: &'a Layout,
    filled: &'s mut Filled<'a>,
}

impl<'a> Machine<'a> {
    #[inline]
    pub(crate) fn sink(&mut self) -> Sink<'_, 'a> {
        Sink { layout: &self.program.layout, filled: &mut self.filled }
    }
}

impl<'a> Sink<'_, 'a> {
    /// The slot for a member of the object in `parent`. `None` if no policy reads that member.
    #[inline]
    pub(crate) fn slot_for(&self, parent: SlotId, key: &str) -> Option<SlotId> {
        self.layout.find(parent, key)
    }

    /// Whether policies read the slot's value whole. If not, only its members have to be kept.
    #[inline]
    pub(crate) fn needs_whole(&self, slot: SlotId) -> bool {
        self.layout.slots[slot].is_read
    }

    #[inline]
    pub(crate) fn is_filled(&self, slot: SlotId) -> bool {
        self.filled.get(slot).is_some()
    }

    #[inline]
    pub(crate) fn fill(&mut self, slot: SlotId, value: &'a Value<'a>) {
        self.filled.set(slot, value);
    }

    /// Empties every slot, for a reader that has to start again.
    #[cold]
    pub(crate) fn clear(&mut self) {
        self.filled.clear();
    }
}
