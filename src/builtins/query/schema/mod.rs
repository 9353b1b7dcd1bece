//! JSON Schema 2020-12, checked by the `jsonschema` crate, with formats.
//!
//! The crate cannot be stopped once it has started, so all work is charged in advance. [`outline`]
//! finds which subschemas apply to which values, and refuses a schema whose work it cannot predict.
//! [`cost`] then walks that outline over the instance as if no check ended early.

mod cost;
mod outline;
mod references;

use bumpalo::Bump;
use jsonschema::{Draft, PatternOptions, Validator};
use serde_json::{Map, Value as Json};

use self::outline::Outline;
use super::json_number::{self, TOO_LONG, may_be_rounded};
use super::{stack, syntax_error, tree};
use crate::base::limits::{Limits, QUERY_RECURSION};
use crate::builtins::context::Context;
use crate::builtins::error::{EvalResult, Fault};
use crate::builtins::pattern::SyntaxError;
use crate::value::Value;
use crate::value::extension::Extension;
use crate::value::time::{Clock, Scanner};

pub(super) struct Schema {
    /// `None` only while the schema is being dropped.
    validator: Option<Validator>,
    outline: Outline,
    /// Whether the last digits of a whole number too large for 64 bits could change the result of a
    /// validation.
    needs_exact_numbers: bool,
}

/// Why a schema could not be compiled.
enum Refusal<'a> {
    Invalid(String),
    Limit(Fault<'a>),
}

impl<'a> From<Fault<'a>> for Refusal<'a> {
    fn from(fault: Fault<'a>) -> Self {
        Self::Limit(fault)
    }
}

/// Validates `instance` against a schema that is known only at run time: an object, or a string of
/// its JSON. Returns null if the schema is invalid, or if [`Schema::new`] would refuse it.
pub(crate) fn validate<'a>(
    instance: Value<'a>,
    schema: Value<'a>,
    context: &mut Context<'a>,
) -> EvalResult<'a, Value<'a>> {
    let schema = match tree::plain(schema, context)? {
        Value::Text(text) => {
            context.charge_fuel(text.len())?;
            context.reserve::<u8>(tree::memory_to_parse(text))?;
            tree::read_json(text, context.arena).unwrap_or_default()
        }
        other => other,
    };
    match Schema::compile(schema, context) {
        Ok(schema) => schema.run(instance, context),
        Err(Refusal::Invalid(_)) => Ok(Value::Null),
        Err(Refusal::Limit(fault)) => Err(fault),
    }
}

impl Schema {
    /// Compiles a schema. This may use as much fuel as one decision, and is never allowed less than
    /// the default limit.
    pub(super) fn new(source: &str, limits: &Limits) -> Result<Self, SyntaxError> {
        let (arena, clock) = (Bump::new(), Clock::default());
        let schema = tree::read_json(source, &arena)
            .map_err(|error| syntax_error(error.offset, error.message))?;
        let limits = limits.steps(limits.steps.max(Limits::DEFAULT.steps));
        let mut context = Context::new(&arena, &limits, &clock);
        Self::compile(schema, &mut context).map_err(|refusal| match refusal {
            Refusal::Invalid(message) => syntax_error(0, message),
            Refusal::Limit(_) => syntax_error(0, "the schema or its patterns are too large"),
        })
    }

    fn compile<'a>(schema: Value<'a>, context: &mut Context<'a>) -> Result<Self, Refusal<'a>> {
        if !matches!(schema, Value::Object(_)) {
            return Err(Refusal::Invalid("a schema must be an object".to_owned()));
        }
        let build = || {
            let mut document = to_json(schema, 0, context)?;
            // Ignore `$schema`: under another draft, keywords would not mean what the outline
            // assumes.
            if let Json::Object(keywords) = &mut document {
                keywords.remove("$schema");
            }
            let outline = Outline::of(&document, context)?;
            let needs_exact_numbers = has_part(&document, &needs_exact_numbers);
            let validator = Some(validator(&document, context.limits)?);
            Ok(Self { validator, outline, needs_exact_numbers })
        };
        stack::contain(QUERY_RECURSION, build)
            .unwrap_or_else(|| Err(Refusal::Invalid("the schema cannot be read".to_owned())))
    }

