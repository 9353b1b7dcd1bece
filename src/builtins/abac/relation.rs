//! py-ABAC's comparisons, which follow Python's: booleans are the numbers 1 and 0, and undefined is
//! null.

use serde::{Deserialize, Serialize};

use super::network::in_network;
use crate::builtins::context::Context;
use crate::builtins::error::EvalResult;
use crate::builtins::list::Haystack;
use crate::builtins::relation::{all, contains, equal, order};
use crate::builtins::{Comparison, PlainRelation};
use crate::value::{Member, TypeSet, Value, number};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Relation {
    Equal,
    /// The right is an array, and the left equals one of its items.
    In,
    /// Orders two numbers or booleans, or two strings. False for any other operands.
    Order(Comparison),
    /// How the items of the left lie in the right. Only this one can fault.
    Items(Quantifier),
    /// The left is the text of an IP address in the network on the right.
    InNetwork,
}

impl Relation {
    #[inline(always)]
    pub(crate) fn on_plain_values(self) -> Option<PlainRelation> {
        match self {
            Self::Equal => Some(PlainRelation::Equal),
            Self::In => Some(PlainRelation::In),
            Self::Order(comparison) => Some(PlainRelation::Order(comparison)),
            Self::Items(Quantifier::AnyIn) => Some(PlainRelation::Intersects),
            Self::Items(_) | Self::InNetwork => None,
        }
    }

    /// The types, for either side, with which the relation cannot fault.
    pub(crate) fn safe_types(self) -> TypeSet {
        match self {
            Self::Items(_) => TypeSet::ANY.without(TypeSet::OBJECT),
            _ => TypeSet::ANY,
        }
    }

    #[inline]
    pub(crate) fn holds<'a>(
        self,
        left: Value<'a>,
        right: Value<'a>,
        context: &mut Context<'a>,
    ) -> EvalResult<'a, bool> {
        match self {
            Self::Equal => python_equal(left, right, context),
            Self::In => python_in(left, right, context),
            Self::Order(comparison) => Ok(comparison.accepts(match (left, right) {
                (Value::Text(_), Value::Text(_)) => order(left, right, context)?,
                _ => number::order(scalar(left), scalar(right)),
            })),
            Self::Items(quantifier) => quantifier.holds(left, right, context),
            Self::InNetwork => Ok(in_network(left, right)),
        }
    }
}

pub(super) fn normalize<'a>(
    value: Value<'a>,
    context: &mut Context<'a>,
) -> EvalResult<'a, Value<'a>> {
    Ok(match value {
        Value::Array(items) => {
            Value::Array(context.map(items, |item, context| normalize(item, context))?)
        }
        Value::Object(members) => Value::Object(context.map(members, |member, context| {
            Ok(Member { value: normalize(member.value, context)?, ..member })
        })?),
        _ => scalar(value),
    })
}

#[inline]
pub(super) fn scalar(value: Value<'_>) -> Value<'_> {
    match value {
        Value::Bool(truth) => Value::Integer(truth.into()),
        Value::Undefined => Value::Null,
        _ => value,
    }
}

pub(super) fn python_equal<'a>(
    left: Value<'a>,
    right: Value<'a>,
    context: &mut Context<'a>,
) -> EvalResult<'a, bool> {
    match (left, right) {
        (Value::Array(_), Value::Array(_)) | (Value::Object(_), Value::Object(_)) => {
            equal(&normalize(left, context)?, &normalize(right, context)?, context)
        }
        _ => equal(&scalar(left), &scalar(right), context),
    }
}

pub(super) fn python_in<'a>(
    item: Value<'a>,
    array: Value<'a>,
    context: &mut Context<'a>,
) -> EvalResult<'a, bool> {
    match (item, array) {
        (Value::Text(_), Value::Array(items)) => contains(items, item, context),
        (_, Value::Array(items)) => {
            context.charge_fuel(items.len())?;
            Ok(!all(items, |other| Ok(!python_equal(item, *other, context)?))?)
        }
        _ => Ok(false),
    }
}

/// How the items of one array lie in another. Both have been through [`super::Function::Scalars`].
#[expect(clippy::enum_variant_names, reason = "these are the names in py-ABAC's policies")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Quantifier {
    AllIn,
    AnyIn,
    AllNotIn,
    AnyNotIn,
}

impl Quantifier {
    fn holds<'a>(
        self,
        left: Value<'a>,
        right: Value<'a>,
        context: &mut Context<'a>,
    ) -> EvalResult<'a, bool> {
        match (left, right) {
            (Value::Array(items), Value::Array(others)) => {
                let haystack = Haystack::new(others, items.len(), context)?;
                let inside = matches!(self, Self::AllIn | Self::AnyNotIn);
                let every = all(items, |item| Ok(haystack.contains(*item, context)? == inside))?;
                Ok(every == matches!(self, Self::AllIn | Self::AllNotIn))
            }
            (Value::Array(_) | Value::Object(_), Value::Array(_) | Value::Object(_)) => {
                Err(context
                    .fail("a collection with an array or an object in it cannot be compared"))
            }
            _ => Ok(false),
        }
    }
}
