//! The JSON values that the host passes in and receives.

use std::collections::{BTreeMap, HashMap};
use std::fmt;

use bumpalo::Bump;
use serde::{Serialize, Serializer};

use super::request::in_utf8;
use super::request_error::RequestError;
use super::serialize::to_json;
use crate::ErrorKind;
use crate::base::limits::NESTING;
use crate::value::json::{Numbers, Reader};
use crate::value::owned::{Input, OwnedValues};
use crate::value::{Member, Value as Borrowed};

/// An owned value supplied by the host: an attribute of a request, or the result of a custom
/// function.
///
/// Booleans, numbers, strings, and options, arrays, vectors and maps of them convert with `into`. An
/// integer keeps every digit. NaN, and arrays or objects that are nested more than 200 deep, make a
/// request or a function's result an error.
///
/// ```
/// use lictor::Value;
///
/// let tags = Value::from(["draft", "internal"]);
/// let owner = Value::from_json(r#"{"name": "ann"}"#)?;
/// # Ok::<(), lictor::RequestError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Value(Owned);

#[derive(Clone, Debug)]
enum Owned {
    Scalar(Borrowed<'static>),
    Text(String),
    /// The items, and the array's nesting depth.
    Array(Vec<Value>, usize),
    /// With its depth. A key may be repeated.
    Object(Vec<(String, Value)>, usize),
    Tree(OwnedValues),
    /// Stands for arrays and objects that are too deep to copy, or even to drop.
    TooDeep,
}

impl Value {
    /// JSON's `null`.
    pub const NULL: Self = Self(Owned::Scalar(Borrowed::Null));

    /// Makes an object from keys and their values. Of a key that is repeated, the last value counts.
    ///
    /// ```
    /// use lictor::Value;
    ///
    /// let owner = Value::object([("name", Value::from("ann")), ("level", Value::from(3))]);
    /// assert_eq!(owner.inspect(|owner| owner.to_string()), r#"{"name":"ann","level":3}"#);
    /// ```
    pub fn object<K: Into<String>, V: Into<Self>>(
        members: impl IntoIterator<Item = (K, V)>,
    ) -> Self {
        let members: Vec<(String, Self)> =
            members.into_iter().map(|(key, value)| (key.into(), value.into())).collect();
        let depth = 1 + members.iter().map(|(_, value)| value.depth()).max().unwrap_or(0);
        Self(if depth > NESTING { Owned::TooDeep } else { Owned::Object(members, depth) })
    }

    /// Reads a value from JSON.
    ///
    /// # Errors
    ///
    /// If the input is not valid JSON.
    pub fn from_json(json: impl AsRef<[u8]>) -> Result<Self, RequestError> {
        let json = &*in_utf8(json.as_ref())?;
        let tree = OwnedValues::try_build(|arena| {
            let mut reader = Reader::from_bytes(arena.alloc_slice_copy(json), arena)?;
            let fields = arena.alloc([reader.value(Numbers::Exact)?]);
            reader.finish().map(|()| Input { fields, identities: &[] })
        });
        Ok(Self(Owned::Tree(tree.map_err(|error| RequestError::in_json(&error, json))?)))
    }

    /// Takes a value from anything that serializes to JSON.
    ///
    /// # Errors
    ///
    /// If `value` does not serialize, or contains a number that is not finite.
    pub fn from_serialize(value: &(impl Serialize + ?Sized)) -> Result<Self, RequestError> {
        Self::from_json(to_json(value)?).map_err(RequestError::without_position)
    }

    #[cfg(any(feature = "abac", all(feature = "remote", feature = "spdl")))]
    pub(crate) fn is_null(&self) -> bool {
        match &self.0 {
            Owned::Scalar(value) => ValueRef(*value).is_null(),
            Owned::Tree(tree) => tree.values().iter().all(|value| ValueRef(*value).is_null()),
            Owned::Text(_) | Owned::Array(..) | Owned::Object(..) | Owned::TooDeep => false,
        }
    }

