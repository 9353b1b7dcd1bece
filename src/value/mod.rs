//! The values that bytecode computes with.
//!
//! A value is `Copy` and owns nothing: it borrows from the request's bytes, the program's constants
//! or the arena. It is three words, as a tag and a `&str` cannot be packed into two in safe Rust.

pub(crate) mod decimal;
pub(crate) mod extension;
pub(crate) mod identity;
pub(crate) mod json;
pub(crate) mod key;
pub(crate) mod number;
pub(crate) mod owned;
pub(crate) mod time;
pub(crate) mod type_set;

use std::fmt;

pub(crate) use self::type_set::TypeSet;
use bumpalo::Bump;

use self::decimal::{Decimal, is_exact_whole};
use self::extension::Extension;
use crate::base::short_text::ShortText;

#[derive(Clone, Copy, Debug, Default)]
// With a word-sized tag, a type test is one instruction and a copy is aligned.
#[repr(u64)]
pub(crate) enum Value<'a> {
    /// No value: a missing attribute, or the result of an operation that selects nothing.
    #[default]
    Undefined,
    Null,
    Bool(bool),
    Integer(i64),
    Double(f64),
    Decimal(Decimal<'a>),
    Text(&'a str),
    Array(&'a [Value<'a>]),
    /// Members in written order, no two with the same key.
    Object(&'a [Member<'a>]),
    /// Acts as its string when compared with a string, and as its number with anything else.
    Dual(&'a Dual<'a>),
    Extension(Extension<'a>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Member<'a> {
    pub(crate) key: &'a str,
    pub(crate) value: Value<'a>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Dual<'a> {
    pub(crate) text: &'a str,
    pub(crate) number: f64,
}

impl<'a> Value<'a> {
    #[inline]
    pub(crate) fn value_type(self) -> TypeSet {
        match self {
            Self::Undefined => TypeSet::UNDEFINED,
            Self::Null => TypeSet::NULL,
            Self::Bool(_) => TypeSet::BOOL,
            Self::Integer(_) | Self::Double(_) | Self::Decimal(_) => TypeSet::NUMBER,
            Self::Text(_) => TypeSet::TEXT,
            Self::Array(_) => TypeSet::ARRAY,
            Self::Object(_) => TypeSet::OBJECT,
            Self::Extension(Extension::Int(_)) => TypeSet::NUMBER,
            Self::Dual(_) | Self::Extension(_) => TypeSet::OTHER,
        }
    }

    /// Whether the value has one of these types. Strings are the commonest case, so they are tested
    /// first, which avoids a jump table.
    #[inline(always)]
    pub(crate) fn is_of(&self, types: TypeSet) -> bool {
        matches!(self, Self::Text(_)) && types.includes(TypeSet::TEXT)
            || types.includes(self.value_type())
    }

    #[inline]
    pub(crate) fn as_double(self) -> Option<f64> {
        match self {
            Self::Double(number) => Some(number),
            Self::Integer(number) => Some(number as f64),
            Self::Decimal(number) => Some(number.to_double()),
            Self::Extension(Extension::Int(number)) => Some(number.into()),
            Self::Dual(dual) => Some(dual.number),
            _ => None,
        }
    }

    /// The value as an integer, if it is a number with no fraction that fits.
    #[inline]
    pub(crate) fn as_integer(self) -> Option<i64> {
        const LIMIT: f64 = -(i64::MIN as f64);
        match self {
            Self::Integer(number) => Some(number),
            Self::Decimal(number) => number.to_integer(),
            Self::Extension(Extension::Int(number)) => Some(number.into()),
            _ => {
                let number = self.as_double()?;
                (number as i64 as f64 == number && number < LIMIT).then_some(number as i64)
            }
        }
    }

    /// The value as an unsigned integer, if it is a number with no fraction that fits.
    pub(crate) fn as_unsigned(self) -> Option<u64> {
        match self {
            Self::Decimal(number) => number.to_unsigned(),
            Self::Double(number) if is_exact_whole(number) => (number as i128).try_into().ok(),
            _ => self.as_integer()?.try_into().ok(),
        }
    }

    /// Converts an integer of any width without loss, to a decimal if it does not fit in `i64`.
    pub(crate) fn whole(number: impl TryInto<i64> + fmt::Display + Copy, arena: &'a Bump) -> Self {
        let wide = || Decimal::parse(ShortText::of(number).as_str(), arena).map(Self::Decimal);
        number.try_into().ok().map(Self::Integer).or_else(wide).unwrap_or_default()
    }

    #[inline]
    pub(crate) fn as_text(self) -> Option<&'a str> {
        match self {
            Self::Text(text) => Some(text),
            Self::Dual(dual) => Some(dual.text),
            _ => None,
        }
    }

    /// The member `key` of an object.
    #[inline]
    pub(crate) fn member(self, key: &str) -> Option<&'a Self> {
        let Self::Object(members) = self else { return None };
        members.iter().find(|member| same_text(member.key, key)).map(|member| &member.value)
    }

    #[inline]
    pub(crate) fn get(self, key: &str) -> Option<Self> {
        self.member(key).copied()
    }

    /// Resolves a `Dual` to its string or its number, for comparison with `other`. Other values are
    /// unchanged.
    #[inline]
    pub(crate) fn beside(self, other: Self) -> Self {
        match (self, other) {
            (Self::Dual(dual), Self::Text(_)) => Self::Text(dual.text),
            (Self::Dual(dual), _) => Self::Double(dual.number),
            _ => self,
        }
    }

    /// A deep copy that borrows only from `arena`.
    pub(crate) fn copy_into<'b>(self, arena: &'b Bump) -> Value<'b> {
        match self {
            Self::Undefined => Value::Undefined,
            Self::Null => Value::Null,
            Self::Bool(truth) => Value::Bool(truth),
            Self::Integer(number) => Value::Integer(number),
            Self::Double(number) => Value::Double(number),
            Self::Decimal(number) => Value::Decimal(number.copy_into(arena)),
            Self::Extension(extension) => Value::Extension(extension.copy_into(arena)),
            Self::Text(text) => Value::Text(arena.alloc_str(text)),
            Self::Array(items) => Value::Array(
                arena.alloc_slice_fill_iter(items.iter().map(|item| item.copy_into(arena))),
            ),
            Self::Object(members) => {
                Value::Object(arena.alloc_slice_fill_iter(members.iter().map(|member| Member {
                    key: arena.alloc_str(member.key),
                    value: member.value.copy_into(arena),
                })))
            }
            Self::Dual(dual) => Value::Dual(
                arena.alloc(Dual { text: arena.alloc_str(dual.text), number: dual.number }),
            ),
        }
    }

    /// Estimates the arena bytes that `copy_into` needs for this value.
    pub(crate) fn footprint(self) -> usize {
        const PADDING: usize = align_of::<Value<'_>>();
        match self {
            Self::Text(text) => text.len(),
            Self::Array(items) => {
                let parts: usize = items.iter().map(|item| item.footprint()).sum();
                size_of_val(items) + PADDING + parts
            }
            Self::Object(members) => {
                let parts = members.iter().map(|it| it.key.len() + it.value.footprint());
                size_of_val(members) + PADDING + parts.sum::<usize>()
            }
            _ => 0,
        }
    }

    /// Makes an object of `members`. A repeated key keeps its first position and its last value.
    pub(crate) fn object(members: &'a mut [Member<'a>], arena: &Bump) -> Self {
        const COMPARED_PAIRWISE: usize = 16;
        let repeats = |at: usize| members[..at].iter().any(|m| same_text(m.key, members[at].key));
        if members.len() <= COMPARED_PAIRWISE && !(1..members.len()).any(repeats) {
            return Self::Object(members);
        }
        let length = merge_repeated_keys(members, arena);
        Self::Object(&members[..length])
    }
}

