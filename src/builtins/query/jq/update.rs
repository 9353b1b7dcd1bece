//! Changes values by paths, as all of jq's assignments do.
//!
//! A value that nothing else shares is changed in place, so a `reduce` that builds one stays
//! linear.

use std::collections::BTreeMap;
use std::iter;
use std::rc::Rc;

use jaq_core::{Cv, ValX};

use super::Jq;
use super::datum::{Array, Datum, JqResult, Object, error};
use super::index::{bounds_of, position, span};
use crate::base::limits::NESTING;
use crate::builtins::query::fuel;
use crate::builtins::query::tree::{STEPS_PER_NODE, TOO_DEEP};

/// Implements `paths |= update`. A path for which `update` has no output is deleted after all other
/// updates.
pub(super) fn modify<'r>((mut scope, mut whole): Cv<'r, Jq>) -> ValX<'r, Datum> {
    let (update, update_scope) = scope.pop_fun();
    let (paths, paths_scope) = scope.pop_fun();
    let paths = paths.paths((paths_scope, (whole.clone(), Default::default()))).map(|found| {
        let steps: Vec<_> = found?.1.iter().cloned().collect();
        Ok(steps.into_iter().rev().collect())
    });
    let paths: Datum = paths.collect::<ValX<'r, _, Datum>>()?;
    let mut to_delete = Vec::new();
    for path in paths.need_items()? {
        let path = steps(path)?;
        let old = path.iter().try_fold(whole.clone(), |parent, key| parent.get(key))?;
        match update.run((update_scope.clone(), old)).next() {
            Some(new) => whole = set(whole, path, new?)?,
            None => to_delete.push(path),
        }
    }
    Ok(delete(&whole, &to_delete)?)
}

pub(super) fn delete_paths(whole: Datum, paths: Datum) -> JqResult {
    delete(&whole, &paths.need_items()?.iter().map(steps).collect::<JqResult<Vec<_>>>()?)
}

/// Returns the segments of a path. Charges for following them, and limits their number to bound the
/// recursion.
fn steps(path: &Datum) -> JqResult<&[Datum]> {
    let steps = path.need_items()?;
    if steps.len() > NESTING {
        fuel::stop(TOO_DEEP);
    }
    if fuel::charge((steps.len() + 1) * STEPS_PER_NODE) { Ok(steps) } else { Err(error("stopped")) }
}

fn set(whole: Datum, path: &[Datum], new: Datum) -> JqResult {
    let Some((key, rest)) = path.split_first() else { return Ok(new) };
    let whole = match (whole, key) {
        (Datum::Null, Datum::Text(_)) => Datum::Object(Rc::default()),
        (Datum::Null, _) => Datum::Array(Rc::default()),
        (whole, _) => whole,
    };
    match (whole, key) {
        (Datum::Object(object), Datum::Text(key)) => {
            let mut object = object.unshare();
            let old = object.insert(key.clone(), Datum::Null).unwrap_or_default();
            object.insert(key.clone(), set(old, rest, new)?);
            Ok(object.into())
        }
        (Datum::Array(array), Datum::Integer(_) | Datum::Long(_) | Datum::Double(_)) => {
            let length = array.children().len();
            let at = position(key, length).ok_or_else(|| error("Out of bounds array index"))?;
            let mut array = array.unshare();
            array.extend(iter::repeat_n(Datum::Null, (at + 1).saturating_sub(length)));
            let old = array.replace(at, Datum::Null).unwrap_or_default();
            array.replace(at, set(old, rest, new)?);
            Ok(array.into())
        }
        (Datum::Array(array), Datum::Object(slice)) => {
            let (items, (start, end)) = (array.children(), bounds_of(slice));
            let range = span(start, end, items.len())?;
            let middle = set(items[range.clone()].iter().cloned().collect(), rest, new)?;
            let parts = [&items[..range.start], middle.need_items()?, &items[range.end..]];
            Ok(parts.into_iter().flatten().cloned().collect())
        }
        (whole, _) => Err(whole.cannot_index(key)),
    }
}

/// Deletes all paths at once, so that none is shifted by the deletion of another.
fn delete(whole: &Datum, paths: &[&[Datum]]) -> JqResult {
    let steps: Option<Vec<_>> = paths.iter().map(|path| path.split_first()).collect();
    match (whole, steps.as_deref()) {
        (Datum::Null, _) | (_, None) => Ok(Datum::Null),
        (_, Some([])) => Ok(whole.clone()),
        (Datum::Object(object), Some(steps)) => delete_members(object, steps),
        (Datum::Array(array), Some(steps)) => delete_items(array, steps),
        (_, Some([(key, _), ..])) => Err(whole.cannot_index(key)),
    }
}

/// Returns `child` with `paths` deleted from it, or `None` if the child itself is deleted.
fn remainder(child: &Datum, paths: Option<&Vec<&[Datum]>>) -> Option<JqResult> {
    match paths {
        None => Some(Ok(child.clone())),
        Some(paths) if paths.iter().any(|path| path.is_empty()) => None,
        Some(paths) => Some(delete(child, paths)),
    }
}

fn delete_members(object: &Object, steps: &[(&Datum, &[Datum])]) -> JqResult {
    let mut by_key = BTreeMap::<_, Vec<_>>::new();
    for &(key, rest) in steps {
        by_key.entry(key.need_text()?).or_default().push(rest);
    }
    let mut kept = Object::default();
    for (key, value) in object.children() {
        if let Some(value) = remainder(value, by_key.get(key.as_str())) {
            kept.insert(key.clone(), value?);
        }
    }
    Ok(kept.into())
}

fn delete_items(array: &Array, steps: &[(&Datum, &[Datum])]) -> JqResult {
    let items = array.children();
    let mut by_position = BTreeMap::<_, Vec<_>>::new();
    for &(key, rest) in steps {
        let positions = match (key, rest) {
            (Datum::Object(slice), []) => {
                let (start, end) = bounds_of(slice);
                span(start, end, items.len())?
            }
            (Datum::Integer(_) | Datum::Long(_) | Datum::Double(_), _) => {
                position(key, items.len()).map_or(0..0, |at| at..at + 1)
            }
            _ => return Err(key.is_not("an index")),
        };
        for position in positions.take_while(|_| fuel::charge(STEPS_PER_NODE)) {
            by_position.entry(position).or_default().push(rest);
        }
    }
    let kept = items.iter().enumerate();
    kept.filter_map(|(position, item)| remainder(item, by_position.get(&position))).collect()
}
