//! Hash tables keyed by scalar values, which can be probed without allocating.
//!
//! Only policies fill these tables, so a fast hash with a fixed seed is safe. They use linear
//! probing over the entries themselves, so that a key's bucket can be prefetched. A library's Swiss
//! table does not expose the bucket's address, and reads its control bytes first.

use std::fmt;
use std::hash::{BuildHasher, Hasher};

use foldhash::fast::FixedState;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Value;
use crate::base::table::narrow;

/// A scalar value in canonical form, so that equal values have identical keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) enum Key<'a> {
    Bool(bool),
    Integer(i64),
    Text(&'a str),
}

impl<'a> Key<'a> {
    /// Returns `None` for a value that equals no key, or that can equal keys of two different
    /// types.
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
}

impl fmt::Display for Key<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value().fmt(formatter)
    }
}

/// Many small maps in one table, distinguished by a `scope`. This saves each look-up the cache miss
/// on a separate table's header, and saves an allocation for each map.
#[derive(Clone, Debug)]
pub(crate) struct KeyMap<T> {
    /// The buckets. Their number is a power of two, and at most half are in use.
    entries: Vec<Entry<T>>,
    used: usize,
    /// The strings that are too long for an entry.
    long_texts: Vec<Box<str>>,
}

/// One bucket. A short key is stored inline, padded with zeros, so that it is compared as three
/// words with no branch and no further cache miss.
#[derive(Clone, Debug)]
struct Entry<T> {
    scope: u32,
    /// The key's tag: the length of a short string, or [`VACANT`], [`BOOL`], [`INTEGER`], or
    /// [`LONG`] plus an index into `long_texts`.
    form: u32,
    bytes: [[u8; 8]; 3],
    value: T,
}

type Words = [u64; 3];

const SHORT: usize = size_of::<Words>();
const VACANT: u32 = SHORT as u32 + 1;
const BOOL: u32 = VACANT + 1;
const INTEGER: u32 = BOOL + 1;
const LONG: u32 = INTEGER + 1;

impl<T> Entry<T> {
    #[inline(always)]
    fn words(&self) -> Words {
        self.bytes.map(u64::from_le_bytes)
    }

    #[inline(always)]
    fn is(&self, scope: u32, form: u32, words: Words) -> bool {
        let own = self.words();
        let difference = (own[0] ^ words[0]) | (own[1] ^ words[1]) | (own[2] ^ words[2]);
        difference | u64::from((self.scope ^ scope) | (self.form ^ form)) == 0
    }
}

/// Encodes a key as a tag and three words. A long string is encoded as [`LONG`] and its hash.
#[inline(always)]
fn pack(key: Key<'_>) -> (u32, Words) {
    match key {
        Key::Bool(truth) => (BOOL, [truth.into(), 0, 0]),
        Key::Integer(number) => (INTEGER, [number.cast_unsigned(), 0, 0]),
        Key::Text(text) if text.len() <= SHORT => (text.len() as u32, padded(text.as_bytes())),
        Key::Text(text) => (LONG, [hash_long(text), 0, 0]),
    }
}

/// Packs a short string into zero-padded words. It uses overlapping loads from both ends, because a
/// variable-length copy would be a function call.
#[inline(always)]
fn padded(bytes: &[u8]) -> Words {
    let length = bytes.len();
    let word = |at: usize| bytes[at..].first_chunk().map_or(0, |it| u64::from_le_bytes(*it));
    let half = |at: usize| bytes[at..].first_chunk().map_or(0, |it| u32::from_le_bytes(*it));
    if length > 8 {
        let rest = word(length - 8) >> (8 * (length.wrapping_neg() % 8));
        return if length > 16 { [word(0), word(8), rest] } else { [word(0), rest, 0] };
    }
    if length >= 4 {
        return [u64::from(half(0)) | u64::from(half(length - 4)) << (8 * (length - 4)), 0, 0];
    }
    let placed = |at: usize| bytes.get(at).map_or(0, |byte| u64::from(*byte) << (8 * at));
    [placed(0) | placed(1) | placed(2), 0, 0]
}

