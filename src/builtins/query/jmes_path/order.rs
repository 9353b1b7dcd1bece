//! Comparisons, and the functions that compare.
//!
//! The crate's versions compare numbers as doubles, and with a tolerance, so they treat
//! neighbouring 64-bit ids as equal.

use std::cmp::Ordering;

use jmespath::ast::Comparator;
use jmespath::functions::{ContainsFn, Function};
use jmespath::{Context, Rcvar, Runtime, SearchResult, Variable};
use serde_json::Number;

use super::functions::stopped;
use crate::builtins::query::fuel;
use crate::builtins::query::json_number::{TOO_LONG, may_be_rounded};

/// Returns the name of the function that the rewriter calls in place of a comparison.
pub(super) fn function_for(comparator: &Comparator) -> &'static str {
    match comparator {
        Comparator::Equal => "!==",
        Comparator::NotEqual => "!!=",
        Comparator::LessThan => "!<",
        Comparator::LessThanEqual => "!<=",
        Comparator::GreaterThan => "!>",
        Comparator::GreaterThanEqual => "!>=",
    }
}

pub(super) fn register(runtime: &mut Runtime) {
    type Body = fn(&[Rcvar], &mut Context<'_>) -> SearchResult;
    let functions: [(&str, Body); 13] = [
        (function_for(&Comparator::Equal), |pair, _| equality(pair, true)),
        (function_for(&Comparator::NotEqual), |pair, _| equality(pair, false)),
        (function_for(&Comparator::LessThan), |pair, _| ordering(pair, Ordering::is_lt)),
        (function_for(&Comparator::LessThanEqual), |pair, _| ordering(pair, Ordering::is_le)),
        (function_for(&Comparator::GreaterThan), |pair, _| ordering(pair, Ordering::is_gt)),
        (function_for(&Comparator::GreaterThanEqual), |pair, _| ordering(pair, Ordering::is_ge)),
        ("contains", contains),
        ("sort", |arguments, _| Ok(sorted(by_value(arguments)?))),
        ("min", |arguments, _| Ok(first(by_value(arguments)?, order_keys))),
        ("max", |arguments, _| Ok(first(by_value(arguments)?, |a, b| order_keys(b, a)))),
        ("sort_by", |arguments, context| Ok(sorted(by_key(arguments, context)?))),
        ("min_by", |arguments, context| Ok(first(by_key(arguments, context)?, order_keys))),
        ("max_by", |arguments, context| {
            Ok(first(by_key(arguments, context)?, |a, b| order_keys(b, a)))
        }),
    ];
    for (name, body) in functions {
        runtime.register_function(name, Box::new(body));
    }
}

fn order_numbers(left: &Number, right: &Number) -> Ordering {
    let double = |number: &Number| number.as_f64().unwrap_or_default();
    let whole = |number: &Number| number.as_i128().unwrap_or_else(|| double(number) as i128);
    // Rounding keeps the order, so only a tie needs the exact comparison.
    let rounded = double(left).partial_cmp(&double(right)).unwrap_or(Ordering::Equal);
    let order = rounded.then_with(|| whole(left).cmp(&whole(right)));
    if order.is_eq() && (may_be_rounded(left) || may_be_rounded(right)) {
        fuel::stop(TOO_LONG);
    }
    order
}

fn equal(left: &Variable, right: &Variable) -> bool {
    match (left, right) {
        (Variable::Number(left), Variable::Number(right)) => order_numbers(left, right).is_eq(),
        (Variable::Array(left), Variable::Array(right)) => {
            left.len() == right.len() && left.iter().zip(right).all(|(a, b)| equal(a, b))
        }
        (Variable::Object(left), Variable::Object(right)) => {
            left.keys().eq(right.keys())
                && left.values().zip(right.values()).all(|(a, b)| equal(a, b))
        }
        _ => left == right,
    }
}

fn equality(pair: &[Rcvar], wanted: bool) -> SearchResult {
    let [left, right] = pair else { return Err(stopped()) };
    Ok(Rcvar::new(Variable::Bool(equal(left, right) == wanted)))
}

/// Evaluates `<`, `<=`, `>` or `>=`. Returns null unless both operands are numbers.
fn ordering(pair: &[Rcvar], accepts: fn(Ordering) -> bool) -> SearchResult {
    let [left, right] = pair else { return Err(stopped()) };
    Ok(Rcvar::new(match (&**left, &**right) {
        (Variable::Number(left), Variable::Number(right)) => {
            Variable::Bool(accepts(order_numbers(left, right)))
        }
        _ => Variable::Null,
    }))
}

fn contains(arguments: &[Rcvar], context: &mut Context<'_>) -> SearchResult {
    if let [array, wanted] = arguments
        && let Some(items) = array.as_array()
    {
        return Ok(Rcvar::new(Variable::Bool(items.iter().any(|item| equal(item, wanted)))));
    }
    ContainsFn::new().evaluate(arguments, context)
}

/// An item of an array, and its sort key.
struct Keyed {
    item: Rcvar,
    key: Rcvar,
}

type KeyedItems = Result<Vec<Keyed>, jmespath::JmespathError>;

fn by_value(arguments: &[Rcvar]) -> KeyedItems {
    let [array] = arguments else { return Err(stopped()) };
    with_keys(array, |item| Ok(item.clone()))
}

fn by_key(arguments: &[Rcvar], context: &mut Context<'_>) -> KeyedItems {
    let [array, expression] = arguments else { return Err(stopped()) };
    let expression = expression.as_expref().ok_or_else(stopped)?;
    with_keys(array, |item| jmespath::interpret(item, expression, context))
}

/// Pairs each item of `array` with its sort key. Fails unless the keys are all numbers or all
/// strings.
fn with_keys(array: &Variable, mut key_of: impl FnMut(&Rcvar) -> SearchResult) -> KeyedItems {
    let items = array.as_array().ok_or_else(stopped)?.iter();
    let items = items.map(|item| Ok(Keyed { item: item.clone(), key: key_of(item)? }));
    let items = items.collect::<KeyedItems>()?;
    let are_all = |is_type: fn(&Variable) -> bool| items.iter().all(|it| is_type(&it.key));
    let have_order = are_all(Variable::is_number) || are_all(Variable::is_string);
    if have_order { Ok(items) } else { Err(stopped()) }
}

fn order_keys(left: &Keyed, right: &Keyed) -> Ordering {
    match (&*left.key, &*right.key) {
        (Variable::Number(left), Variable::Number(right)) => order_numbers(left, right),
        (left, right) => left.as_string().cmp(&right.as_string()),
    }
}

fn sorted(mut items: Vec<Keyed>) -> Rcvar {
    items.sort_by(order_keys);
    Rcvar::new(Variable::Array(items.into_iter().map(|it| it.item).collect()))
}

/// Returns the least item by `order`, or null for an empty array.
fn first(items: Vec<Keyed>, order: fn(&Keyed, &Keyed) -> Ordering) -> Rcvar {
    items.into_iter().min_by(order).map_or_else(|| Rcvar::new(Variable::Null), |it| it.item)
}
