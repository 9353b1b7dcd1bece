//! The values that jq programs compute with.
//!
//! Each value is charged for its memory, and records its depth and its size as a tree. A value that
//! would exceed a limit stops the query and becomes null, so any walk over a value is bounded
//! beforehand.

use std::fmt;
use std::rc::Rc;

use bumpalo::Bump;
use indexmap::IndexMap;
use jaq_core::Error;

use crate::builtins::query::fuel;
use crate::builtins::query::tree::{self, STEPS_PER_NODE};
use crate::value::json::own_length;
use crate::value::owned::OwnedValues;
use crate::value::{Value, number};

#[derive(Clone, Default)]
pub(super) enum Datum {
    #[default]
    Null,
    Bool(bool),
    /// Exact, so that a 64-bit identifier passes through unchanged.
    Integer(i64),
    /// A whole number that does not fit in 64 bits, or exceeds 2^53 and has a point or an exponent.
    /// It is compared and written exactly, and is a double in arithmetic.
    Long(Rc<OwnedValues>),
    Double(f64),
    Text(Text),
    Array(Rc<Array>),
    Object(Rc<Object>),
}

/// A shared string. It holds a `String`, so that a sole owner can append in place.
pub(super) type Text = Rc<String>;
pub(super) type Array = Collection<Vec<Datum>>;
pub(super) type Object = Collection<IndexMap<Text, Datum>>;

pub(super) type JqResult<T = Datum> = Result<T, Error<Datum>>;

/// The bytes charged for each item of an array and, below, for each member of an object.
pub(super) const ITEM_BYTES: usize = 2 * size_of::<Datum>();
const MEMBER_BYTES: usize = 4 * size_of::<Datum>();

/// The bytes charged for any value on the heap, even an empty one.
const HEADER_BYTES: usize = 64;

#[derive(Clone, Default)]
pub(super) struct Collection<T> {
    children: T,
    /// The total size of the children in bytes, counting a shared value each time it occurs.
    bytes: usize,
    /// The depth of the deepest child that the collection has ever had.
    depth: usize,
}

impl<T> Collection<T> {
    pub(super) fn children(&self) -> &T {
        &self.children
    }

    fn count_in(&mut self, child: &Datum) {
        self.bytes = self.bytes.saturating_add(child.bytes());
        self.depth = self.depth.max(child.depth());
    }

    fn count_out(&mut self, child: &Datum) {
        self.bytes = self.bytes.saturating_sub(child.bytes());
    }
}

impl Array {
    /// Returns an owned array to modify. If the array is shared, copies it and charges for the
    /// copy.
    pub(super) fn unshare(self: Rc<Self>) -> Self {
        Rc::try_unwrap(self).unwrap_or_else(|shared| {
            fuel::allocate(shared.children.len() * ITEM_BYTES);
            Self::clone(&shared)
        })
    }

    /// Appends items, and stops once a limit is exceeded.
    pub(super) fn extend(&mut self, items: impl IntoIterator<Item = Datum>) {
        for item in items.into_iter().take_while(|_| fuel::allocate(ITEM_BYTES)) {
            self.count_in(&item);
            self.children.push(item);
        }
    }

    pub(super) fn replace(&mut self, position: usize, new: Datum) -> Option<Datum> {
        self.count_in(&new);
        let old = std::mem::replace(self.children.get_mut(position)?, new);
        self.count_out(&old);
        Some(old)
    }
}

impl Object {
    /// Returns an owned object to modify. If the object is shared, copies it and charges for the
    /// copy.
    pub(super) fn unshare(self: Rc<Self>) -> Self {
        Rc::try_unwrap(self).unwrap_or_else(|shared| {
            fuel::allocate(shared.children.len() * MEMBER_BYTES);
            Self::clone(&shared)
        })
    }

    pub(super) fn get(&self, key: &String) -> Option<&Datum> {
        fuel::read(key.len());
        self.children.get(key)
    }

    /// Sets a member, and returns its old value. An existing key keeps its position.
    pub(super) fn insert(&mut self, key: Text, new: Datum) -> Option<Datum> {
        let key_bytes = key.len();
        fuel::read(MEMBER_BYTES + key_bytes);
        self.count_in(&new);
        let old = self.children.insert(key, new);
        match &old {
            Some(old) => self.count_out(old),
            None => {
                fuel::allocate(MEMBER_BYTES);
                self.bytes = self.bytes.saturating_add(key_bytes);
            }
        }
        old
    }
}

impl Datum {
    /// Copies `value`, which is nested `depth` levels deep. Once a limit is exceeded, the rest is
    /// not copied.
    pub(super) fn import(value: Value<'_>, depth: usize) -> Self {
        if !(fuel::charge(STEPS_PER_NODE) && fuel::admit(0, depth)) {
            return Self::Null;
        }
        match value {
            Value::Undefined | Value::Null => Self::Null,
            Value::Bool(truth) => Self::Bool(truth),
            Value::Integer(number) => Self::Integer(number),
            Value::Double(number) => Self::Double(number),
            Value::Decimal(decimal) => match tree::plain_decimal(decimal) {
                long @ Value::Decimal(_) => Self::long(long, decimal.longest_text()),
                short => Self::import(short, depth),
            },
            Value::Text(text) => Self::text(text),
            Value::Array(items) => {
                items.iter().map(|&item| Self::import(item, depth + 1)).collect()
            }
            Value::Object(members) => {
                let mut object = Object::default();
                for member in members.iter().take_while(|_| fuel::running()) {
                    object.insert(text(member.key), Self::import(member.value, depth + 1));
                }
                object.into()
            }
            other => Self::from_json(&other.to_string()).unwrap_or_default(),
        }
    }

