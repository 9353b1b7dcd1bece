//! Slots: numbered locations for the values that a decision reads.
//!
//! The first slots are the fields of the request's format, and most others are members of an
//! earlier slot. A JSON reader fills these as it parses. A slot that is still empty is computed
//! when first read, and cached for the rest of the decision.

use serde::{Deserialize, Serialize};

use crate::base::table::{Address, Id, SlotId, Table};
use crate::builtins::Function;
use crate::value::TypeSet;
use crate::value::key::{Key, KeyMap};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Slot {
    /// The name by which a policy's author knows the value.
    pub(crate) name: Box<str>,
    pub(crate) source: Source,
    /// The types that the value can have.
    pub(crate) types: TypeSet,
    /// Whether the value itself is needed. If not, a JSON reader keeps only its members.
    pub(crate) is_read: bool,
    /// Whether `is_read` is set only by [`Layout::keep_shared_parents`], and no code reads the value.
    pub(crate) is_read_for_members: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Source {
    Field,
    Member {
        parent: SlotId,
        key: Box<str>,
        reach: Reach,
    },
    /// The result of applying a function that cannot fault to an earlier slot.
    Derived {
        from: SlotId,
        function: Function,
    },
    /// The value that a block returns.
    Computed(Address),
    /// Undefined until code stores something.
    Register,
}

/// The types of parent from which a member can be read. For any other parent, the member is
/// undefined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Reach {
    Objects,
    /// Objects and arrays. For an array, the result is an array of that member of each item.
    ObjectsAndArrays,
    /// Objects and strings. A string is first parsed as JSON.
    ObjectsAndJsonText,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Layout {
    pub(crate) slots: Table<SlotId, Slot>,
    /// The member slots, scoped by parent slot. Each key has up to one slot for each [`Reach`].
    members: KeyMap<[Option<SlotId>; 3]>,
}

impl Layout {
    pub(crate) fn new(fields: &[(&str, TypeSet)]) -> Self {
        let mut layout = Self::default();
        for &(name, types) in fields {
            layout.add(name, Source::Field, types);
        }
        layout
    }

    pub(crate) fn add(&mut self, name: &str, source: Source, types: TypeSet) -> SlotId {
        self.slots.push(Slot {
            name: name.into(),
            source,
            types,
            is_read: false,
            is_read_for_members: false,
        })
    }

    /// Returns the slot for `parent`'s member `key`, creating it if needed. `name` builds a new
    /// slot's name from its parent's name.
    pub(crate) fn member(
        &mut self,
        parent: SlotId,
        key: &str,
        reach: Reach,
        name: impl FnOnce(&str) -> String,
    ) -> SlotId {
        let known = self.members.get_or_insert_with(parent.0, Key::Text(key), Default::default);
        if let Some(slot) = known[reach as usize] {
            return slot;
        }
        known[reach as usize] = Some(SlotId::new(self.slots.len()));
        let name = name(&self.slots[parent].name);
        self.add(&name, Source::Member { parent, key: key.into(), reach }, TypeSet::ANY)
    }

    /// Has readers keep the whole of each value in which two slots share a key. A reader fills only
    /// one slot for a key, so both have to be worked out from the parent.
    pub(crate) fn keep_shared_parents(&mut self) {
        for slot in (0..self.slots.len()).map(SlotId::new) {
            if let Source::Member { parent, ref key, .. } = self.slots[slot].source
                && self.find(parent, key) != Some(slot)
                && !self.slots[parent].is_read
            {
                let parent = &mut self.slots[parent];
                (parent.is_read, parent.is_read_for_members) = (true, true);
            }
        }
    }

    /// Returns a slot for `parent`'s member `key`, or `None` if no policy reads that member.
    #[inline]
    pub(crate) fn find(&self, parent: SlotId, key: &str) -> Option<SlotId> {
        self.members
            .get(parent.0, Key::Text(key))
            .and_then(|slots| slots[0].or(slots[1]).or(slots[2]))
    }

    /// Returns every slot for `parent`'s member `key`. There is one for each `Reach` in use.
    pub(crate) fn find_all(&self, parent: SlotId, key: &str) -> impl Iterator<Item = SlotId> {
        self.members.get(parent.0, Key::Text(key)).copied().into_iter().flatten().flatten()
    }

    /// Whether the layout starts with exactly these fields, and has no other field slots.
    pub(crate) fn starts_with(&self, fields: &[(&str, TypeSet)]) -> bool {
        let is_field = |slot: &&Slot| matches!(slot.source, Source::Field);
        let names = self.slots.values().take_while(is_field).map(|slot| &*slot.name);
        names.eq(fields.iter().map(|(name, _)| *name))
            && self.slots.values().filter(is_field).count() == fields.len()
    }

    /// Returns the member slots that a reader can look up with [`Self::find`].
    pub(super) fn found_slots(&self) -> impl Iterator<Item = SlotId> {
        self.members.iter().flat_map(|(.., slots)| slots.iter().copied().flatten())
    }

    /// Whether the slot's name would mean something to a policy's author.
    pub(crate) fn is_named(&self, slot: SlotId) -> bool {
        !matches!(self.slots[slot].source, Source::Register)
    }

    /// Whether the slot keeps one value throughout a decision, and reading it has no fault or side
    /// effect.
    pub(crate) fn is_stable(&self, slot: SlotId) -> bool {
        match self.slots[slot].source {
            Source::Field => true,
            Source::Member { parent: from, .. } | Source::Derived { from, .. } => {
                self.is_stable(from)
            }
            Source::Computed(_) | Source::Register => false,
        }
    }
}