/// A string of up to eight bytes packed into one integer, padded with a byte that UTF-8 never uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Word(u64);

impl Word {
    #[inline(always)]
    pub(crate) fn of(text: &str) -> Option<Self> {
        let filling = || u64::MAX.unbounded_shl(8 * text.len() as u32);
        (text.len() <= 8).then(|| Self(padded(text.as_bytes())[0] | filling()))
    }
}

impl fmt::Display for Word {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bytes = self.0.to_le_bytes();
        Key::Text(bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid())).fmt(formatter)
    }
}

#[inline(never)]
fn hash_long(text: &str) -> u64 {
    FixedState::default().hash_one(text)
}

#[inline(always)]
fn hash(scope: u32, words: Words) -> u64 {
    let mut hasher = FixedState::with_seed(scope.into()).build_hasher();
    words.into_iter().for_each(|word| hasher.write_u64(word));
    hasher.finish()
}

impl<T> Default for KeyMap<T> {
    fn default() -> Self {
        Self { entries: Vec::new(), used: 0, long_texts: Vec::new() }
    }
}

impl<T: Copy + Default> KeyMap<T> {
    #[inline(always)]
    pub(crate) fn get(&self, scope: u32, key: Key<'_>) -> Option<&T> {
        if let Key::Text(text) = key
            && text.len() > SHORT
        {
            return self.get_long(scope, text);
        }
        let (form, words) = pack(key);
        let (_, entry) = self.probe(scope, words, |entry| entry.is(scope, form, words)).ok()?;
        Some(&entry.value)
    }

    /// Prefetches the key's bucket, if the table is too large to stay in the fastest CPU caches.
    #[inline(always)]
    pub(crate) fn prefetch(&self, scope: u32, key: Key<'_>) {
        const CACHED_ENTRIES: usize = 2048;
        if self.entries.len() > CACHED_ENTRIES {
            let position = hash(scope, pack(key).1) as usize & (self.entries.len() - 1);
            prefetch_index::prefetch_index(&self.entries, position);
        }
    }

    #[inline(never)]
    fn get_long(&self, scope: u32, text: &str) -> Option<&T> {
        self.find(scope, Key::Text(text)).ok().map(|position| &self.entries[position].value)
    }

    /// Returns `Ok` with the key's bucket, or `Err` with the bucket in which it would be inserted.
    fn find(&self, scope: u32, key: Key<'_>) -> Result<usize, usize> {
        let (form, words) = pack(key);
        let is_key = |entry: &Entry<T>| match key {
            Key::Text(text) if form == LONG => {
                entry.scope == scope
                    && entry.words() == words
                    && self.long_text(entry) == Some(text)
            }
            _ => entry.is(scope, form, words),
        };
        self.probe(scope, words, is_key).map(|(position, _)| position)
    }

    #[inline(always)]
    fn probe(
        &self,
        scope: u32,
        words: Words,
        is_wanted: impl Fn(&Entry<T>) -> bool,
    ) -> Result<(usize, &Entry<T>), usize> {
        let mut position = hash(scope, words) as usize;
        loop {
            position &= self.entries.len().wrapping_sub(1);
            match self.entries.get(position) {
                Some(entry) if is_wanted(entry) => return Ok((position, entry)),
                Some(entry) if entry.form != VACANT => position += 1,
                _ => return Err(position),
            }
        }
    }

    pub(crate) fn get_or_insert_with(
        &mut self,
        scope: u32,
        key: Key<'_>,
        value: impl FnOnce() -> T,
    ) -> &mut T {
        self.reserve(1);
        let position = self.find(scope, key).unwrap_or_else(|vacant| {
            let (mut form, words) = pack(key);
            if let (LONG, Key::Text(text)) = (form, key) {
                form += narrow(self.long_texts.len());
                self.long_texts.push(text.into());
            }
            let bytes = words.map(u64::to_le_bytes);
            self.entries[vacant] = Entry { scope, form, bytes, value: value() };
            self.used += 1;
            vacant
        });
        &mut self.entries[position].value
    }

