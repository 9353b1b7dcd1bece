//! Relations between two values.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use super::abac;
use super::context::{BYTES_PER_STEP, Context};
use super::error::EvalResult;
use super::pattern::{Dialect, Pattern};
use crate::base::shortcuts::Shortcut;
use crate::value::extension::Extension;
use crate::value::{Member, TypeSet, Value, number, same_text};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
// A tag of its own is quicker to test than one that is packed into the largest variant.
#[repr(u8)]
pub(crate) enum Relation {
    /// Deep equality. Numbers are compared by value, and values of different types are unequal.
    /// Never faults.
    Equal,
    /// Orders two numbers, or two strings by code point. Faults on anything else.
    Order(Comparison),
    /// Orders two numbers. Faults on anything else.
    NumberOrder(Comparison),
    /// The right is an array, and the left equals one of its items. Never faults.
    In,
    /// The left equals an item of the right. Faults if the left is an array, or if the right is
    /// not.
    ScalarIn,
    /// The pattern on the right matches the left. Faults unless both are strings and the pattern
    /// compiles.
    Matches(Dialect),
    /// Like `Matches`, but false if the left is not a string.
    LenientMatches(Dialect),
    Abac(abac::Relation),
}

/// The meaning of a relation for two [`Plain`](super::Plain) values of one type, or for a string
/// and an array. Languages differ only on other values, so this is all that the optimisations need
/// to know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PlainRelation {
    Equal,
    /// Of two numbers.
    Order(Comparison),
    /// The left equals an item of the right.
    In,
    /// Of two arrays of any scalars: an item of one is [`Relation::Equal`] to an item of the other.
    #[cfg_attr(not(feature = "abac"), allow(dead_code, reason = "only py-ABAC has such a test"))]
    Intersects,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Comparison {
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    /// Whether `ordering` satisfies the comparison. Always false for unordered operands, such as
    /// NaN.
    #[inline]
    pub(crate) fn accepts(self, ordering: Option<Ordering>) -> bool {
        ordering.is_some_and(|ordering| match self {
            Self::Less => ordering.is_lt(),
            Self::LessOrEqual => ordering.is_le(),
            Self::Greater => ordering.is_gt(),
            Self::GreaterOrEqual => ordering.is_ge(),
        })
    }
}

impl Relation {
    /// Whether, for a scalar and an array, the relation tests that the scalar equals an item of the
    /// array.
    pub(crate) fn is_membership(self) -> bool {
        matches!(self, Self::In | Self::ScalarIn)
    }

    #[inline(always)]
    pub(crate) fn on_plain_values(self) -> Option<PlainRelation> {
        match self {
            Self::Equal => Some(PlainRelation::Equal),
            Self::Order(order) | Self::NumberOrder(order) => Some(PlainRelation::Order(order)),
            Self::In | Self::ScalarIn => Some(PlainRelation::In),
            Self::Matches(_) | Self::LenientMatches(_) => None,
            Self::Abac(relation) => relation.on_plain_values(),
        }
    }

    /// The types of its two sides with which it cannot fault. `known` is that of a constant side.
    pub(crate) fn safe_types(self, known: Option<TypeSet>) -> Option<(TypeSet, TypeSet)> {
        match self {
            Self::Equal | Self::In => Some((TypeSet::ANY, TypeSet::ANY)),
            Self::Abac(relation) => Some((relation.safe_types(), relation.safe_types())),
            Self::Order(_) if known == Some(TypeSet::TEXT) => Some((TypeSet::TEXT, TypeSet::TEXT)),
            Self::Order(_) | Self::NumberOrder(_) => Some((TypeSet::NUMBER, TypeSet::NUMBER)),
            Self::ScalarIn => Some((TypeSet::ANY.without(TypeSet::ARRAY), TypeSet::ARRAY)),
            Self::Matches(_) | Self::LenientMatches(_) => None,
        }
    }

    #[inline(always)]
    pub(crate) fn holds<'a>(
        self,
        left: &Value<'a>,
        right: &Value<'a>,
        context: &mut Context<'a>,
    ) -> EvalResult<'a, bool> {
        use Value::{Double, Integer, Text};
        match (self.on_plain_values(), left, right) {
            _ if !context.shortcuts.allow(Shortcut::InlineRelations) => {
                self.holds_in_general(left, right, context)
            }
            (Some(PlainRelation::Equal), Text(left), Text(right)) if left.len() <= SHORT_TEXT => {
                Ok(same_text(left, right))
            }
            (Some(PlainRelation::Equal), Value::Bool(left), Value::Bool(right)) => {
                Ok(left == right)
            }
            (Some(PlainRelation::In), Text(_), Value::Array(items)) => {
                contains(items, *left, context)
            }
            (Some(PlainRelation::Order(order)), ..) => match (left, right) {
                (Integer(left), Integer(right)) => Ok(order.accepts(Some(left.cmp(right)))),
                (Double(left), Double(right)) => Ok(order.accepts(left.partial_cmp(right))),
                (
                    Value::Extension(Extension::Int(left)),
                    Value::Extension(Extension::Int(right)),
                ) => Ok(order.accepts(Some(left.cmp(right)))),
                _ => self.holds_in_general(left, right, context),
            },
            _ => self.holds_in_general(left, right, context),
        }
    }

    #[inline(never)]
    fn holds_in_general<'a>(
        self,
        &left: &Value<'a>,
        &right: &Value<'a>,
        context: &mut Context<'a>,
    ) -> EvalResult<'a, bool> {
        match self {
            Self::Equal => equal_in_general(&left, &right, context),
            Self::Abac(relation) => relation.holds(left, right, context),
            Self::NumberOrder(comparison) => {
                match [left, right].into_iter().find(|it| it.value_type() != TypeSet::NUMBER) {
                    Some(other) => Err(context.mismatch(TypeSet::NUMBER, other)),
                    None => Ok(comparison.accepts(order_numbers_within(left, right, context)?)),
                }
            }
            Self::Order(comparison) => Ok(comparison.accepts(order(left, right, context)?)),
            Self::In => match right {
                Value::Array(items) => contains(items, left, context),
                _ => Ok(false),
            },
            Self::ScalarIn => {
                if let Value::Array(_) = left {
                    return Err(context.fail("an array cannot be looked for in an array"));
                }
                let items = context.array(right)?;
                contains(items, left, context)
            }
            Self::Matches(dialect) | Self::LenientMatches(dialect) => {
                let source = context.text(right)?;
                if self == Self::LenientMatches(dialect) && left.as_text().is_none() {
                    return Ok(false);
                }
                context.text(left)?;
                Pattern::computed(dialect, source, context)?.test(left, context)
            }
        }
    }
}

