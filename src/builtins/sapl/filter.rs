//! Selects *places* in a value, so that a copy can be made with those places changed.
//!
//! A place is encoded as an array: its value, its container, and the positions that lead to it. A
//! *selection* is undefined if it is empty, `[place]` for one place, or `[[places…], null]` for
//! several that a selector has gathered. The next selector treats gathered places as the items of
//! an array.

use bumpalo::collections::Vec as ArenaVec;
use serde::{Deserialize, Serialize};

use super::select::{Selector, key_positions};
use crate::builtins::context::Context;
use crate::builtins::descent::{Node, child_count, descend, find};
use crate::builtins::error::EvalResult;
use crate::builtins::exactly;
use crate::builtins::select::{integer, position};
use crate::value::decimal::round_to_integer;
use crate::value::{Member, TypeSet, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum FilterFunction {
    /// Selects the whole of a value. Faults on undefined.
    Root,
    /// Takes a selection and the selector's parameters. One that does not fit selects nothing.
    Select(Selector),
    /// The places of a selection's children, for a condition to choose among. Undefined unless the
    /// selection is an array or an object.
    Children,
    /// Turns an array of places into a selection.
    Gather,
    /// A place's value.
    Content,
    /// The container that a place is in; for the root, its own value.
    Container,
    /// The places to change: the selected place or, with `each`, its items or all gathered places.
    /// They are in order, and none is inside another.
    Targets { each: bool },
    /// Takes a value, and an array of `[place, new value]` in the order of the targets. Returns the
    /// changed copy. A new value that is undefined removes its place.
    Rewrite,
}

#[derive(Clone, Copy)]
struct Place<'a>(&'a [Value<'a>]);

impl<'a> Place<'a> {
    fn of(value: Value<'a>) -> Self {
        Self(if let Value::Array(parts) = value { parts } else { &[] })
    }

    fn path(self) -> impl Iterator<Item = i64> + Clone {
        self.0.iter().skip(2).filter_map(|position| position.as_integer())
    }

    fn holds(self, inner: Self) -> bool {
        self.0.len() <= inner.0.len()
            && self.path().zip(inner.path()).all(|(outer, inner)| outer == inner)
    }
}

impl<'a> Node<'a> for Place<'a> {
    fn value(self) -> Value<'a> {
        self.0.first().copied().unwrap_or_default()
    }

    fn child(self, position: usize, context: &mut Context<'a>) -> EvalResult<'a, Self> {
        let head = [self.value().child(position, context)?, self.value()];
        let path = self.0.iter().skip(2).copied().chain([Value::Integer(position as i64)]);
        context.collect(head.into_iter().chain(path)).map(Self)
    }
}

#[derive(Clone, Copy)]
enum Selection<'a> {
    Nothing,
    One(Place<'a>),
    Gathered(&'a [Value<'a>]),
}

impl<'a> Selection<'a> {
    fn of(value: Value<'a>) -> Self {
        match value {
            Value::Array(&[place]) => Self::One(Place::of(place)),
            Value::Array(&[Value::Array(places), _]) => Self::Gathered(places),
            _ => Self::Nothing,
        }
    }

    fn value(self, context: &mut Context<'a>) -> EvalResult<'a, Value<'a>> {
        Ok(match self {
            Self::Nothing => Value::Undefined,
            Self::One(place) => Value::Array(context.collect([Value::Array(place.0)])?),
            Self::Gathered(places) => {
                Value::Array(context.collect([Value::Array(places), Value::Null])?)
            }
        })
    }

    fn value_type(self) -> TypeSet {
        match self {
            Self::Nothing => TypeSet::UNDEFINED,
            Self::One(place) => place.value().value_type(),
            Self::Gathered(_) => TypeSet::ARRAY,
        }
    }

    fn length(self) -> usize {
        match self {
            Self::Nothing => 0,
            Self::One(place) => child_count(place.value()),
            Self::Gathered(places) => places.len(),
        }
    }

    fn child(self, position: usize, context: &mut Context<'a>) -> EvalResult<'a, Place<'a>> {
        match self {
            Self::One(place) => place.child(position, context),
            Self::Gathered(places) => Ok(Place::of(places[position])),
            Self::Nothing => Ok(Place(&[])),
        }
    }

