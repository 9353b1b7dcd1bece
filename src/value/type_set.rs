//! Sets of the types that a value can have.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A set of value types, as a bit mask.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct TypeSet(u8);

impl TypeSet {
    pub(crate) const UNDEFINED: Self = Self(1);
    pub(crate) const NULL: Self = Self(1 << 1);
    pub(crate) const BOOL: Self = Self(1 << 2);
    pub(crate) const NUMBER: Self = Self(1 << 3);
    pub(crate) const TEXT: Self = Self(1 << 4);
    pub(crate) const ARRAY: Self = Self(1 << 5);
    pub(crate) const OBJECT: Self = Self(1 << 6);
    /// All types that JSON cannot represent directly, such as dates.
    pub(crate) const OTHER: Self = Self(1 << 7);
    pub(crate) const ANY: Self = Self(u8::MAX);

    pub(crate) const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub(crate) const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    #[inline]
    pub(crate) const fn includes(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }
}

impl fmt::Display for TypeSet {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        const NAMES: [&str; 8] = [
            "nothing",
            "null",
            "a boolean",
            "a number",
            "a string",
            "an array",
            "an object",
            "a date or time",
        ];
        if *self == Self::ANY.without(Self::UNDEFINED) {
            return formatter.write_str("a value");
        }
        let present = NAMES.iter().enumerate().filter(|(bit, _)| self.0 >> bit & 1 == 1);
        for (position, (_, name)) in (1..).zip(present) {
            let before = if position == self.0.count_ones() { " or " } else { ", " };
            write!(formatter, "{}{name}", if position == 1 { "" } else { before })?;
        }
        Ok(())
    }
}