/// Strings up to this many bytes long are compared without charging fuel.
const SHORT_TEXT: usize = 64;

#[inline(always)]
pub(crate) fn equal<'a>(
    left: &Value<'a>,
    right: &Value<'a>,
    context: &mut Context<'a>,
) -> EvalResult<'a, bool> {
    match (left, right) {
        (Value::Text(left), Value::Text(right)) if left.len() <= SHORT_TEXT => {
            Ok(same_text(left, right))
        }
        (Value::Bool(left), Value::Bool(right)) => Ok(left == right),
        (Value::Integer(left), Value::Integer(right)) => Ok(left == right),
        (Value::Bool(_), Value::Integer(_)) => Ok(false),
        _ => equal_in_general(left, right, context),
    }
}

fn equal_in_general<'a>(
    &left: &Value<'a>,
    &right: &Value<'a>,
    context: &mut Context<'a>,
) -> EvalResult<'a, bool> {
    Ok(match (left.beside(right), right.beside(left)) {
        (Value::Undefined, Value::Undefined) | (Value::Null, Value::Null) => true,
        (Value::Bool(left), Value::Bool(right)) => left == right,
        (Value::Text(left), Value::Text(right)) if left.len() == right.len() => {
            context.charge_for_text(left)?;
            left == right
        }
        (Value::Array(left), Value::Array(right)) if left.len() == right.len() => context
            .inside(left.len(), |context| {
                all(left.iter().zip(right), |(left, right)| equal(left, right, context))
            })?,
        (Value::Object(left), Value::Object(right)) if left.len() == right.len() => {
            context.inside(left.len(), |context| equal_members(left, right, context))?
        }
        (left, right) => order_numbers_within(left, right, context)? == Some(Ordering::Equal),
    })
}

fn equal_members<'a>(
    left: &[Member<'a>],
    right: &[Member<'a>],
    context: &mut Context<'a>,
) -> EvalResult<'a, bool> {
    context.charge_fuel(left.iter().map(|member| member.key.len() / BYTES_PER_STEP).sum())?;
    let in_step = left.iter().zip(right).all(|(left, right)| left.key == right.key);
    let (left, right) =
        if in_step { (left, right) } else { (by_key(left, context)?, by_key(right, context)?) };
    all(left.iter().zip(right), |(left, right)| {
        Ok(left.key == right.key && equal(&left.value, &right.value, context)?)
    })
}

fn by_key<'a>(
    members: &[Member<'a>],
    context: &mut Context<'a>,
) -> EvalResult<'a, &'a [Member<'a>]> {
    context.reserve::<Member<'a>>(members.len())?;
    let sorted = context.arena.alloc_slice_copy(members);
    sorted.sort_unstable_by_key(|member| member.key);
    Ok(sorted)
}

/// `Iterator::all`, for a test that can fault.
#[inline]
pub(super) fn all<'a, T>(
    items: impl IntoIterator<Item = T>,
    mut test: impl FnMut(T) -> EvalResult<'a, bool>,
) -> EvalResult<'a, bool> {
    for item in items {
        if !test(item)? {
            return Ok(false);
        }
    }
    Ok(true)
}

#[inline]
pub(super) fn contains<'a>(
    items: &[Value<'a>],
    wanted: Value<'a>,
    context: &mut Context<'a>,
) -> EvalResult<'a, bool> {
    context.charge_fuel(items.len())?;
    match wanted {
        Value::Text(text) if text.len() <= SHORT_TEXT => {
            Ok(items.iter().any(|item| item.as_text().is_some_and(|item| same_text(item, text))))
        }
        _ => Ok(!all(items, |item| Ok(!equal(&wanted, item, context)?))?),
    }
}

pub(super) fn order<'a>(
    left: Value<'a>,
    right: Value<'a>,
    context: &mut Context<'a>,
) -> EvalResult<'a, Option<Ordering>> {
    let (left, right) = (left.beside(right), right.beside(left));
    match (left, left.value_type(), right.value_type()) {
        (_, TypeSet::NUMBER, TypeSet::NUMBER) => order_numbers_within(left, right, context),
        (_, TypeSet::NUMBER, _) => Err(context.mismatch(TypeSet::NUMBER, right)),
        (Value::Text(left), ..) => {
            context.charge_for_text(left)?;
            Ok(Some(left.cmp(context.text(right)?)))
        }
        _ => Err(context.mismatch(TypeSet::NUMBER.or(TypeSet::TEXT), left)),
    }
}

#[inline]
fn order_numbers_within<'a>(
    left: Value<'a>,
    right: Value<'a>,
    context: &mut Context<'a>,
) -> EvalResult<'a, Option<Ordering>> {
    if let (Value::Decimal(left), Value::Decimal(_)) = (left, right) {
        context.charge_for_text(left.stored_digits())?;
    }
    Ok(number::order(left, right))
}