    fn at(self, position: Option<usize>, context: &mut Context<'a>) -> EvalResult<'a, Self> {
        position.map_or(Ok(Self::Nothing), |position| self.child(position, context).map(Self::One))
    }

    fn several(
        self,
        positions: &[usize],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, &'a [Value<'a>]> {
        context
            .map(positions, |position, context| Ok(Value::Array(self.child(position, context)?.0)))
    }

    fn children(self, context: &mut Context<'a>) -> EvalResult<'a, &'a [Value<'a>]> {
        self.several(context.collect(0..self.length())?, context)
    }

    fn select(
        self,
        selector: Selector,
        parameters: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Self> {
        let object = if let Self::One(place) = self { place.value() } else { Value::Undefined };
        let gathered = match (selector, self.value_type(), object, parameters) {
            (Selector::Key | Selector::Computed, _, Value::Object(_), &[key]) => {
                context.text(key)?;
                return self.at(find(object, key), context);
            }
            (Selector::Index | Selector::Computed, TypeSet::ARRAY, _, &[index]) => {
                let index = Some(integer(index, context)?)
                    .filter(|it| selector == Selector::Index || *it >= 0);
                return self.at(index.and_then(|index| position(index, self.length())), context);
            }
            (Selector::Values, TypeSet::ARRAY, ..) => return Ok(self),
            (Selector::Values, TypeSet::OBJECT, ..) => self.children(context)?,
            (Selector::Slice | Selector::Indexes, TypeSet::ARRAY, ..) => {
                self.several(selector.positions(self.length(), parameters, context)?, context)?
            }
            (Selector::Keys, _, Value::Object(members), _) => {
                self.several(key_positions(members, parameters, context)?, context)?
            }
            (Selector::Key, TypeSet::ARRAY, _, &[key]) => self.search(Some(key), false, context)?,
            (Selector::Descend, TypeSet::ARRAY | TypeSet::OBJECT, ..) => {
                self.search(parameters.first().copied(), true, context)?
            }
            _ => return Ok(Self::Nothing),
        };
        Ok(Self::Gathered(gathered))
    }

    /// Returns the places with the key or index `wanted` in the selection's children or, with
    /// `deep`, at any depth in the selection. With no `wanted`, every place matches.
    fn search(
        self,
        wanted: Option<Value<'a>>,
        deep: bool,
        context: &mut Context<'a>,
    ) -> EvalResult<'a, &'a [Value<'a>]> {
        let mut hits = ArenaVec::new_in(context.arena);
        if let (true, Self::One(place)) = (deep, self) {
            descend(place, wanted, &mut hits, context)?;
        } else {
            if let Some(own) = wanted
                .filter(|_| deep)
                .and_then(round_to_integer)
                .and_then(|it| position(it, self.length()))
            {
                hits.push(self.child(own, context)?);
            }
            for child in self.children(context)?.iter().copied().map(Place::of) {
                hits.extend(wanted.is_none().then_some(child));
                if deep {
                    descend(child, wanted, &mut hits, context)?;
                } else if let Some(position) = wanted.and_then(|key| find(child.value(), key)) {
                    hits.push(child.child(position, context)?);
                }
            }
        }
        context.collect(hits.iter().map(|place| Value::Array(place.0)))
    }

    fn targets(self, each: bool, context: &mut Context<'a>) -> EvalResult<'a, &'a [Value<'a>]> {
        match (self, each) {
            (Self::Nothing, _) => Ok(&[]),
            (Self::One(place), false) => context.collect([Value::Array(place.0)]),
            (Self::One(place), true) => {
                context.array(place.value()).and_then(|_| self.children(context))
            }
            (Self::Gathered(_), false) => Err(context.fail(
                "the target selects several places; write `each` before it to filter every one",
            )),
            (Self::Gathered(places), true) => {
                let places = context.collect_mut(places.iter().copied())?;
                places.sort_unstable_by(|left, right| {
                    Place::of(*left).path().cmp(Place::of(*right).path())
                });
                let mut outer: Option<Place<'a>> = None;
                context.collect(places.iter().copied().filter(|place| {
                    let is_new = !outer.is_some_and(|outer| outer.holds(Place::of(*place)));
                    outer = if is_new { Some(Place::of(*place)) } else { outer };
                    is_new
                }))
            }
        }
    }
}

impl FilterFunction {
    pub(crate) fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        let [first, parameters @ ..] = arguments else {
            return Err(context.fail("a selector needs a value"));
        };
        let selection = Selection::of(*first);
        match self {
            Self::Root if first.value_type() == TypeSet::UNDEFINED => {
                Err(context.fail("undefined cannot be filtered"))
            }
            Self::Root => Selection::One(Place(context.collect([*first, *first])?)).value(context),
            Self::Select(selector) => {
                selection.select(selector, parameters, context)?.value(context)
            }
            Self::Children => match selection.value_type() {
                TypeSet::ARRAY | TypeSet::OBJECT => selection.children(context).map(Value::Array),
                _ => Ok(Value::Undefined),
            },
            Self::Gather if first.value_type() == TypeSet::UNDEFINED => Ok(*first),
            Self::Gather => Selection::Gathered(context.array(*first)?).value(context),
            Self::Content => Ok(Place::of(*first).value()),
            Self::Container => Ok(Place::of(*first).0.get(1).copied().unwrap_or_default()),
            Self::Targets { each } => selection.targets(each, context).map(Value::Array),
            Self::Rewrite => {
                let [root, changes] = exactly(arguments, context)?;
                rewrite(root, context.array(changes)?, 0, context)
            }
        }
    }
}

/// Returns a copy of `value` with `changes` applied. `value` is `depth` levels below the root, and
/// every change is at or inside it.
fn rewrite<'a>(
    value: Value<'a>,
    mut changes: &[Value<'a>],
    depth: usize,
    context: &mut Context<'a>,
) -> EvalResult<'a, Value<'a>> {
    let next_position =
        |change: &Value<'a>| Place::of(Place::of(*change).value()).path().nth(depth);
    match changes {
        [] => return Ok(value),
        [change, ..] if next_position(change).is_none() => return change.child(1, context),
        _ => {}
    }
    let mut position = 0;
    let mut child = |old: Value<'a>, context: &mut Context<'a>| {
        let own;
        (own, changes) = changes
            .split_at(changes.iter().take_while(|it| next_position(it) == Some(position)).count());
        position += 1;
        rewrite(old, own, depth + 1, context)
    };
    let is_kept = |value: &Value<'a>| value.value_type() != TypeSet::UNDEFINED;
    context.inside(child_count(value), |context| match value {
        Value::Array(items) => {
            let items = context.map(items, &mut child)?;
            context.collect(items.iter().copied().filter(is_kept)).map(Value::Array)
        }
        Value::Object(members) => {
            let members = context.map(members, |it, context| {
                Ok(Member { value: child(it.value, context)?, ..it })
            })?;
            context
                .collect(members.iter().copied().filter(|it| is_kept(&it.value)))
                .map(Value::Object)
        }
        _ => Ok(value),
    })
}
