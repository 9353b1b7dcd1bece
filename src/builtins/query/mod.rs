//! The evaluators that are libraries, not bytecode: jq, JMESPath and JSON Schema. The JSON patches
//! are here too, as they also take and return whole documents.
//!
//! A query cannot access its environment, end the process or run without bound. None of the
//! libraries promises that, so each module explains how it enforces the limits on its library. An
//! error in a query returns null; only exceeding a limit is a fault. Unlike bytecode, the three
//! libraries use the heap.

mod fuel;
mod jmes_path;
mod jq;
mod json_number;
mod merge;
mod patch;
mod pattern_cost;
mod schema;
mod stack;
#[cfg(test)]
mod tests;
mod tree;

use std::fmt;
use std::sync::Arc;

pub(crate) use self::jq::jq_text;
pub(crate) use self::merge::merge;
pub(crate) use self::patch::patch;
pub(crate) use self::schema::validate;
pub(crate) use self::stack::first_surplus_token;
use super::context::Context;
use super::error::EvalResult;
use super::pattern::SyntaxError;
use crate::base::limits::Limits;
use crate::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum QueryLanguage {
    Jq,
    JmesPath,
    JsonSchema,
}

impl QueryLanguage {
    pub(crate) const ALL: [Self; 3] = [Self::Jq, Self::JmesPath, Self::JsonSchema];
}

/// A query, compiled once. Its clones share the compiled form.
#[derive(Clone)]
pub(crate) struct Query {
    pub(crate) language: QueryLanguage,
    pub(crate) source: Box<str>,
    compiled: Arc<Compiled>,
}

enum Compiled {
    Jq(jq::Program),
    JmesPath(jmes_path::Expression),
    JsonSchema(schema::Schema),
}

impl Query {
    pub(crate) fn new(
        language: QueryLanguage,
        source: &str,
        limits: &Limits,
    ) -> Result<Self, SyntaxError> {
        let compiled = match language {
            QueryLanguage::Jq => Compiled::Jq(jq::Program::new(source)?),
            QueryLanguage::JmesPath => Compiled::JmesPath(jmes_path::Expression::new(source)?),
            QueryLanguage::JsonSchema => Compiled::JsonSchema(schema::Schema::new(source, limits)?),
        };
        Ok(Self { language, source: source.into(), compiled: Arc::new(compiled) })
    }

    /// Runs the query. Returns jq's outputs as one string, JMESPath's result, or whether a schema
    /// accepts the input.
    pub(crate) fn run<'a>(
        &self,
        input: Value<'a>,
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        match &*self.compiled {
            Compiled::Jq(program) => program.run(input, context),
            Compiled::JmesPath(expression) => expression.run(input, context),
            Compiled::JsonSchema(schema) => schema.run(input, context),
        }
    }
}

impl fmt::Debug for Query {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Query").field(&self.language).field(&self.source).finish()
    }
}

/// Returns the keys of the path, if the query is one or more member accesses and nothing else.
pub(crate) fn plain_path(language: QueryLanguage, source: &str) -> Option<Vec<String>> {
    match language {
        QueryLanguage::Jq => jq::plain_path(source),
        QueryLanguage::JmesPath => jmes_path::plain_path(source),
        QueryLanguage::JsonSchema => None,
    }
}

fn syntax_error(offset: usize, message: impl fmt::Display) -> SyntaxError {
    SyntaxError { offset, message: message.to_string() }
}

/// Returns the error to report when a library fails without giving a reason.
fn unreadable() -> SyntaxError {
    syntax_error(0, "the query cannot be read")
}
