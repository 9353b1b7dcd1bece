//! Slots: the values that a decision names, each under a small number.
//!
//! The first slots are the fields of the request's format, and most others are members of an earlier
//! slot. A JSON reader fills those as it meets them. Any slot that is still empty is worked out when
//! it is first read, and then kept for the rest of the decision.

use bumpalo::Bump;
use bumpalo::collections::Vec as ArenaVec;
use serde::{Deserialize, Serialize};

use super::key::{Key, KeyMap};
use super::operations::Function;
use super::table::{Address, Id, SlotId, Table, narrow};
use super::value::{Kinds, Member, Value, same_short_bytes, same_text};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Slot {
    /// What a policy's author calls it.
    pub(crate) name: Box<str>,
    pub(crate) source: Source,
    /// What it can be.
    pub(crate) kinds: Kinds,
    /// Whether code reads the value itself. If not, a JSON reader keeps only its members.
    pub(crate) is_read: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Source {
    Field,
    Member {
        parent: SlotId,
        key: Box<str>,
        reach: Reach,
    },
    /// The result of a function that cannot fault, of one earlier slot.
    Derived {
        from: SlotId,
        function: Function,
    },
    /// The value that a block returns.
    Computed(Address),
    /// Undefined until code stores something.
    Register,
}

/// The parents that can have a member. Of any other, it is undefined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Reach {
    Objects,
    /// That of an array is an array of that member of its items.
    ObjectsAndArrays,
    /// A string is first parsed as JSON.
    ObjectsAndJsonText,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Layout {
    pub(crate) slots: Table<SlotId, Slot>,
    /// Scoped by the parent: the slots for one key, by [`Reach`].
    members: KeyMap<[Option<SlotId>; 3]>,
}

impl Layout {
    pub(crate) fn new(fields: &[(&str, Kinds)]) -> Self {
        let mut layout = Self::default();
        for &(name, kinds) in fields {
            layout.add(name, Source::Field, kinds);
        }
        layout
    }

    pub(crate) fn add(&mut self, name: &str, source: Source, kinds: Kinds) -> SlotId {
        self.slots.push(Slot { name: name.into(), source, kinds, is_read: false })
    }

    /// The slot of `parent`'s member `key`. If it is new, `name` names it from its parent's name.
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
        // A reader fills one slot for a key. Two are both worked out from the whole parent.
        self.slots[parent].is_read |= known.iter().any(Option::is_some);
        known[reach as usize] = Some(SlotId::new(self.slots.len()));
        let name = name(&self.slots[parent].name);
        self.add(&name, Source::Member { parent, key: key.into(), reach }, Kinds::ANY)
    }

    /// `None` if no policy reads that member.
    #[inline]
    pub(crate) fn find(&self, parent: SlotId, key: &str) -> Option<SlotId> {
        self.members
            .get(parent.0, Key::Text(key))
            .and_then(|slots| slots[0].or(slots[1]).or(slots[2]))
    }

    /// Each slot for that member. Languages that reach it in different ways have one each.
    pub(crate) fn find_all(&self, parent: SlotId, key: &str) -> impl Iterator<Item = SlotId> {
        self.members.get(parent.0, Key::Text(key)).copied().into_iter().flatten().flatten()
    }

    /// Whether its first slots, and no others, are those fields.
    pub(crate) fn starts_with(&self, fields: &[(&str, Kinds)]) -> bool {
        let is_field = |slot: &&Slot| matches!(slot.source, Source::Field);
        let names = self.slots.values().take_while(is_field).map(|slot| &*slot.name);
        names.eq(fields.iter().map(|(name, _)| *name))
            && self.slots.values().filter(is_field).count() == fields.len()
    }

    /// The slots that a reader can come to by [`Self::find`].
    pub(super) fn found_slots(&self) -> impl Iterator<Item = SlotId> {
        self.members.iter().flat_map(|(.., slots)| slots.iter().copied().flatten())
    }

    /// Whether its name would mean something to a policy's author.
    pub(crate) fn is_named(&self, slot: SlotId) -> bool {
        !matches!(self.slots[slot].source, Source::Register)
    }

    /// Whether the slot is the same all through a decision, and reading it has no fault or effect.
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

/// Most programs have no more slots than this, and they are quicker to wipe than to track.
const NEAR_SLOTS: usize = 48;

/// No format has more fields, and with a bound the loop that sets them is unrolled.
const MOST_FIELDS: usize = 9;

/// The slots that have a value so far.
///
/// Those past the first few are a sparse set: `positions` may hold anything from earlier decisions,
/// and an entry counts only if it points back. So a decision pays only for the slots it touches.
pub(crate) struct Filled<'a> {
    near: [Option<&'a Value<'a>>; NEAR_SLOTS],
    positions: &'a mut Vec<u32>,
    far: ArenaVec<'a, (SlotId, &'a Value<'a>)>,
}