/// Merges members with the same key, and returns how many remain. It sorts indexes instead of
/// members, to preserve the written order.
fn merge_repeated_keys(members: &mut [Member<'_>], arena: &Bump) -> usize {
    let order = arena.alloc_slice_fill_with(members.len(), |position| position);
    order.sort_unstable_by_key(|&position| (members[position].key, position));
    let repeated = arena.alloc_slice_fill_copy(members.len(), false);
    for pair in order.windows(2).rev() {
        if members[pair[0]].key == members[pair[1]].key {
            members[pair[0]].value = members[pair[1]].value;
            repeated[pair[1]] = true;
        }
    }
    let mut length = 0;
    for position in (0..members.len()).filter(|&position| !repeated[position]) {
        members[length] = members[position];
        length += 1;
    }
    length
}

#[inline(always)]
pub(crate) fn same_text(left: &str, right: &str) -> bool {
    same_bytes(left.as_bytes(), right.as_bytes())
}

/// Compares two byte strings. Names are short, and for them two overlapping loads beat a call to
/// `memcmp`.
#[inline(always)]
pub(crate) fn same_bytes(left: &[u8], right: &[u8]) -> bool {
    left.len() == right.len()
        && if left.len() <= SHORT_BYTES { same_short_bytes(left, right) } else { left == right }
}

pub(crate) const SHORT_BYTES: usize = 32;

/// Compares two byte strings, but returns false if they are longer than [`SHORT_BYTES`].
#[inline(always)]
pub(crate) fn same_short_bytes(left: &[u8], right: &[u8]) -> bool {
    #[inline(always)]
    fn same_ends<const N: usize>(left: &[u8], right: &[u8]) -> bool {
        let last = left.len() - N;
        left[..N] == right[..N] && left[last..][..N] == right[last..][..N]
    }
    match left.len() {
        length if length != right.len() => false,
        length @ 8.. => match length {
            ..=16 => same_ends::<8>(left, right),
            _ => length <= SHORT_BYTES && same_ends::<16>(left, right),
        },
        4.. => same_ends::<4>(left, right),
        2.. => same_ends::<2>(left, right),
        _ => left.first() == right.first(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_three_words() {
        assert_eq!(size_of::<Value<'_>>(), 3 * size_of::<u64>());
    }

    #[test]
    fn same_bytes_sees_a_difference_at_any_position() {
        for length in 0..40 {
            let left = vec![b'a'; length];
            assert!(same_bytes(&left, &left.clone()));
            for position in 0..length {
                let mut right = left.clone();
                right[position] = b'b';
                assert!(!same_bytes(&left, &right), "byte {position} of {length}");
            }
        }
    }

    #[test]
    fn a_repeated_key_keeps_its_first_place_and_its_last_value() {
        let arena = Bump::new();
        let members = [("b", 1), ("a", 2), ("b", 3), ("c", 4), ("b", 5)]
            .map(|(key, number)| Member { key, value: Value::Integer(number) });
        let object = Value::object(arena.alloc_slice_copy(&members), &arena);
        assert_eq!(object.to_string(), r#"{"b":5,"a":2,"c":4}"#);
    }
}
