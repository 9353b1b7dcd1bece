//! Implements jaq's value traits for [`Datum`].

use jaq_core::box_iter::{BoxIter, box_once};
use jaq_core::path::Opt;
use jaq_core::val::Range;
use jaq_core::{Exn, ValX};

use super::datum::{Datum, JqResult, Object, error};
use super::text;
use crate::builtins::query::fuel;
use crate::builtins::query::tree::STEPS_PER_NODE;

impl jaq_core::ValT for Datum {
    fn from_num(digits: &str) -> JqResult {
        fuel::charge(digits.len());
        Self::parse_number(digits).ok_or_else(|| error("the number cannot be read"))
    }

    fn from_map<I: IntoIterator<Item = (Self, Self)>>(members: I) -> JqResult {
        let mut object = Object::default();
        for (key, value) in members {
            let Self::Text(key) = key else { return Err(key.is_not("a key")) };
            object.insert(key, value);
        }
        Ok(object.into())
    }

    /// Charges for each child, as one path such as `.[][][]` can traverse a whole tree.
    fn key_values(self) -> BoxIter<'static, JqResult<(Self, Self)>> {
        if !matches!(self, Self::Array(_) | Self::Object(_)) {
            return box_once(Err(error(format_args!("Cannot iterate over {}", self.type_name()))));
        }
        let children = (0..).map_while(move |position| self.child_at(position));
        Box::new(children.take_while(|_| fuel::charge(STEPS_PER_NODE)).map(Ok))
    }

    fn values(self) -> BoxIter<'static, JqResult> {
        Box::new(self.key_values().map(|child| child.map(|(_, value)| value)))
    }

    fn index(self, key: &Self) -> JqResult {
        self.get(key)
    }

    fn range(self, range: Range<&Self>) -> JqResult {
        self.slice(range.start, range.end)
    }

    fn map_values<'r, I>(self, _: Opt, _: impl Fn(Self) -> I) -> ValX<'r, Self> {
        no_update()
    }

    fn map_index<'r, I>(self, _: &Self, _: Opt, _: impl Fn(Self) -> I) -> ValX<'r, Self> {
        no_update()
    }

    fn map_range<'r, I>(self, _: Range<&Self>, _: Opt, _: impl Fn(Self) -> I) -> ValX<'r, Self> {
        no_update()
    }

    fn as_bool(&self) -> bool {
        !matches!(self, Self::Null | Self::Bool(false))
    }

    fn into_string(self) -> Self {
        if matches!(self, Self::Text(_)) { self } else { text::to_json(&self) }
    }
}

/// The error for jaq's update hooks, which are not used because the rewriter replaces every
/// assignment.
fn no_update<'r>() -> ValX<'r, Datum> {
    Err(Exn::from(error("cannot update here")))
}

impl jaq_std::ValT for Datum {
    fn into_seq<S: FromIterator<Self>>(self) -> Result<S, Self> {
        match &self {
            Self::Array(array) if fuel::read(size_of_val(&array.children()[..])) => {
                Ok(array.children().iter().cloned().collect())
            }
            _ => Err(self),
        }
    }

    fn is_int(&self) -> bool {
        matches!(self, Self::Integer(_) | Self::Long(_))
    }

    /// Excludes `isize::MIN`, because jaq's `implode` negates the result without checking for
    /// overflow.
    fn as_isize(&self) -> Option<isize> {
        self.as_integer()?.try_into().ok().filter(|&number| number != isize::MIN)
    }

    fn as_f64(&self) -> Option<f64> {
        self.as_double()
    }

    fn is_utf8_str(&self) -> bool {
        matches!(self, Self::Text(_))
    }

    fn as_bytes(&self) -> Option<&[u8]> {
        self.need_text().ok().map(str::as_bytes)
    }

    fn as_sub_str(&self, part: &[u8]) -> Self {
        Self::text(&String::from_utf8_lossy(part))
    }

    fn from_utf8_bytes(bytes: impl AsRef<[u8]> + Send + 'static) -> Self {
        Self::text(&String::from_utf8_lossy(bytes.as_ref()))
    }
}

impl From<bool> for Datum {
    fn from(truth: bool) -> Self {
        Self::Bool(truth)
    }
}

impl From<isize> for Datum {
    fn from(number: isize) -> Self {
        Self::Integer(number as i64)
    }
}

impl From<usize> for Datum {
    fn from(number: usize) -> Self {
        i64::try_from(number).map_or(Self::Double(number as f64), Self::Integer)
    }
}

impl From<f64> for Datum {
    fn from(number: f64) -> Self {
        Self::Double(number)
    }
}

/// Represents a slice as a segment of a path: an object with `start` and `end`.
impl From<Range<Self>> for Datum {
    fn from(Range { start, end }: Range<Self>) -> Self {
        Self::object([("start", start.unwrap_or_default()), ("end", end.unwrap_or_default())])
    }
}