impl<'a> Filled<'a> {
    #[inline]
    pub(crate) fn new(positions: &'a mut Vec<u32>, arena: &'a Bump) -> Self {
        Self { near: [None; NEAR_SLOTS], positions, far: ArenaVec::new_in(arena) }
    }

    /// [`Self::get`], but `None` for any far slot.
    #[inline(always)]
    pub(crate) fn get_near(&self, slot: SlotId) -> Option<&'a Value<'a>> {
        *self.near.get(slot.index())?
    }

    #[inline]
    pub(crate) fn get(&self, slot: SlotId) -> Option<&'a Value<'a>> {
        match self.near.get(slot.index()) {
            Some(value) => *value,
            None => self.far_position(slot).map(|position| self.far[position].1),
        }
    }

    fn far_position(&self, slot: SlotId) -> Option<usize> {
        let position = *self.positions.get(slot.index())? as usize;
        (self.far.get(position)?.0 == slot).then_some(position)
    }

    #[inline]
    pub(crate) fn set(&mut self, slot: SlotId, value: &'a Value<'a>) {
        match self.near.get_mut(slot.index()) {
            Some(place) => *place = Some(value),
            None => self.set_far(slot, value),
        }
    }

    /// Says whether the slot is a near one. If not, it is not set.
    #[inline(always)]
    pub(crate) fn set_near(&mut self, slot: SlotId, value: &'a Value<'a>) -> bool {
        self.near.get_mut(slot.index()).map(|place| *place = Some(value)).is_some()
    }

    #[inline(never)]
    fn set_far(&mut self, slot: SlotId, value: &'a Value<'a>) {
        if let Some(position) = self.far_position(slot) {
            self.far[position].1 = value;
            return;
        }
        if self.positions.len() <= slot.index() {
            self.positions.resize(slot.index() + 1, 0);
        }
        self.positions[slot.index()] = narrow(self.far.len());
        self.far.push((slot, value));
    }

    #[inline]
    pub(crate) fn set_fields(&mut self, fields: &'a [Value<'a>]) {
        debug_assert!(fields.len() <= MOST_FIELDS);
        for position in 0..MOST_FIELDS {
            let Some(field) = fields.get(position) else { return };
            self.near[position] = Some(field);
        }
    }

    pub(crate) fn clear(&mut self) {
        self.near = [None; NEAR_SLOTS];
        self.far.clear();
    }
}

/// Where in its object each slot's member was last found.
///
/// One caller's requests list their keys in one order, so the first guess is nearly always right.
/// The key is still compared, so a stale hint, or another program's, costs only a search.
pub(crate) struct Hints([u8; Self::COUNT]);

impl Default for Hints {
    fn default() -> Self {
        Self([0; Self::COUNT])
    }
}

impl Hints {
    const COUNT: usize = 256;

    #[inline(always)]
    pub(super) fn guess<'a>(
        &self,
        slot: SlotId,
        members: &'a [Member<'a>],
        key: &str,
    ) -> Option<&'a Value<'a>> {
        let member = members.get(usize::from(self.0[slot.index() % Self::COUNT]))?;
        same_short_bytes(member.key.as_bytes(), key.as_bytes()).then_some(&member.value)
    }

    /// Undefined if there is no such member.
    #[inline(always)]
    pub(super) fn find<'a>(
        &mut self,
        slot: SlotId,
        members: &'a [Member<'a>],
        key: &str,
    ) -> &'a Value<'a> {
        self.guess(slot, members, key).unwrap_or_else(|| self.search(slot, members, key))
    }

    #[inline(never)]
    fn search<'a>(&mut self, slot: SlotId, members: &'a [Member<'a>], key: &str) -> &'a Value<'a> {
        let Some(position) = members.iter().position(|member| same_text(member.key, key)) else {
            return &Value::Undefined;
        };
        self.0[slot.index() % Self::COUNT] = u8::try_from(position).unwrap_or(0);
        &members[position].value
    }
}
