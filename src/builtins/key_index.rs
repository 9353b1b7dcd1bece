//! Looks up keys in objects that have many members.
//!
//! An object keeps its members in written order, so a lookup is a linear scan. An object that is
//! scanned often gets a sorted index, so that reading all of its members does not take quadratic
//! time.

use std::cell::RefCell;

use super::context::Context;
use super::error::EvalResult;
use crate::base::shortcuts::Shortcut;
use crate::base::table::narrow;
use crate::value::{Member, Value, same_text};

/// Up to this many members, a scan costs no more than an instruction or two.
pub(crate) const NARROW: usize = 32;

/// This many scans of an object cost about as much as sorting its keys.
const SCANS_BEFORE_SORTING: usize = 32;

const MEMBERS_PER_STEP: usize = 4;

/// The indexes of the wide objects that a decision searched most recently, the latest first.
pub(super) type KeyIndexes<'a> = RefCell<[KeyIndex<'a>; 8]>;

#[derive(Clone, Copy, Default)]
pub(super) struct KeyIndex<'a> {
    members: &'a [Member<'a>],
    scans: usize,
    /// The members' positions in the order of their keys, once they are sorted.
    order: &'a [u32],
}

impl<'a> Context<'a> {
    /// Returns the member `key` of an object, and charges fuel for the search.
    #[inline]
    pub(crate) fn member(
        &mut self,
        object: Value<'a>,
        key: &str,
    ) -> EvalResult<'a, Option<&'a Value<'a>>> {
        match object {
            Value::Object(members)
                if members.len() > NARROW && self.shortcuts.allow(Shortcut::KeyIndexes) =>
            {
                self.wide_member(members, key)
            }
            _ => Ok(object.member(key)),
        }
    }

    #[cold]
    fn wide_member(
        &mut self,
        members: &'a [Member<'a>],
        key: &str,
    ) -> EvalResult<'a, Option<&'a Value<'a>>> {
        let arena = self.arena;
        let key_indexes =
            *self.key_indexes.get_or_insert_with(|| arena.alloc_with(RefCell::default));
        let recent = &mut *key_indexes.borrow_mut();
        let index = move_to_front(recent, members);
        if index.scans < SCANS_BEFORE_SORTING {
            index.scans += 1;
            self.charge_fuel(members.len() / MEMBERS_PER_STEP)?;
            return Ok(members.iter().find(|it| same_text(it.key, key)).map(|it| &it.value));
        }
        let halvings = members.len().ilog2() as usize;
        if index.order.is_empty() {
            self.charge_fuel(members.len() * halvings)?;
            self.reserve::<u32>(members.len())?;
            let order = arena.alloc_slice_fill_with(members.len(), narrow);
            order.sort_unstable_by_key(|&position| members[position as usize].key);
            index.order = order;
        }
        self.charge_fuel(halvings)?;
        let member = |position: &u32| &members[*position as usize];
        let found = index.order.binary_search_by_key(&key, |position| member(position).key);
        Ok(found.ok().map(|rank| &member(&index.order[rank]).value))
    }
}

/// Moves the object's key index to the front of `recent`. If it has none, a new one replaces the
/// least recently used.
fn move_to_front<'r, 'a>(
    recent: &'r mut [KeyIndex<'a>],
    members: &'a [Member<'a>],
) -> &'r mut KeyIndex<'a> {
    let known = recent.iter().position(|it| std::ptr::eq(it.members, members));
    let last = known.unwrap_or(recent.len() - 1);
    recent[..=last].rotate_right(1);
    if known.is_none() {
        recent[0] = KeyIndex { members, ..KeyIndex::default() };
    }
    &mut recent[0]
}
