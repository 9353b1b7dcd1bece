//! Reads parts of values: `.[key]`, slices, and the positions at which one value occurs in another.

use std::ops::Range;

use jaq_core::Error;

use super::datum::{Datum, JqResult, Object, error};
use crate::builtins::query::fuel;

impl Datum {
    pub(super) fn get(&self, key: &Self) -> JqResult {
        match (self, key) {
            (Self::Object(object), Self::Text(key)) => {
                Ok(object.get(key).cloned().unwrap_or_default())
            }
            (Self::Array(array), Self::Integer(_) | Self::Long(_) | Self::Double(_)) => {
                let items = array.children();
                let item = position(key, items.len()).and_then(|position| items.get(position));
                Ok(item.cloned().unwrap_or_default())
            }
            (Self::Array(whole), Self::Array(part)) => {
                Ok(occurrences(whole.children(), part.children()))
            }
            (Self::Array(_) | Self::Text(_), Self::Object(bounds)) => {
                let (start, end) = bounds_of(bounds);
                self.slice(start, end)
            }
            (
                Self::Null,
                Self::Text(_)
                | Self::Integer(_)
                | Self::Long(_)
                | Self::Double(_)
                | Self::Object(_),
            ) => Ok(Self::Null),
            _ => Err(self.cannot_index(key)),
        }
    }

    pub(super) fn cannot_index(&self, key: &Self) -> Error<Self> {
        error(format_args!("Cannot index {} with {}", self.type_name(), key.type_name()))
    }

    /// The key and the value of a child, by its position in the order of iteration.
    pub(super) fn child_at(&self, position: usize) -> Option<(Self, Self)> {
        match self {
            Self::Array(array) => Some((position.into(), array.children().get(position)?.clone())),
            Self::Object(object) => {
                let (key, value) = object.children().get_index(position)?;
                Some((Self::Text(key.clone()), value.clone()))
            }
            _ => None,
        }
    }

    /// A string is sliced by characters.
    pub(super) fn slice(&self, start: Option<&Self>, end: Option<&Self>) -> JqResult {
        match self {
            Self::Null => Ok(Self::Null),
            Self::Text(_) => {
                let text = self.need_text()?;
                let range = span(start, end, text.chars().count())?;
                Ok(text.chars().skip(range.start).take(range.len()).collect::<String>().into())
            }
            _ => {
                let items = self.need_items()?;
                Ok(items[span(start, end, items.len())?].iter().cloned().collect())
            }
        }
    }
}

/// Resolves an index, counting a negative one from the end. The result may be past the end, but is
/// `None` if it is before 0.
pub(super) fn position(index: &Datum, length: usize) -> Option<usize> {
    let index = isize::try_from(index.as_integer()?).ok()?;
    usize::try_from(index).ok().or_else(|| length.checked_add_signed(index))
}

/// Returns the `start` and `end` of an object that represents a slice in a path.
pub(super) fn bounds_of(slice: &Object) -> (Option<&Datum>, Option<&Datum>) {
    (slice.get(&"start".to_owned()), slice.get(&"end".to_owned()))
}

/// Returns the part of `0..length` that a slice selects. Fractional bounds are rounded outwards.
pub(super) fn span(
    start: Option<&Datum>,
    end: Option<&Datum>,
    length: usize,
) -> JqResult<Range<usize>> {
    let bound = |bound: Option<&Datum>, default, round: fn(f64) -> f64| match bound {
        None | Some(Datum::Null) => Ok(default),
        Some(bound) => bound.need_double().map(|bound| {
            let from_start = if bound < 0.0 { bound + length as f64 } else { bound };
            (round(from_start) as usize).min(length)
        }),
    };
    let start = bound(start, 0, f64::floor)?;
    Ok(start..bound(end, length, f64::ceil)?.max(start))
}

pub(super) fn has(whole: Datum, key: Datum) -> JqResult {
    Ok(Datum::Bool(match (&whole, &key, key.as_double()) {
        (Datum::Null, ..) => false,
        (Datum::Object(object), Datum::Text(key), _) => object.get(key).is_some(),
        (Datum::Array(array), _, Some(index)) => {
            (0.0..array.children().len() as f64).contains(&index)
        }
        _ => return Err(whole.cannot_index(&key)),
    }))
}

/// Returns the indexes at which `part` starts in `whole`, overlaps included. In a string, they
/// count characters.
pub(super) fn indices(whole: Datum, part: Datum) -> JqResult {
    match (&whole, &part) {
        (Datum::Text(_), Datum::Text(_)) => {
            let (text, part) = (whole.need_text()?, part.need_text()?);
            let rests = text.char_indices().map(|(offset, _)| &text[offset..]);
            let rests = rests
                .take_while(|_| !part.is_empty() && fuel::read(size_of::<Datum>() + part.len()));
            let found = rests.enumerate().filter(|(_, rest)| rest.starts_with(part));
            Ok(found.map(|(position, _)| position.into()).collect())
        }
        (Datum::Array(_), Datum::Array(_)) => whole.get(&part),
        (Datum::Array(array), _) => Ok(occurrences(array.children(), &[part])),
        _ => whole.get(&part),
    }
}

fn occurrences(whole: &[Datum], part: &[Datum]) -> Datum {
    let windows = whole.windows(part.len().max(1)).take_while(|_| fuel::charge(1));
    let found = windows.enumerate().filter(|(_, window)| *window == part);
    found.map(|(position, _)| position.into()).collect()
}
