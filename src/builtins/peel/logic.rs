//! Three-valued logic, in which null stands for "unknown".

use serde::{Deserialize, Serialize};

use crate::builtins::context::Context;
use crate::builtins::error::EvalResult;
use crate::builtins::exactly;
use crate::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum LogicFunction {
    /// Negates a boolean, and returns any other value unchanged.
    Flip,
    /// Turns null into undefined, and returns any other value unchanged.
    Known,
    /// Returns its second argument if the first is true, its third if the first is false, and
    /// otherwise its fourth.
    Choose,
    /// Folds one operand into a three-valued AND or OR. Takes a state and the operand. Returns
    /// `decisive` if the operand equals it, and otherwise the state: 0, or 1 once an operand has
    /// been unknown.
    CountUntil { decisive: bool },
    /// Finishes a `CountUntil` fold. Takes its state, the result if no operand was unknown, and the
    /// result if one was. A state that is a boolean or null is itself the result.
    Conclude,
    /// Folds one operand into a vote. Takes a state and the operand, and returns the result once it
    /// is known, or else the new state. The state is an array: how many more trues are needed, and
    /// how many more falses, unknowns, and both together are allowed.
    Vote,
}

impl LogicFunction {
    pub(super) fn apply<'a>(
        self,
        arguments: &[Value<'a>],
        context: &mut Context<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        Ok(match self {
            Self::Flip => match exactly(arguments, context)? {
                [Value::Bool(truth)] => Value::Bool(!truth),
                [unknown] => unknown,
            },
            Self::Known => match exactly(arguments, context)? {
                [Value::Null] => Value::Undefined,
                [value] => value,
            },
            Self::Choose => match exactly(arguments, context)? {
                [Value::Bool(true), chosen, _, _]
                | [Value::Bool(false), _, chosen, _]
                | [_, _, _, chosen] => chosen,
            },
            Self::CountUntil { decisive } => match exactly(arguments, context)? {
                [count, Value::Bool(truth)] if truth != decisive => count,
                [_, truth @ Value::Bool(_)] => truth,
                _ => Value::Integer(1),
            },
            Self::Conclude => match exactly(arguments, context)? {
                [settled @ (Value::Bool(_) | Value::Null), _, _] => settled,
                [Value::Integer(0), result, _] | [_, _, result] => result,
            },
            Self::Vote => vote(exactly(arguments, context)?, context)?,
        })
    }
}

fn vote<'a>(
    [state, truth]: [Value<'a>; 2],
    context: &mut Context<'a>,
) -> EvalResult<'a, Value<'a>> {
    let state: [Value<'a>; 4] = exactly(context.array(state)?, context)?;
    let spent = match truth {
        Value::Bool(true) => [1, 0, 0, 0],
        Value::Bool(false) => [0, 1, 0, 1],
        _ => [0, 0, 1, 1],
    };
    let left: [i64; 4] =
        std::array::from_fn(|at| state[at].as_integer().unwrap_or(0).saturating_sub(spent[at]));
    Ok(match left {
        [..=0, ..] => Value::Bool(true),
        [_, ..0, ..] => Value::Bool(false),
        [_, _, ..0, _] | [_, _, _, ..0] => Value::Null,
        _ => Value::Array(context.collect(left.map(Value::Integer))?),
    })
}