    fn reserve(&mut self, more: usize) {
        let needed = 2 * (self.used + more);
        if needed <= self.entries.len() {
            return;
        }
        let vacant =
            Entry { scope: 0, form: VACANT, bytes: Default::default(), value: T::default() };
        let old = std::mem::replace(&mut self.entries, vec![vacant; needed.next_power_of_two()]);
        for entry in old.into_iter().filter(|entry| entry.form != VACANT) {
            if let Err(position) = self.probe(entry.scope, entry.words(), |_| false) {
                self.entries[position] = entry;
            }
        }
    }

    fn long_text(&self, entry: &Entry<T>) -> Option<&str> {
        self.long_texts.get(entry.form.checked_sub(LONG)? as usize).map(AsRef::as_ref)
    }

    fn occupied(&self) -> impl Iterator<Item = &Entry<T>> {
        self.entries.iter().filter(|entry| entry.form != VACANT)
    }

    /// The entries, in no particular order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (u32, Key<'_>, &T)> {
        self.occupied().map(|entry| {
            let key = match entry.form {
                BOOL => Key::Bool(entry.words()[0] == 1),
                INTEGER => Key::Integer(entry.words()[0].cast_signed()),
                LONG.. => Key::Text(self.long_text(entry).unwrap_or_default()),
                length => {
                    let bytes = &entry.bytes.as_flattened()[..length as usize];
                    Key::Text(str::from_utf8(bytes).unwrap_or_default())
                }
            };
            (entry.scope, key, &entry.value)
        })
    }

    /// Groups the values by scope, for each scope below `scopes`. The groups are unordered.
    pub(crate) fn values_by_scope(&self, scopes: usize) -> Vec<Vec<T>> {
        let mut groups = vec![Vec::new(); scopes];
        for entry in self.occupied() {
            if let Some(group) = groups.get_mut(entry.scope as usize) {
                group.push(entry.value);
            }
        }
        groups
    }

    /// Groups the entries by scope, for each scope below `scopes`. Each group is sorted by key.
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

/// Serialises as a sorted list, since hashes differ between platforms.
impl<T: Copy + Default + Serialize> Serialize for KeyMap<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut entries = Vec::from_iter(self.iter());
        entries.sort_unstable_by_key(|(scope, key, _)| (*scope, *key));
        entries.serialize(serializer)
    }
}

impl<'de, T: Copy + Default + Deserialize<'de>> Deserialize<'de> for KeyMap<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (entries, mut map) =
            (Vec::<(u32, Key<'de>, T)>::deserialize(deserializer)?, Self::default());
        map.reserve(entries.len());
        for (scope, key, value) in entries {
            map.get_or_insert_with(scope, key, || value);
        }
        Ok(map)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_of_different_types_and_scopes_stay_apart() {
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
    fn strings_of_any_length_differ_by_any_byte() {
        let mut texts = Vec::new();
        for length in 0..40 {
            texts.push("\0".repeat(length));
            texts.extend(
                (0..length).map(|at| "\0".repeat(at) + "a" + &"\0".repeat(length - at - 1)),
            );
        }
        let mut map = KeyMap::default();
        for (position, text) in texts.iter().enumerate() {
            assert_eq!(map.get(0, Key::Text(text)), None);
            assert_eq!(*map.get_or_insert_with(0, Key::Text(text), || position), position);
        }
        for (_, key, position) in map.iter() {
            assert_eq!((key, map.get(0, key)), (Key::Text(&texts[*position]), Some(position)));
        }
    }

    #[test]
    fn equal_numbers_have_one_key() {
        assert_eq!(Key::of(Value::Double(-0.0)), Key::of(Value::Integer(0)));
        assert_eq!(Key::of(Value::Double(0.5)), None);
        assert_eq!(Key::of(Value::Double(i64::MAX as f64)), None);
    }
}
