//! The built-in filters that are written in Rust. A name with a leading `_` is a helper for
//! `prelude.jq`.

use std::iter;

use data_encoding::{BASE64, BASE64_NOPAD};
use jaq_core::box_iter::{BoxIter, box_once};
use jaq_core::native::{Fun, bome as one_output, unary, v as variables};
use jaq_core::{Bind, Cv, Native, RunPtr, ValXs};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::datum::{Datum, ITEM_BYTES, JqResult, error};
use super::regex::Patterns;
use super::rewrite::MODIFY;
use super::{Jq, checkpoint, index, order, text, update};
use crate::builtins::query::fuel;
use crate::value::number;
use crate::value::time::Moment;

/// Each filter's name, arity and implementation. All arguments are passed as values.
const FILTERS: &[(&str, usize, RunPtr<Jq>)] = &[
    ("null", 0, |_| one_output(Ok(Datum::Null))),
    ("true", 0, |_| one_output(Ok(true.into()))),
    ("false", 0, |_| one_output(Ok(false.into()))),
    ("nan", 0, |_| one_output(Ok(f64::NAN.into()))),
    ("infinite", 0, |_| one_output(Ok(f64::INFINITY.into()))),
    ("type", 0, |(_, input)| one_output(Ok(Datum::text(input.type_name())))),
    ("length", 0, |(_, input)| one_output(length(&input))),
    ("tojson", 0, |(_, input)| one_output(Ok(text::to_json(&input)))),
    ("fromjson", 0, |(_, input)| one_output(input.need_text().and_then(Datum::from_json))),
    ("tonumber", 0, |(_, input)| one_output(to_number(input))),
    ("has", 1, |call| unary(call, index::has)),
    ("indices", 1, |call| unary(call, index::indices)),
    ("contains", 1, |call| unary(call, order::contains)),
    ("delpaths", 1, |call| unary(call, update::delete_paths)),
    ("_groups", 1, |call| unary(call, order::groups)),
    ("_test", 2, |call| with_pattern(call, Patterns::test)),
    ("_search", 2, |call| with_pattern(call, Patterns::search)),
    ("_to_uri", 0, |(_, input)| one_output(to_uri(&input))),
    ("_to_base64", 0, |(_, input)| one_output(to_base64(&input))),
    ("_from_base64", 0, |(_, input)| one_output(from_base64(&input))),
    ("fromdateiso8601", 0, |(_, input)| one_output(from_date(&input))),
    ("todateiso8601", 0, |(_, input)| one_output(to_date(&input))),
    ("exp", 0, |call| calculate(call, f64::exp)),
    ("exp2", 0, |call| calculate(call, f64::exp2)),
    ("fabs", 0, |call| calculate(call, f64::abs)),
    ("log", 0, |call| calculate(call, f64::ln)),
    ("log2", 0, |call| calculate(call, f64::log2)),
    ("log10", 0, |call| calculate(call, f64::log10)),
    ("sqrt", 0, |call| calculate(call, f64::sqrt)),
    ("trunc", 0, |call| calculate(call, f64::trunc)),
    ("_power", 1, |call| unary(call, power)),
];

pub(super) fn all() -> impl Iterator<Item = Fun<Jq>> {
    let filters =
        FILTERS.iter().map(|&(name, arity, run)| (name, variables(arity), Native::<Jq>::new(run)));
    let terms = |count| iter::repeat_n(Bind::Fun(()), count).collect();
    let empty = Native::<Jq>::new(|_| Box::new(iter::empty()));
    filters.chain([
        checkpoint::native(),
        (MODIFY, terms(2), Native::<Jq>::new(|call| box_once(update::modify(call)))),
        ("empty", terms(0), empty.with_paths(|_| Box::new(iter::empty()))),
        ("recurse", terms(1), recurse()),
    ])
}

/// `recurse(f)` keeps its stack on the heap, so that loops built on it are not bounded in length.
fn recurse() -> Native<Jq> {
    let values = Native::<Jq>::new(|(mut scope, input)| {
        let (step, scope) = scope.pop_fun();
        depth_first(input, move |value| step.run((scope.clone(), value)))
    });
    values.with_paths(|(mut scope, input)| {
        let (step, scope) = scope.pop_fun();
        depth_first(input, move |value| step.paths((scope.clone(), value)))
    })
}

