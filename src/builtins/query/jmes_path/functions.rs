//! The functions that an expression can call: the crate's, corrected versions of some of them, and
//! two that charge fuel.

use std::sync::LazyLock;

use jmespath::functions::{
    AbsFn, AvgFn, CeilFn, FloorFn, Function, JoinFn, ToNumberFn, ToStringFn,
};
use jmespath::{Context, ErrorReason, JmespathError, Rcvar, Runtime, SearchResult, Variable};

use crate::builtins::query::fuel;
use crate::builtins::query::json_number::{self, TOO_LONG, may_be_rounded};
use crate::value::number::EXACT_INTEGERS;

// No identifier starts with `!`, so only the rewriter can call these.
pub(super) const CHARGE: &str = "!charge";
pub(super) const MEASURE: &str = "!measure";

pub(super) static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| {
    let mut runtime = Runtime::new();
    runtime.register_builtin_functions();
    runtime.register_function(CHARGE, Box::new(charge_fuel));
    runtime.register_function(MEASURE, Box::new(measure));
    runtime.register_function("avg", Box::new(average));
    runtime.register_function("join", Box::new(join));
    runtime.register_function("to_number", Box::new(to_number));
    runtime.register_function("to_string", Box::new(to_string));
    runtime.register_function("abs", Box::new(absolute));
    runtime.register_function(
        "ceil",
        Box::new(|it: &[_], at: &mut Context<'_>| round(&CeilFn::new(), it, at)),
    );
    runtime.register_function(
        "floor",
        Box::new(|it: &[_], at: &mut Context<'_>| round(&FloorFn::new(), it, at)),
    );
    crate::builtins::query::jmes_path::order::register(&mut runtime);
    runtime
});

/// Returns an error that ends the search. Any error will do, as JMESPath cannot catch one.
pub(super) fn stopped() -> JmespathError {
    JmespathError::new("", 0, ErrorReason::Parse(String::new()))
}

/// Charges the number of steps in its second argument, and returns its first.
fn charge_fuel(arguments: &[Rcvar], _: &mut Context<'_>) -> SearchResult {
    match arguments {
        [value, steps] if fuel::charge(steps.as_number().unwrap_or_default() as usize) => {
            Ok(value.clone())
        }
        _ => Err(stopped()),
    }
}

/// Charges for allocating the top level of its argument and for reading all of it, and returns the
/// argument.
fn measure(arguments: &[Rcvar], _: &mut Context<'_>) -> SearchResult {
    match arguments {
        [value] if fuel::allocate(own_bytes(value)) && walk(value, 0, &mut 0) => Ok(value.clone()),
        _ => Err(stopped()),
    }
}

fn walk(value: &Variable, depth: usize, total_bytes: &mut usize) -> bool {
    let bytes = own_bytes(value);
    *total_bytes += bytes;
    let depth = depth + usize::from(value.is_array() || value.is_object());
    fuel::read(bytes)
        && fuel::admit(*total_bytes, depth)
        && match value {
            Variable::Array(items) => items.iter().all(|item| walk(item, depth, total_bytes)),
            Variable::Object(members) => {
                members.values().all(|member| walk(member, depth, total_bytes))
            }
            _ => true,
        }
}

fn own_bytes(value: &Variable) -> usize {
    let member_bytes = |key: &String| size_of::<(String, Rcvar)>() + key.len();
    size_of::<Variable>()
        + match value {
            Variable::String(text) => text.len(),
            Variable::Array(items) => size_of_val(items.as_slice()),
            Variable::Object(members) => members.keys().map(member_bytes).sum(),
            _ => 0,
        }
}

/// `avg`, corrected: the specification returns null for an empty array, where the crate fails.
fn average(arguments: &[Rcvar], context: &mut Context<'_>) -> SearchResult {
    match arguments {
        [items] if items.as_array().is_some_and(Vec::is_empty) => Ok(Rcvar::new(Variable::Null)),
        _ => AvgFn::new().evaluate(arguments, context),
    }
}

/// `join` is the only function whose result can be far larger than its arguments, so it is charged
/// in advance.
fn join(arguments: &[Rcvar], context: &mut Context<'_>) -> SearchResult {
    if let [glue, items] = arguments
        && let (Some(glue), Some(items)) = (glue.as_string(), items.as_array())
        && !fuel::allocate(glue.len().saturating_mul(items.len()))
    {
        return Err(stopped());
    }
    JoinFn::new().evaluate(arguments, context)
}

/// `to_number`, corrected: the crate parses any JSON from a string, where the specification parses
/// only a number.
fn to_number(arguments: &[Rcvar], context: &mut Context<'_>) -> SearchResult {
    if let [value] = arguments
        && let Some(text) = value.as_string()
    {
        let is_json = text.parse::<serde_json::Number>().is_ok();
        let number = json_number::parse(text).filter(|_| is_json);
        return Ok(Rcvar::new(number.map_or(Variable::Null, Variable::Number)));
    }
    ToNumberFn::new().evaluate(arguments, context)
}

/// `to_string`, which ends the query on a number that may have lost digits, as its text could equal
/// that of another number.
fn to_string(arguments: &[Rcvar], context: &mut Context<'_>) -> SearchResult {
    if arguments.iter().any(has_rounded_number) {
        fuel::stop(TOO_LONG);
    }
    ToStringFn::new().evaluate(arguments, context)
}

fn has_rounded_number(value: &Rcvar) -> bool {
    match &**value {
        Variable::Number(number) => may_be_rounded(number),
        Variable::Array(items) => items.iter().any(has_rounded_number),
        Variable::Object(members) => members.values().any(has_rounded_number),
        _ => false,
    }
}

/// Returns the only argument, if it is an integer that the crate's functions would round to a
/// double.
fn long_integer(arguments: &[Rcvar]) -> Option<i128> {
    let [argument] = arguments else { return None };
    let Variable::Number(number) = &**argument else { return None };
    number.as_i128().filter(|integer| integer.unsigned_abs() >= EXACT_INTEGERS.into())
}

fn absolute(arguments: &[Rcvar], context: &mut Context<'_>) -> SearchResult {
    match long_integer(arguments).and_then(|it| serde_json::Number::from_i128(it.abs())) {
        Some(size) => Ok(Rcvar::new(Variable::Number(size))),
        None => AbsFn::new().evaluate(arguments, context),
    }
}

fn round(own: &dyn Function, arguments: &[Rcvar], context: &mut Context<'_>) -> SearchResult {
    match long_integer(arguments) {
        Some(_) => Ok(arguments[0].clone()),
        None => own.evaluate(arguments, context),
    }
}