    fn long(number: Value<'_>, bytes: usize) -> Self {
        const SMALLEST_ARENA: usize = 1024;
        let fits = fuel::allocate(SMALLEST_ARENA + bytes);
        if fits { Self::Long(Rc::new(OwnedValues::of(&[number]))) } else { Self::Null }
    }

    /// Parses a number, or returns `None` if the text is not one. A number that is too large
    /// becomes infinite.
    pub(super) fn parse_number(text: &str) -> Option<Self> {
        let other = || Some(Self::import(number::parse_rounded(text, &Bump::new())?, 0));
        text.parse().ok().map(Self::Integer).or_else(other)
    }

    pub(super) fn from_json(json: &str) -> JqResult {
        if !fuel::allocate(tree::memory_to_parse(json)) {
            return Ok(Self::Null);
        }
        let arena = Bump::new();
        let value = tree::read_json(json, &arena).map_err(|failure| error(failure.message))?;
        Ok(Self::import(value, 0))
    }

    pub(super) fn text(content: &str) -> Self {
        Self::Text(text(content))
    }

    pub(super) fn object<const N: usize>(members: [(&str, Self); N]) -> Self {
        let mut object = Object::default();
        for (key, value) in members {
            object.insert(text(key), value);
        }
        object.into()
    }

    /// The value's size in bytes, counting a shared part each time it occurs.
    pub(super) fn bytes(&self) -> usize {
        size_of::<Self>().saturating_add(match self {
            Self::Text(text) => text.len(),
            Self::Long(_) => self.as_number().map_or(0, own_length),
            Self::Array(array) => array.bytes,
            Self::Object(object) => object.bytes,
            _ => 0,
        })
    }

    fn depth(&self) -> usize {
        match self {
            Self::Array(array) => array.depth + 1,
            Self::Object(object) => object.depth + 1,
            _ => 0,
        }
    }

    fn admitted(self) -> Self {
        let fits = fuel::allocate(HEADER_BYTES) && fuel::admit(self.bytes(), self.depth());
        if fits { self } else { Self::Null }
    }

    pub(super) fn type_name(&self) -> &'static str {
        match self {
            Self::Null => "null",
            Self::Bool(_) => "boolean",
            Self::Integer(_) | Self::Long(_) | Self::Double(_) => "number",
            Self::Text(_) => "string",
            Self::Array(_) => "array",
            Self::Object(_) => "object",
        }
    }

    pub(super) fn as_number(&self) -> Option<Value<'_>> {
        match self {
            Self::Integer(number) => Some(Value::Integer(*number)),
            Self::Long(number) => number.values().first().copied(),
            Self::Double(number) => Some(Value::Double(*number)),
            _ => None,
        }
    }

    pub(super) fn as_double(&self) -> Option<f64> {
        self.as_number()?.as_double()
    }

    /// The value as an integer, if it is a number with no fraction that fits.
    pub(super) fn as_integer(&self) -> Option<i64> {
        self.as_number()?.as_integer()
    }

    pub(super) fn need_double(&self) -> JqResult<f64> {
        self.as_double().ok_or_else(|| self.is_not("a number"))
    }

    /// Returns the string, and charges for reading it once. Fails on any other type.
    pub(super) fn need_text(&self) -> JqResult<&str> {
        match self {
            Self::Text(text) if fuel::read(text.len()) => Ok(text),
            _ => Err(self.is_not("a string")),
        }
    }

    pub(super) fn need_items(&self) -> JqResult<&[Self]> {
        match self {
            Self::Array(array) => Ok(&array.children),
            _ => Err(self.is_not("an array")),
        }
    }

    pub(super) fn is_not(&self, wanted: &str) -> Error<Self> {
        error(format_args!("{} is not {wanted}", self.type_name()))
    }
}

pub(super) fn error(message: impl fmt::Display) -> Error<Datum> {
    Error::str(message)
}

fn text(content: &str) -> Text {
    let fits = fuel::allocate(HEADER_BYTES + content.len());
    Rc::new(if fits { content.to_owned() } else { String::new() })
}

impl From<Array> for Datum {
    fn from(array: Array) -> Self {
        Self::Array(Rc::new(array)).admitted()
    }
}

impl From<Object> for Datum {
    fn from(object: Object) -> Self {
        Self::Object(Rc::new(object)).admitted()
    }
}

impl From<String> for Datum {
    fn from(text: String) -> Self {
        fuel::allocate(text.len());
        Self::Text(Rc::new(text)).admitted()
    }
}

impl FromIterator<Self> for Datum {
    fn from_iter<I: IntoIterator<Item = Self>>(items: I) -> Self {
        let mut array = Array::default();
        array.extend(items);
        array.into()
    }
}
