//! Finds the members of wide objects.
//!
//! An object keeps its members in written order, so a search is a scan. One that is scanned often
//! gets a sorted directory, so that to read all of its members does not take quadratic time.

use std::cell::RefCell;

use super::context::Context;
use super::error::Fallible;
use crate::base::shortcuts::Shortcut;
use crate::base::table::narrow;
use crate::value::{Member, Value, same_text};

/// Up to this many members, a scan costs no more than an instruction or two.
pub(crate) const NARROW: usize = 32;

/// After this many scans, they have cost about what a sort does.
const SCANS_BEFORE_SORTING: usize = 32;

const MEMBERS_PER_STEP: usize = 4;

/// The wide objects that a decision searched last, the latest first.
pub(super) type Directories<'a> = RefCell<[Directory<'a>; 8]>;

#[derive(Clone, Copy, Default)]
pub(super) struct Directory<'a> {
    members: &'a [Member<'a>],
    scans: usize,
    /// The members' positions in the order of their keys, once they are sorted.
    order: &'a [u32],
}

impl<'a> Context<'a> {
    /// An object's member, at the price of the search.
    #[inline]
    pub(crate) fn member(
        &mut self,
        object: Value<'a>,
        key: &str,
    ) -> Fallible<'a, Option<&'a Value<'a>>> {
        match object {
            Value::Object(members)
                if members.len() > NARROW && self.shortcuts.allow(Shortcut::Directories) =>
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
    ) -> Fallible<'a, Option<&'a Value<'a>>> {
        let arena = self.arena;
        let directories =
            *self.directories.get_or_insert_with(|| arena.alloc_with(RefCell::default));
        let recent = &mut *directories.borrow_mut();
        let directory = bring_forward(recent, members);
        if directory.scans < SCANS_BEFORE_SORTING {
            directory.scans += 1;
            self.spend(members.len() / MEMBERS_PER_STEP)?;
            return Ok(members.iter().find(|it| same_text(it.key, key)).map(|it| &it.value));
        }
        let halvings = members.len().ilog2() as usize;
        if directory.order.is_empty() {
            self.spend(members.len() * halvings)?;
            self.reserve::<u32>(members.len())?;
            let order = arena.alloc_slice_fill_with(members.len(), narrow);
            order.sort_unstable_by_key(|&position| members[position as usize].key);
            directory.order = order;
        }
        self.spend(halvings)?;
        let member = |position: &u32| &members[*position as usize];
        let found = directory.order.binary_search_by_key(&key, |position| member(position).key);
        Ok(found.ok().map(|place| &member(&directory.order[place]).value))
    }
}

/// Moves the object's directory to the front. A new one takes the place of the oldest.
fn bring_forward<'r, 'a>(
    recent: &'r mut [Directory<'a>],
    members: &'a [Member<'a>],
) -> &'r mut Directory<'a> {
    let known = recent.iter().position(|it| std::ptr::eq(it.members, members));
    let last = known.unwrap_or(recent.len() - 1);
    recent[..=last].rotate_right(1);
    if known.is_none() {
        recent[0] = Directory { members, ..Directory::default() };
    }
    &mut recent[0]
}