fn depth_first<'r, T: Clone + 'r, E: 'r>(
    root: T,
    children: impl Fn(T) -> BoxIter<'r, Result<T, E>> + 'r,
) -> BoxIter<'r, Result<T, E>> {
    let mut stack = vec![box_once(Ok(root))];
    // The children of the last output are not evaluated until another output is requested.
    let mut last = None;
    Box::new(iter::from_fn(move || {
        stack.extend(last.take().map(&children));
        let output = loop {
            match stack.last_mut()?.next() {
                Some(output) => break output,
                None => stack.truncate(stack.len() - 1),
            }
        };
        last = output.as_ref().ok().cloned();
        fuel::allocate(ITEM_BYTES).then_some(output)
    }))
}

fn with_pattern<'r>(
    (mut scope, input): Cv<'r, Jq>,
    search: fn(&Patterns, &Datum, &Datum, &Datum) -> JqResult,
) -> ValXs<'r, Datum> {
    let (flags, source) = (scope.pop_var(), scope.pop_var());
    one_output(search(scope.data().patterns, &input, &source, &flags))
}

fn calculate<'r>((_, input): Cv<'r, Jq>, function: fn(f64) -> f64) -> ValXs<'r, Datum> {
    one_output(input.need_double().map(function).map(Datum::Double))
}

fn power(base: Datum, exponent: Datum) -> JqResult {
    Ok(base.need_double()?.powf(exponent.need_double()?).into())
}

fn length(value: &Datum) -> JqResult {
    match value {
        Datum::Null => Ok(Datum::Integer(0)),
        Datum::Bool(_) => Err(error("boolean has no length")),
        Datum::Integer(_) | Datum::Long(_) | Datum::Double(_) if *value < Datum::Integer(0) => {
            -value.clone()
        }
        Datum::Integer(_) | Datum::Long(_) | Datum::Double(_) => Ok(value.clone()),
        Datum::Text(_) => Ok(value.need_text()?.chars().count().into()),
        Datum::Array(array) => Ok(array.children().len().into()),
        Datum::Object(object) => Ok(object.children().len().into()),
    }
}

fn to_number(value: Datum) -> JqResult {
    if value.as_double().is_some() {
        return Ok(value);
    }
    let number = Datum::parse_number(value.need_text()?.trim());
    let number = number.filter(|it| it.as_number().is_some_and(number::is_finite));
    number.ok_or_else(|| value.is_not("a number"))
}

fn to_uri(text: &Datum) -> JqResult {
    const RESERVED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
    Ok(utf8_percent_encode(text.need_text()?, RESERVED).collect::<String>().into())
}

fn to_base64(text: &Datum) -> JqResult {
    Ok(BASE64.encode(text.need_text()?.as_bytes()).into())
}

fn from_base64(text: &Datum) -> JqResult {
    let bytes = BASE64_NOPAD.decode(text.need_text()?.trim_end_matches('=').as_bytes());
    Ok(Datum::text(&String::from_utf8_lossy(&bytes.map_err(|_| text.is_not("base64"))?)))
}

fn from_date(text: &Datum) -> JqResult {
    let moment = Moment::parse_rfc3339(text.need_text()?).ok_or_else(|| text.is_not("a date"))?;
    Ok(Datum::Integer(moment.seconds))
}

fn to_date(number: &Datum) -> JqResult {
    const YEARS_0_TO_9999: std::ops::Range<f64> = -62_167_219_200.0..253_402_300_800.0;
    let seconds = number.need_double()?.floor();
    if !YEARS_0_TO_9999.contains(&seconds) {
        return Err(number.is_not("a date"));
    }
    let at = Moment { seconds: seconds as i64, nanoseconds: 0, offset: 0 }.calendar();
    let date = format_args!("{:04}-{:02}-{:02}", at.year, at.month, at.day);
    Ok(format!("{date}T{:02}:{:02}:{:02}Z", at.hour, at.minute, at.second).into())
}
