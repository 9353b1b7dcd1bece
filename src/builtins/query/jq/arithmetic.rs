//! jq's arithmetic operators. Integers stay exact while they fit 64 bits, and then become doubles.

use std::ops::{Add, Div, Mul, Neg, Rem, Sub};
use std::rc::Rc;

use bumpalo::Bump;
use jaq_core::Error;

use super::datum::{Datum, JqResult, Object, Text, error};
use crate::builtins::query::fuel;
use crate::value::Value;

impl Add for Datum {
    type Output = JqResult;

    fn add(self, other: Self) -> JqResult {
        Ok(match (self, other) {
            (Self::Null, value) | (value, Self::Null) => value,
            (Self::Text(left), Self::Text(right)) => append(left, &right),
            (Self::Array(left), Self::Array(right)) => {
                let mut array = left.unshare();
                array.extend(right.children().iter().cloned());
                array.into()
            }
            (Self::Object(left), Self::Object(right)) => {
                let mut object = left.unshare();
                for (key, value) in right.children() {
                    object.insert(key.clone(), value.clone());
                }
                object.into()
            }
            (left, right) => calculate(&left, &right, "added", i64::checked_add, f64::add)?,
        })
    }
}

impl Sub for Datum {
    type Output = JqResult;

    fn sub(self, other: Self) -> JqResult {
        let (Self::Array(left), Self::Array(right)) = (&self, &other) else {
            return calculate(&self, &other, "subtracted", i64::checked_sub, f64::sub);
        };
        let items = left.children().iter().take_while(|_| fuel::charge(1));
        let is_removed =
            |item| right.children().iter().any(|other| !fuel::running() || other == item);
        Ok(items.filter(|&item| !is_removed(item)).cloned().collect())
    }
}

impl Mul for Datum {
    type Output = JqResult;

    fn mul(self, other: Self) -> JqResult {
        match (self, other) {
            (Self::Object(left), Self::Object(right)) => Ok(merge_deeply(left, &right)),
            (Self::Text(text), count) | (count, Self::Text(text)) => {
                Ok(repeat(&text, count.need_double()?))
            }
            (left, right) => calculate(&left, &right, "multiplied", i64::checked_mul, f64::mul),
        }
    }
}

impl Div for Datum {
    type Output = JqResult;

    fn div(self, other: Self) -> JqResult {
        match (&self, &other) {
            (Self::Text(_), Self::Text(_)) => Ok(split(self.need_text()?, other.need_text()?)),
            _ if other.as_double() == Some(0.0) => Err(error("the divisor is zero")),
            _ => calculate(&self, &other, "divided", exact_quotient, f64::div),
        }
    }
}

impl Rem for Datum {
    type Output = JqResult;

    /// Both operands are truncated to integers first.
    fn rem(self, other: Self) -> JqResult {
        let whole = |value: &Self| {
            let number = value.as_number()?;
            let exact =
                number.as_integer().map(i128::from).or(number.as_unsigned().map(i128::from));
            exact.or(Some((number.as_double()? as i64).into()))
        };
        match (whole(&self), whole(&other)) {
            (Some(_), Some(0)) => Err(error("the divisor is zero")),
            (Some(left), Some(right)) => {
                Ok(Self::import(Value::whole(left % right, &Bump::new()), 0))
            }
            _ => Err(cannot_be(&self, &other, "divided")),
        }
    }
}

impl Neg for Datum {
    type Output = JqResult;

    fn neg(self) -> JqResult {
        match self {
            Self::Integer(number) if number != i64::MIN => Ok(Self::Integer(-number)),
            Self::Long(_) => {
                let text = self.to_string();
                let negated = text.strip_prefix('-').map_or(format!("-{text}"), str::to_owned);
                Ok(Self::parse_number(&negated).unwrap_or_default())
            }
            _ => Ok(Self::Double(-self.need_double()?)),
        }
    }
}

fn calculate(
    left: &Datum,
    right: &Datum,
    verb: &str,
    exactly: fn(i64, i64) -> Option<i64>,
    roughly: fn(f64, f64) -> f64,
) -> JqResult {
    if let (&Datum::Integer(left), &Datum::Integer(right)) = (left, right)
        && let Some(result) = exactly(left, right)
    {
        return Ok(Datum::Integer(result));
    }
    let numbers = left.as_double().zip(right.as_double());
    let result = numbers.map(|(left, right)| Datum::Double(roughly(left, right)));
    result.ok_or_else(|| cannot_be(left, right, verb))
}

fn cannot_be(left: &Datum, right: &Datum, verb: &str) -> Error<Datum> {
    error(format_args!("{} and {} cannot be {verb}", left.type_name(), right.type_name()))
}

fn exact_quotient(left: i64, right: i64) -> Option<i64> {
    left.checked_div(right).filter(|quotient| quotient * right == left)
}

fn append(mut text: Text, more: &str) -> Datum {
    let copied = if Rc::strong_count(&text) == 1 { 0 } else { text.len() };
    if !fuel::allocate(copied + more.len()) {
        return Datum::Null;
    }
    Rc::make_mut(&mut text).push_str(more);
    Datum::Text(text)
}

fn repeat(text: &str, count: f64) -> Datum {
    let times = (count as usize).max(1);
    if count > 0.0 && fuel::allocate(text.len().saturating_mul(times)) {
        Datum::Text(Rc::new(text.repeat(times)))
    } else {
        Datum::Null
    }
}

fn split(text: &str, separator: &str) -> Datum {
    if text.is_empty() || separator.is_empty() {
        text.split_inclusive(|_| true).map(Datum::text).collect()
    } else {
        text.split(separator).map(Datum::text).collect()
    }
}

fn merge_deeply(left: Rc<Object>, right: &Object) -> Datum {
    let mut object = left.unshare();
    for (key, new) in right.children().iter().take_while(|_| fuel::running()) {
        let merged = match (object.get(key), new) {
            (Some(Datum::Object(old)), Datum::Object(new)) => merge_deeply(old.clone(), new),
            _ => new.clone(),
        };
        object.insert(key.clone(), merged);
    }
    object.into()
}
