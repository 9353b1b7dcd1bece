//! The values that a decision's slots have so far.

use bumpalo::Bump;
use bumpalo::collections::Vec as ArenaVec;

use crate::base::table::{Id, SlotId, narrow};
use crate::value::{Member, Value, same_short_bytes, same_text};

/// The number of slots kept in a fixed array. Most programs have no more, and clearing this many is
/// quicker than tracking which are set.
const DENSE_SLOTS: usize = 48;

/// The loop that sets this many fields is unrolled. Any further ones take a slower path.
const UNROLLED_FIELDS: usize = 9;

/// The slots that have a value so far.
///
/// The first slots are in a fixed array, and the rest are in a sparse set: `positions` may hold
/// stale data from earlier decisions, and an entry is valid only if it points back to its slot. So
/// a decision pays only for the slots it touches.
pub(crate) struct Filled<'a> {
    dense: [Option<&'a Value<'a>>; DENSE_SLOTS],
    positions: &'a mut Vec<u32>,
    sparse: ArenaVec<'a, (SlotId, &'a Value<'a>)>,
}

impl<'a> Filled<'a> {
    #[inline]
    pub(crate) fn new(positions: &'a mut Vec<u32>, arena: &'a Bump) -> Self {
        Self { dense: [None; DENSE_SLOTS], positions, sparse: ArenaVec::new_in(arena) }
    }

    /// Like [`Self::get`], but returns `None` for any slot beyond the fixed array.
    #[inline(always)]
    pub(crate) fn get_dense(&self, slot: SlotId) -> Option<&'a Value<'a>> {
        *self.dense.get(slot.index())?
    }

    #[inline]
    pub(crate) fn get(&self, slot: SlotId) -> Option<&'a Value<'a>> {
        match self.dense.get(slot.index()) {
            Some(value) => *value,
            None => self.sparse_position(slot).map(|position| self.sparse[position].1),
        }
    }

    fn sparse_position(&self, slot: SlotId) -> Option<usize> {
        let position = *self.positions.get(slot.index())? as usize;
        (self.sparse.get(position)?.0 == slot).then_some(position)
    }

    #[inline]
    pub(crate) fn set(&mut self, slot: SlotId, value: &'a Value<'a>) {
        match self.dense.get_mut(slot.index()) {
            Some(entry) => *entry = Some(value),
            None => self.set_sparse(slot, value),
        }
    }

    /// Sets the slot only if it is in the fixed array, and returns whether it did.
    #[inline(always)]
    pub(crate) fn set_dense(&mut self, slot: SlotId, value: &'a Value<'a>) -> bool {
        self.dense.get_mut(slot.index()).map(|entry| *entry = Some(value)).is_some()
    }

    #[inline(never)]
    fn set_sparse(&mut self, slot: SlotId, value: &'a Value<'a>) {
        if let Some(position) = self.sparse_position(slot) {
            self.sparse[position].1 = value;
            return;
        }
        if self.positions.len() <= slot.index() {
            self.positions.resize(slot.index() + 1, 0);
        }
        self.positions[slot.index()] = narrow(self.sparse.len());
        self.sparse.push((slot, value));
    }

    #[inline]
    pub(crate) fn set_fields(&mut self, fields: &'a [Value<'a>]) {
        for position in 0..UNROLLED_FIELDS {
            let Some(field) = fields.get(position) else { return };
            self.dense[position] = Some(field);
        }
        if fields.len() > UNROLLED_FIELDS {
            self.set_further_fields(fields);
        }
    }

    #[cold]
    fn set_further_fields(&mut self, fields: &'a [Value<'a>]) {
        for (position, field) in fields.iter().enumerate().skip(UNROLLED_FIELDS) {
            self.set(SlotId::new(position), field);
        }
    }

    pub(crate) fn clear(&mut self) {
        self.dense = [None; DENSE_SLOTS];
        self.sparse.clear();
    }
}

/// For each slot, the position in its parent object at which the member was last found.
///
/// A caller's requests usually list their keys in the same order, so the hint is nearly always
/// right. The key is still compared, so a stale hint, or another program's, costs only a search.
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

    /// Looks up a member, trying the hinted position first. Returns undefined if there is no such
    /// member.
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