    /// Returns whether `instance` is valid, or null for an opaque value, which cannot be inspected.
    pub(super) fn run<'a>(
        &self,
        instance: Value<'a>,
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        if matches!(instance, Value::Extension(Extension::Opaque(_))) {
            return Ok(Value::Null);
        }
        let instance = stack::contain(0, || to_json(instance, 0, context)).transpose()?;
        let Some(instance) = instance else { return Ok(Value::Null) };
        if self.needs_exact_numbers && has_part(&instance, &is_rounded_number) {
            return Err(TOO_LONG);
        }
        let depth = cost::pay(&self.outline, &instance, context)?;
        let verdict = stack::contain(depth, || Some(self.validator.as_ref()?.is_valid(&instance)));
        Ok(verdict.flatten().map_or(Value::Null, Value::Bool))
    }
}

/// A subschema may own the one that it refers to, so dropping the validator may recurse through all
/// of them and needs enough stack.
impl Drop for Schema {
    fn drop(&mut self) {
        const SUBSCHEMAS_PER_LEVEL: usize = 16;
        let validator = self.validator.take();
        stack::contain(self.outline.subschemas.len() / SUBSCHEMAS_PER_LEVEL, || drop(validator));
    }
}

fn validator<'a>(document: &Json, limits: &Limits) -> Result<Validator, Refusal<'a>> {
    let options = jsonschema::options()
        .with_draft(Draft::Draft202012)
        // Another crate in the build may have turned on the features that fetch remote schemas.
        .offline()
        .should_validate_formats(true)
        .with_format("time", is_time)
        .with_pattern_options(PatternOptions::regex().size_limit(limits.pattern_bytes));
    options.build(document).map_err(|error| {
        let (pointer, reason) = (error.instance_path(), error.masked_with("it"));
        Refusal::Invalid(format!("the schema is not valid at `#{pointer}`: {reason}"))
    })
}

fn is_rounded_number(part: &Json) -> bool {
    part.as_number().is_some_and(may_be_rounded)
}

fn needs_exact_numbers(part: &Json) -> bool {
    let is_at_the_edge = part.as_i64() == Some(i64::MIN);
    let has_keyword = ["multipleOf", "uniqueItems"].iter().any(|key| part.get(key).is_some());
    is_rounded_number(part) || is_at_the_edge || has_keyword
}

/// Whether `is_wanted` is true of the document, or of a value at any depth in it.
fn has_part(document: &Json, is_wanted: &impl Fn(&Json) -> bool) -> bool {
    is_wanted(document)
        || match document {
            Json::Array(items) => items.iter().any(|item| has_part(item, is_wanted)),
            Json::Object(members) => members.values().any(|value| has_part(value, is_wanted)),
            _ => false,
        }
}

/// Checks the `time` format. The offset is optional, because a time-of-day value has none and would
/// otherwise never be valid.
fn is_time(text: &str) -> bool {
    let has_seconds = text.as_bytes().get("00:00".len()) == Some(&b':');
    let read = |scanner: &mut Scanner<'_>| scanner.time().map(|_| scanner.attempt(Scanner::offset));
    has_seconds && Scanner::whole(text, read).is_some()
}

/// Converts a value for the validator. Written with loops, as `collect` takes several times the
/// stack in a build without optimisation.
fn to_json<'a>(value: Value<'a>, depth: usize, context: &mut Context<'a>) -> EvalResult<'a, Json> {
    Ok(match tree::visit(value, depth, context)? {
        Value::Bool(truth) => truth.into(),
        Value::Integer(number) => number.into(),
        Value::Double(number) => number.into(),
        whole @ Value::Decimal(_) => json_number::of(whole).ok_or(TOO_LONG)?.into(),
        Value::Text(text) => text.into(),
        Value::Array(items) => {
            let mut array = Vec::new();
            for &item in items {
                array.push(to_json(item, depth + 1, context)?);
            }
            Json::Array(array)
        }
        Value::Object(members) => {
            let mut object = Map::new();
            for member in members {
                object.insert(member.key.to_owned(), to_json(member.value, depth + 1, context)?);
            }
            Json::Object(object)
        }
        _ => Json::Null,
    })
}
