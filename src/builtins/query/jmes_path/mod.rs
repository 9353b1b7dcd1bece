//! JMESPath, run by the `jmespath` crate.
//!
//! The crate has no limits, so [`rewrite`] wraps the parts of an expression in calls to
//! [`functions`] that charge fuel. An expression cannot call itself, so its depth is known once it
//! is parsed.

mod convert;
mod functions;
mod order;
mod rewrite;

use jmespath::ErrorReason;
use jmespath::ast::Ast;

use self::convert::{KeyOrders, Originals};
use self::rewrite::Rewriter;
use super::{fuel, stack, syntax_error};
use crate::builtins::context::Context;
use crate::builtins::error::EvalResult;
use crate::builtins::pattern::SyntaxError;
use crate::value::Value;

pub(super) struct Expression {
    tree: Ast,
    depth: usize,
    key_orders: KeyOrders,
}

impl Expression {
    pub(super) fn new(source: &str) -> Result<Self, SyntaxError> {
        stack::contain_parser(source, || {
            let mut tree = parse(source)?;
            let mut rewriter = Rewriter::default();
            rewriter.repeated(&mut tree, 0)?;
            Ok(Self { tree, depth: rewriter.depth, key_orders: rewriter.key_orders })
        })
    }

    pub(super) fn run<'a>(
        &self,
        input: Value<'a>,
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        // Each subexpression runs nested inside the calls that charge for it.
        const LEVELS_PER_PART: usize = 3;
        fuel::with_fuel(context, |context| {
            stack::contain(self.depth * LEVELS_PER_PART, || self.search(input, context))
                .unwrap_or(Ok(Value::Null))
        })
    }

    fn search<'a>(&self, input: Value<'a>, context: &mut Context<'a>) -> EvalResult<'a, Value<'a>> {
        let mut originals = Originals::new(&self.key_orders);
        let input = originals.import(input, 0, context)?;
        let mut runtime = jmespath::Context::new("", &functions::RUNTIME);
        match jmespath::interpret(&input, &self.tree, &mut runtime) {
            Ok(result) => originals.export(&result, 0, context),
            Err(_) => Ok(Value::Null),
        }
    }
}

pub(super) fn plain_path(source: &str) -> Option<Vec<String>> {
    stack::contain_parser(source, || parse(source).map(keys)).ok()?
}

fn keys(tree: Ast) -> Option<Vec<String>> {
    match tree {
        Ast::Field { name, .. } => Some(vec![name]),
        Ast::Subexpr { lhs, rhs, .. } => {
            let mut path = keys(*lhs)?;
            path.append(&mut keys(*rhs)?);
            Some(path)
        }
        _ => None,
    }
}

fn parse(source: &str) -> Result<Ast, SyntaxError> {
    jmespath::parse(source).map_err(|error| {
        let reason = match error.reason {
            ErrorReason::Parse(reason) => reason,
            ErrorReason::Runtime(reason) => reason.to_string(),
        };
        // What follows the dashes is the crate's own name for a token.
        let reason = reason.split(" -- ").next().unwrap_or_default();
        let message = match reason.split_at_checked(1) {
            _ if reason.ends_with("nud token") => "expected an expression".to_owned(),
            _ if reason.ends_with("led token") => "expected an operator".to_owned(),
            Some((first, rest)) => first.to_lowercase() + rest,
            None => reason.to_owned(),
        };
        syntax_error(source.floor_char_boundary(error.offset), message)
    })
}
