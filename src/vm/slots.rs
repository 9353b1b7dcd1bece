//! Slots: the parts of a request that policies read, each under a small number.
//!
//! The first slots are the fields of the request's format. The others are members of an earlier
//! slot. A JSON reader fills those as it meets them; in a built request each is looked up when it
//! is first read.

use bumpalo::Bump;
use bumpalo::collections::Vec as ArenaVec;

use super::key::{Key, KeyMap};
use super::table::{Id, SlotId, Table, narrow};
use super::value::{Kinds, Value};

#[derive(Clone, Debug)]
pub(crate) struct Slot {
    /// What a policy's author calls it.
    pub(crate) name: Box<str>,
    pub(crate) source: Source,
    /// What the request's reader lets it be.
    pub(crate) kinds: Kinds,
}

#[derive(Clone, Debug)]
pub(crate) enum Source {
    Field,
    Member { parent: SlotId, key: Box<str> },
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    pub(crate) slots: Table<SlotId, Slot>,
    /// Scoped by the parent.
    members: KeyMap<SlotId>,
}

impl Layout {
    pub(crate) fn new(fields: &[(&str, Kinds)]) -> Self {
        let slots = fields.iter().map(|&(name, kinds)| Slot {
            name: name.into(),
            source: Source::Field,
            kinds,
        });
        Self { slots: slots.collect(), members: KeyMap::default() }
    }

    /// The slot of `parent`'s member `key`, which is made and given `name` if it is new.
    pub(crate) fn member(
        &mut self,
        parent: SlotId,
        key: &str,
        name: impl FnOnce(&str) -> String,
    ) -> SlotId {
        *self.members.get_or_insert_with(parent.0, Key::Text(key), || {
            let name = name(&self.slots[parent].name).into();
            let source = Source::Member { parent, key: key.into() };
            self.slots.push(Slot { name, source, kinds: Kinds::ANY })
        })
    }

    /// `None` if no policy reads that member.
    #[inline]
    pub(crate) fn find(&self, parent: SlotId, key: &str) -> Option<SlotId> {
        self.members.get(parent.0, Key::Text(key)).copied()
    }
}

/// The slots that have a value so far.
///
/// This is a sparse set: `positions` may hold anything from earlier decisions, and an entry counts
/// only if it points back. So a decision pays for the slots that it touches, not for all there are.
pub(crate) struct Filled<'a> {
    positions: &'a mut [u32],
    entries: ArenaVec<'a, (SlotId, Value<'a>)>,
}

impl<'a> Filled<'a> {
    #[inline]
    pub(crate) fn new(layout: &Layout, positions: &'a mut Vec<u32>, arena: &'a Bump) -> Self {
        const USUAL_SLOTS: usize = 32;
        if positions.len() < layout.slots.len() {
            positions.resize(layout.slots.len(), 0);
        }
        Self { positions, entries: ArenaVec::with_capacity_in(USUAL_SLOTS, arena) }
    }

    #[inline]
    pub(crate) fn get(&self, slot: SlotId) -> Option<Value<'a>> {
        let &(owner, value) = self.entries.get(self.positions[slot.index()] as usize)?;
        (owner == slot).then_some(value)
    }

    #[inline]
    pub(crate) fn set(&mut self, slot: SlotId, value: Value<'a>) {
        let position = &mut self.positions[slot.index()];
        match self.entries.get_mut(*position as usize) {
            Some(entry) if entry.0 == slot => entry.1 = value,
            _ => {
                *position = narrow(self.entries.len());
                self.entries.push((slot, value));
            }
        }
    }

    pub(crate) fn clear(&mut self) {
        self.entries.clear();
    }
}
