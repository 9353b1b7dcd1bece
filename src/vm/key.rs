//! Hash tables keyed by scalar values, which can be probed without allocating.
//!
//! Only policies fill these tables, so a fast hash with a fixed seed is safe.

use std::fmt;
use std::hash::{BuildHasher, Hasher};

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use smallvec::SmallVec;

use super::value::{Value, same_bytes};

/// A value in a form for which equal means identical.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Key<'a> {
    Bool(bool),
    Integer(i64),
    Text(&'a str),
}

impl<'a> Key<'a> {
    /// `None` for what equals no key, or equals keys of two kinds.
    #[inline]
    pub(crate) fn of(value: Value<'a>) -> Option<Self> {
        match value {
            Value::Text(text) => Some(Self::Text(text)),
            Value::Bool(truth) => Some(Self::Bool(truth)),
            Value::Dual(_) => None,
            _ => value.as_integer().map(Self::Integer),
        }
    }

    pub(crate) fn value(self) -> Value<'a> {
        match self {
            Self::Bool(truth) => Value::Bool(truth),
            Self::Integer(number) => Value::Integer(number),
            Self::Text(text) => Value::Text(text),
        }
    }

    /// A byte that UTF-8 never uses keeps the other kinds apart from text.
    #[inline]
    fn with_bytes<T>(self, use_bytes: impl FnOnce(&[u8]) -> T) -> T {
        let mut buffer = [0xff; 9];
        use_bytes(match self {
            Self::Text(text) => text.as_bytes(),
            Self::Bool(truth) => &buffer[..1 + usize::from(truth)],
            Self::Integer(number) => {
                buffer[1..].copy_from_slice(&number.to_le_bytes());
                &buffer
            }
        })
    }

    fn from_bytes(bytes: &'a [u8]) -> Self {
        match (str::from_utf8(bytes), bytes.last_chunk()) {
            (Ok(text), _) => Self::Text(text),
            (_, Some(number)) => Self::Integer(i64::from_le_bytes(*number)),
            _ => Self::Bool(bytes.len() == 2),
        }
    }
}

impl fmt::Display for Key<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value().fmt(formatter)
    }
}

/// Many small maps in one table, told apart by a `scope`. That spares each look-up the cache miss
/// on a table's own header, and the program an allocation for each map.
#[derive(Clone, Debug)]
pub(crate) struct KeyMap<T>(HashTable<Entry<T>>);

#[derive(Clone, Debug)]
struct Entry<T> {
    scope: u32,
    key: SmallVec<[u8; 24]>,
    value: T,
}

impl<T> Entry<T> {
    #[inline]
    fn is(&self, scope: u32, key: &[u8]) -> bool {
        self.scope == scope && same_bytes(&self.key, key)
    }
}

#[inline]
fn hash(scope: u32, key: &[u8]) -> u64 {
    let mut hasher = FixedState::with_seed(scope.into()).build_hasher();
    hasher.write(key);
    hasher.finish()
}

impl<T> Default for KeyMap<T> {
    fn default() -> Self {
        Self(HashTable::new())
    }
}

impl<T> KeyMap<T> {
    #[inline]
    pub(crate) fn get(&self, scope: u32, key: Key<'_>) -> Option<&T> {
        let entry = key.with_bytes(|key| self.0.find(hash(scope, key), |e| e.is(scope, key)))?;
        Some(&entry.value)
    }

    pub(crate) fn get_or_insert_with(
        &mut self,
        scope: u32,
        key: Key<'_>,
        value: impl FnOnce() -> T,
    ) -> &mut T {
        let entry = key.with_bytes(|key| {
            self.0
                .entry(hash(scope, key), |e| e.is(scope, key), |e| hash(e.scope, &e.key))
                .or_insert_with(|| Entry { scope, key: key.into(), value: value() })
        });
        &mut entry.into_mut().value
    }

    /// The entries, in no particular order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (u32, Key<'_>, &T)> {
        self.0.iter().map(|entry| (entry.scope, Key::from_bytes(&entry.key), &entry.value))
    }

    /// The values of scopes 0 to `scopes`, in no particular order.
    pub(crate) fn values_by_scope(&self, scopes: usize) -> Vec<Vec<T>>
    where
        T: Copy,
    {
        let mut groups = vec![Vec::new(); scopes];
        for entry in &self.0 {
            if let Some(group) = groups.get_mut(entry.scope as usize) {
                group.push(entry.value);
            }
        }
        groups
    }

    /// The entries of scopes 0 to `scopes`, each scope's in order of key.
    pub(crate) fn by_scope(&self, scopes: usize) -> Vec<Vec<(Key<'_>, &T)>> {
        let mut groups = vec![Vec::new(); scopes];
        for (scope, key, value) in self.iter() {
            if let Some(group) = groups.get_mut(scope as usize) {
                group.push((key, value));
            }
        }
        groups.iter_mut().for_each(|group| group.sort_unstable_by_key(|(key, _)| *key));
        groups
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_of_different_kinds_and_scopes_stay_apart() {
        let keys = [Key::Bool(false), Key::Bool(true), Key::Integer(-1), Key::Text("")];
        let mut map = KeyMap::default();
        for (position, key) in keys.into_iter().enumerate() {
            map.get_or_insert_with(1, key, || position);
        }
        for (position, key) in keys.into_iter().enumerate() {
            assert_eq!((map.get(0, key), map.get(1, key)), (None, Some(&position)));
        }
        assert!(map.by_scope(2)[1].iter().map(|(key, _)| *key).eq(keys));
    }

    #[test]
    fn equal_numbers_have_one_key() {
        assert_eq!(Key::of(Value::Double(-0.0)), Key::of(Value::Integer(0)));
        assert_eq!(Key::of(Value::Double(0.5)), None);
        assert_eq!(Key::of(Value::Double(i64::MAX as f64)), None);
    }
}
