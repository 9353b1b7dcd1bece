//! Saves constants as a flat list in postfix order, so that reading them back needs no recursion.

use bumpalo::Bump;
use serde::{Deserialize, Serialize};

use crate::base::limits::VALUE_NESTING;
use crate::value::decimal::Decimal;
use crate::value::extension::Extension;
use crate::value::owned::Input;
use crate::value::time::Scanner;
use crate::value::{Dual, Member, Value};

#[derive(Serialize, Deserialize)]
pub(super) enum Token<'a> {
    Undefined,
    Null,
    Bool(bool),
    Integer(i64),
    Double(f64),
    Text(&'a str),
    Dual(&'a str, f64),
    Int(i32),
    Float(f32),
    Opaque(&'a str),
    /// This and the next go through their parsers, which keep the invariants of their types.
    Decimal(String),
    Temporal(Temporal, String),
    /// Wraps the preceding value as untyped JSON.
    Json,
    /// An array of this many preceding values.
    Array(usize),
    /// An object with these keys, and one preceding value for each.
    Object(Vec<&'a str>),
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Temporal {
    Date,
    Time,
    DateTime,
    Period,
    Duration,
}

impl Temporal {
    fn parse(self, text: &str) -> Option<Extension<'static>> {
        Scanner::whole(text, |scanner| match self {
            Self::Date => scanner.date().map(Extension::Date),
            Self::Time => scanner.time().map(Extension::Time),
            Self::DateTime => scanner.moment().map(|moment| Extension::DateTime(moment.into())),
            Self::Period => scanner.period().map(Extension::Period),
            Self::Duration => scanner.duration().map(Extension::Duration),
        })
    }

    /// `None` if the value's text would not read back as the same value.
    fn token(self, value: Extension<'_>) -> Option<Token<'static>> {
        let text = value.to_string();
        let is_same = format!("{:?}", self.parse(&text)?) == format!("{value:?}");
        is_same.then_some(Token::Temporal(self, text))
    }
}

pub(super) fn flatten<'a>(values: &[Value<'a>]) -> Option<Vec<Token<'a>>> {
    let mut tokens = Vec::new();
    values.iter().try_for_each(|value| push(*value, 0, &mut tokens))?;
    Some(tokens)
}

fn push<'a>(value: Value<'a>, depth: usize, tokens: &mut Vec<Token<'a>>) -> Option<()> {
    let mut push_part = |part| (depth < VALUE_NESTING).then(|| push(part, depth + 1, tokens))?;
    let token = match value {
        Value::Undefined => Token::Undefined,
        Value::Null => Token::Null,
        Value::Bool(truth) => Token::Bool(truth),
        Value::Integer(number) => Token::Integer(number),
        Value::Double(number) => Token::Double(number),
        Value::Decimal(number) => Token::Decimal(number.exact_text()),
        Value::Text(text) => Token::Text(text),
        Value::Dual(dual) => Token::Dual(dual.text, dual.number),
        Value::Array(items) => {
            items.iter().copied().try_for_each(push_part)?;
            Token::Array(items.len())
        }
        Value::Object(members) => {
            members.iter().map(|member| member.value).try_for_each(push_part)?;
            Token::Object(members.iter().map(|member| member.key).collect())
        }
        Value::Extension(Extension::Json(inner)) => push_part(*inner).map(|()| Token::Json)?,
        Value::Extension(Extension::Int(number)) => Token::Int(number),
        Value::Extension(Extension::Float(number)) => Token::Float(number),
        Value::Extension(Extension::Opaque(text)) => Token::Opaque(text),
        Value::Extension(value @ Extension::Date(_)) => Temporal::Date.token(value)?,
        Value::Extension(value @ Extension::Time(_)) => Temporal::Time.token(value)?,
        Value::Extension(value @ Extension::DateTime(_)) => Temporal::DateTime.token(value)?,
        Value::Extension(value @ Extension::Period(_)) => Temporal::Period.token(value)?,
        Value::Extension(value @ Extension::Duration(_)) => Temporal::Duration.token(value)?,
    };
    tokens.push(token);
    Some(())
}

const DAMAGED: &str = "a constant cannot be read";

/// The stack of decoded values that are not yet in a container, each with its nesting depth.
type Pending<'a> = Vec<(Value<'a>, usize)>;

pub(super) fn rebuild<'a>(
    tokens: Vec<Token<'_>>,
    arena: &'a Bump,
) -> Result<Input<'a>, &'static str> {
    let mut pending = Pending::new();
    for token in tokens {
        let count = match &token {
            Token::Json => 1,
            Token::Array(count) => *count,
            Token::Object(keys) => keys.len(),
            _ => 0,
        };
        let parts = pending.drain(pending.len().checked_sub(count).ok_or(DAMAGED)?..);
        let height = parts.as_slice().iter().map(|(_, height)| height + 1).max().unwrap_or(0);
        let value = build(token, parts.map(|(part, _)| part), arena);
        pending.push((value.filter(|_| height <= VALUE_NESTING).ok_or(DAMAGED)?, height));
    }
    let fields = arena.alloc_slice_fill_iter(pending.into_iter().map(|(value, _)| value));
    Ok(Input { fields, identities: &[] })
}

fn build<'a>(
    token: Token<'_>,
    mut parts: impl ExactSizeIterator<Item = Value<'a>>,
    arena: &'a Bump,
) -> Option<Value<'a>> {
    let kept = |text: &str| &*arena.alloc_str(text);
    Some(match token {
        Token::Undefined => Value::Undefined,
        Token::Null => Value::Null,
        Token::Bool(truth) => Value::Bool(truth),
        Token::Integer(number) => Value::Integer(number),
        Token::Double(number) => Value::Double(number),
        Token::Text(text) => Value::Text(kept(text)),
        Token::Dual(text, number) => Value::Dual(arena.alloc(Dual { text: kept(text), number })),
        Token::Int(number) => Extension::Int(number).into(),
        Token::Float(number) => Extension::Float(number).into(),
        Token::Opaque(text) => Extension::Opaque(arena.alloc(kept(text))).into(),
        Token::Decimal(text) => Value::Decimal(Decimal::parse(&text, arena)?),
        Token::Temporal(temporal, text) => temporal.parse(&text)?.into(),
        Token::Json => Extension::Json(arena.alloc(parts.next()?)).into(),
        Token::Array(_) => Value::Array(arena.alloc_slice_fill_iter(parts)),
        Token::Object(keys) => {
            let members =
                keys.iter().zip(parts).map(|(key, value)| Member { key: kept(key), value });
            Value::object(arena.alloc_slice_fill_iter(members), arena)
        }
    })
}