    /// [`Self::checked_copy`], for the result of a host's function.
    pub(crate) fn copy_into<'a>(&self, arena: &'a Bump) -> Result<Borrowed<'a>, String> {
        self.checked_copy(arena).map_err(|error| error.to_string())
    }

    pub(super) fn checked_copy<'a>(&self, arena: &'a Bump) -> Result<Borrowed<'a>, RequestError> {
        match self.0 {
            Owned::TooDeep => {
                let message = format!("a value is nested more than {NESTING} deep");
                Err(RequestError::new(ErrorKind::Limit, message))
            }
            _ if self.has_nan() => {
                Err(RequestError::invalid("a number is NaN, which no test can order"))
            }
            _ => Ok(self.borrowed(arena)),
        }
    }

    /// Whether the value contains NaN. Every comparison with NaN is false, so NaN would evade any
    /// deny rule.
    fn has_nan(&self) -> bool {
        match &self.0 {
            Owned::Scalar(Borrowed::Double(number)) => number.is_nan(),
            Owned::Array(items, _) => items.iter().any(Self::has_nan),
            Owned::Object(members, _) => members.iter().any(|(_, value)| value.has_nan()),
            _ => false,
        }
    }

    fn depth(&self) -> usize {
        match &self.0 {
            Owned::Scalar(_) | Owned::Text(_) => 0,
            Owned::Array(_, depth) | Owned::Object(_, depth) => *depth,
            Owned::Tree(tree) => tree.values().first().map_or(0, depth),
            Owned::TooDeep => NESTING,
        }
    }

    fn borrowed<'a>(&self, arena: &'a Bump) -> Borrowed<'a> {
        match &self.0 {
            Owned::TooDeep => Borrowed::Null,
            Owned::Scalar(scalar) => *scalar,
            Owned::Text(text) => Borrowed::Text(arena.alloc_str(text)),
            Owned::Array(items, _) => Borrowed::Array(
                arena.alloc_slice_fill_iter(items.iter().map(|it| it.borrowed(arena))),
            ),
            Owned::Object(members, _) => {
                let members = members.iter().map(|(key, value)| Member {
                    key: arena.alloc_str(key),
                    value: value.borrowed(arena),
                });
                Borrowed::object(arena.alloc_slice_fill_iter(members), arena)
            }
            Owned::Tree(tree) => {
                tree.values().first().map_or(Borrowed::Null, |it| it.copy_into(arena))
            }
        }
    }
}

fn depth(value: &Borrowed<'_>) -> usize {
    let deepest = match value {
        Borrowed::Array(items) => items.iter().map(depth).max(),
        Borrowed::Object(members) => members.iter().map(|member| depth(&member.value)).max(),
        _ => return 0,
    };
    1 + deepest.unwrap_or(0)
}

macro_rules! scalars {
    ($($variant:ident: $($source:ty),+;)+) => {$($(
        impl From<$source> for Value {
            fn from(scalar: $source) -> Self {
                Self(Owned::Scalar(Borrowed::$variant(scalar.into())))
            }
        }
    )+)+};
}

scalars! {
    Bool: bool;
    Integer: i8, i16, i32, i64, u8, u16, u32;
    Double: f32, f64;
}

macro_rules! wide_integers {
    ($($source:ty),+) => {$(
        impl From<$source> for Value {
            fn from(number: $source) -> Self {
                let wide = |_| Self::from(ValueRef(Borrowed::whole(number, &Bump::new())));
                i64::try_from(number).map_or_else(wide, Self::from)
            }
        }
    )+};
}

wide_integers!(u64, usize, i128, u128);

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self(Owned::Text(text))
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl<T: Into<Self>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::NULL, Into::into)
    }
}

impl<T: Into<Self>> FromIterator<T> for Value {
    fn from_iter<Items: IntoIterator<Item = T>>(items: Items) -> Self {
        let items: Vec<Self> = items.into_iter().map(Into::into).collect();
        let depth = 1 + items.iter().map(Self::depth).max().unwrap_or(0);
        Self(if depth > NESTING { Owned::TooDeep } else { Owned::Array(items, depth) })
    }
}

