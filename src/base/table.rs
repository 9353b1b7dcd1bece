//! Vectors indexed by 32-bit ids, with an id type for each so that they cannot be mixed up.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut, Range};

use serde::{Deserialize, Serialize};

pub(crate) trait Id: Copy {
    fn new(index: usize) -> Self;
    fn index(self) -> usize;
}

/// Converts a count or an index to `u32`, saturating. Sources are limited to far less than 4 GiB,
/// so it fits; if it ever did not, the verifier would reject the saturated index.
pub(crate) fn narrow(index: usize) -> u32 {
    u32::try_from(index).unwrap_or(u32::MAX)
}

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident),* $(,)?) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub(crate) struct $name(pub(crate) u32);

        impl Id for $name {
            #[inline]
            fn new(index: usize) -> Self {
                Self(narrow(index))
            }

            #[inline]
            fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

ids! {
    /// The position of an instruction in the program's code.
    Address,
    AffixesId,
    ConstantId,
    FileId,
    /// An attribute finder, together with the form in which policies call it.
    FinderId,
    /// A function that the host provides.
    FunctionId,
    InfixesId,
    /// A constant list, as a hash set.
    ListId,
    /// A role, or a principal that some policy names.
    VertexId,
    /// A policy as its author wrote it. It may have become several rules.
    OriginId,
    PatternId,
    /// A compiled query or schema.
    #[cfg_attr(not(feature = "queries"), allow(dead_code, reason = "only queries have such ids"))]
    QueryId,
    RealmId,
    RouteId,
    RuleId,
    SetId,
    SlotId,
    SwitchId,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Table<I, T> {
    items: Vec<T>,
    #[serde(skip)]
    id: PhantomData<I>,
}

impl<I, T> Default for Table<I, T> {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl<I, T> From<Vec<T>> for Table<I, T> {
    fn from(items: Vec<T>) -> Self {
        Self { items, id: PhantomData }
    }
}

impl<I, T> FromIterator<T> for Table<I, T> {
    fn from_iter<Items: IntoIterator<Item = T>>(items: Items) -> Self {
        Vec::from_iter(items).into()
    }
}

impl<I: Id, T> Table<I, T> {
    pub(crate) fn push(&mut self, item: T) -> I {
        self.items.push(item);
        I::new(self.items.len() - 1)
    }

    pub(crate) fn len(&self) -> usize {
        self.items.len()
    }

    pub(crate) fn get(&self, id: I) -> Option<&T> {
        self.items.get(id.index())
    }

    pub(crate) fn has(&self, id: I) -> bool {
        id.index() < self.items.len()
    }

    pub(crate) fn values(&self) -> std::slice::Iter<'_, T> {
        self.items.iter()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (I, &T)> {
        self.items.iter().enumerate().map(|(index, item)| (I::new(index), item))
    }
}

impl<I: Id, T> Index<I> for Table<I, T> {
    type Output = T;

    #[inline]
    fn index(&self, id: I) -> &T {
        &self.items[id.index()]
    }
}

impl<I: Id, T> IndexMut<I> for Table<I, T> {
    #[inline]
    fn index_mut(&mut self, id: I) -> &mut T {
        &mut self.items[id.index()]
    }
}

/// A range of indexes into a vector. Unlike `Range<usize>`, it is `Copy` and half the size.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct IdRange {
    pub(crate) start: u32,
    pub(crate) end: u32,
}

impl IdRange {
    /// Appends `items` to `vector` and returns the range that they occupy.
    pub(crate) fn append<T>(vector: &mut Vec<T>, items: impl IntoIterator<Item = T>) -> Self {
        let start = narrow(vector.len());
        vector.extend(items);
        Self { start, end: narrow(vector.len()) }
    }

    #[inline]
    pub(crate) fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    #[inline]
    pub(crate) fn of<T>(self, items: &[T]) -> &[T] {
        &items[self.range()]
    }

    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        self.start >= self.end
    }

    pub(crate) fn fits(self, length: usize) -> bool {
        self.start <= self.end && self.end as usize <= length
    }
}

impl OriginId {
    /// The origin of a rule that exists only for structure, and that no author wrote.
    pub(crate) const NONE: Self = Self(u32::MAX);
}