impl<T: Into<Self>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Self {
        items.into_iter().collect()
    }
}

impl<T: Into<Self>, const LENGTH: usize> From<[T; LENGTH]> for Value {
    fn from(items: [T; LENGTH]) -> Self {
        items.into_iter().collect()
    }
}

impl<K: Into<String>, V: Into<Self>> From<BTreeMap<K, V>> for Value {
    fn from(members: BTreeMap<K, V>) -> Self {
        Self::object(members)
    }
}

/// The keys are sorted, because a policy can see their order, and a hash map's differs between runs.
impl<K: Into<String>, V: Into<Self>, S> From<HashMap<K, V, S>> for Value {
    fn from(members: HashMap<K, V, S>) -> Self {
        let members = members.into_iter().map(|(key, value)| (key.into(), value));
        Self::object(members.collect::<BTreeMap<String, V>>())
    }
}

impl Value {
    /// Calls `look` with a borrowed view of the value. A value that is nested too deeply appears as
    /// null.
    ///
    /// ```
    /// assert_eq!(lictor::Value::from([1, 2]).inspect(|value| value.to_string()), "[1,2]");
    /// ```
    pub fn inspect<T>(&self, look: impl FnOnce(ValueRef<'_>) -> T) -> T {
        look(ValueRef(self.borrowed(&Bump::new())))
    }
}

impl From<ValueRef<'_>> for Value {
    fn from(value: ValueRef<'_>) -> Self {
        if value.is_null() { Self::NULL } else { Self(Owned::Tree(OwnedValues::of(&[value.0]))) }
    }
}

/// A borrowed value passed to the host, such as an obligation or an argument of a custom function.
///
/// It displays as JSON, with every digit of a number. Serializing keeps a 64-bit integer exact, and
/// rounds any other number to a double.
///
/// ```
/// lictor::Value::from_json(r#"{"tags": ["draft"]}"#)?.inspect(|value| {
///     let first = value.get("tags").and_then(|tags| tags.items()?.next());
///     assert_eq!(first.and_then(|tag| tag.as_str()), Some("draft"));
/// });
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy)]
pub struct ValueRef<'a>(pub(crate) Borrowed<'a>);

impl<'a> ValueRef<'a> {
    /// Whether the value is `null` or undefined.
    pub fn is_null(self) -> bool {
        matches!(self.0, Borrowed::Null | Borrowed::Undefined)
    }

    /// Returns the value if it is a boolean.
    pub fn as_bool(self) -> Option<bool> {
        if let Borrowed::Bool(truth) = self.0 { Some(truth) } else { None }
    }

    /// Returns the value, rounded to a double, if it is a number.
    pub fn as_f64(self) -> Option<f64> {
        self.0.as_double()
    }

    /// Returns the value if it is a whole number that fits in an `i64`.
    pub fn as_i64(self) -> Option<i64> {
        self.0.as_integer()
    }

    /// Returns the value if it is a whole number that fits in a `u64`.
    pub fn as_u64(self) -> Option<u64> {
        self.0.as_unsigned()
    }

    /// Returns the value if it is a string.
    pub fn as_str(self) -> Option<&'a str> {
        self.0.as_text()
    }

    /// Returns the items if the value is an array.
    pub fn items(self) -> Option<impl ExactSizeIterator<Item = Self>> {
        let Borrowed::Array(items) = self.0 else { return None };
        Some(items.iter().copied().map(Self))
    }

    /// Returns the keys and their values, in written order, if the value is an object.
    pub fn members(self) -> Option<impl ExactSizeIterator<Item = (&'a str, Self)>> {
        let Borrowed::Object(members) = self.0 else { return None };
        Some(members.iter().map(|member| (member.key, Self(member.value))))
    }

    /// Returns the member named `key`, if the value is an object that has such a member.
    pub fn get(self, key: &str) -> Option<Self> {
        self.0.get(key).map(Self)
    }
}

impl Serialize for ValueRef<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl fmt::Display for ValueRef<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl fmt::Debug for ValueRef<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "ValueRef({self})")
    }
}
