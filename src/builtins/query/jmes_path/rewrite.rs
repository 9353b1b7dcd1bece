//! Checks a parsed expression, and wraps its subexpressions in calls that charge fuel. Comparisons
//! are replaced by calls to the exact versions in [`order`].

use std::mem;

use jmespath::ast::Ast;
use jmespath::{Rcvar, Variable};

use super::convert::KeyOrders;
use super::functions::{CHARGE, MEASURE, RUNTIME};
use super::order;
use crate::base::limits::NESTING;
use crate::builtins::pattern::SyntaxError;
use crate::builtins::query::syntax_error;
use crate::builtins::query::tree::{BYTES_PER_STEP, STEPS_PER_NODE};

/// The cost in steps of running a subexpression once, not counting the repetitions inside it.
type Steps = Result<usize, SyntaxError>;

#[derive(Default)]
pub(super) struct Rewriter {
    pub(super) depth: usize,
    pub(super) key_orders: KeyOrders,
}

impl Rewriter {
    /// Rewrites a subexpression that runs once for each item of an array, so that each run is
    /// charged.
    pub(super) fn repeated(&mut self, part: &mut Ast, depth: usize) -> Steps {
        let steps = self.rewrite(part, depth)?;
        let value = Rcvar::new(Variable::Number(steps.into()));
        wrap(part, CHARGE, Some(Ast::Literal { offset: 0, value }));
        Ok(steps)
    }

    /// Rewrites a subexpression whose value is then read in full, so that the reading is charged.
    fn operand(&mut self, part: &mut Ast, depth: usize) -> Steps {
        let steps = self.rewrite(part, depth)?;
        if !matches!(part, Ast::Function { name, .. } if name == MEASURE) {
            wrap(part, MEASURE, None);
        }
        Ok(steps)
    }

    fn rewrite(&mut self, part: &mut Ast, depth: usize) -> Steps {
        if depth >= NESTING {
            return Err(syntax_error(0, format_args!("the query nests more than {NESTING} deep")));
        }
        self.depth = self.depth.max(depth + 1);
        let steps = self.children(part, depth + 1)?;
        if builds_a_value(part) {
            wrap(part, MEASURE, None);
        }
        if let Ast::Comparison { offset, comparator, lhs, rhs } = part {
            let (name, args) = (order::function_for(comparator).to_owned(), [lhs, rhs]);
            *part = Ast::Function { offset: *offset, name, args: args.map(|it| take(it)).into() };
        }
        Ok(STEPS_PER_NODE + steps)
    }

    fn children(&mut self, part: &mut Ast, depth: usize) -> Steps {
        Ok(match part {
            Ast::Identity { .. } | Ast::Index { .. } | Ast::Literal { .. } => 0,
            Ast::Field { name, .. } => name.len() / BYTES_PER_STEP,
            Ast::Slice { step, .. } => {
                // The crate adds the stride to an index without checking for overflow. No array is
                // long enough for the clamp to matter.
                *step = (*step).clamp(i32::MIN / 2, i32::MAX / 2);
                0
            }
            Ast::Not { node, .. } | Ast::ObjectValues { node, .. } => self.rewrite(node, depth)?,
            Ast::Flatten { node, .. } => self.operand(node, depth)?,
            Ast::Subexpr { lhs, rhs, .. }
            | Ast::And { lhs, rhs, .. }
            | Ast::Or { lhs, rhs, .. }
            | Ast::Condition { predicate: lhs, then: rhs, .. } => {
                self.rewrite(lhs, depth)? + self.rewrite(rhs, depth)?
            }
            Ast::Comparison { lhs, rhs, .. } => {
                self.operand(lhs, depth)? + self.operand(rhs, depth)?
            }
            Ast::Projection { lhs, rhs, .. } => {
                self.rewrite(lhs, depth)? + self.repeated(rhs, depth)?
            }
            Ast::MultiList { elements, .. } => {
                elements.iter_mut().map(|item| self.rewrite(item, depth)).sum::<Steps>()?
            }
            Ast::MultiHash { elements, .. } => {
                self.key_orders.add(elements.iter().map(|member| member.key.as_str()));
                let keys: usize = elements.iter().map(|member| member.key.len()).sum();
                let values = elements.iter_mut().map(|member| &mut member.value);
                keys + values.map(|value| self.rewrite(value, depth)).sum::<Steps>()?
            }
            Ast::Function { offset, name, args } => self.call(*offset, name, args, depth)?,
            // As a value, an expression could be passed to itself and recurse without end.
            Ast::Expref { offset, .. } => {
                let message = "`&` belongs only in `map`, `sort_by`, `min_by` and `max_by`";
                return Err(syntax_error(*offset, message));
            }
        })
    }

    fn call(&mut self, offset: usize, name: &str, arguments: &mut [Ast], depth: usize) -> Steps {
        if RUNTIME.get_function(name).is_none() {
            let message = format_args!("there is no function `{name}`");
            return Err(syntax_error(offset.saturating_sub(name.len()), message));
        }
        let takes_an_expression = matches!(name, "map" | "sort_by" | "min_by" | "max_by");
        let steps = arguments.iter_mut().map(|argument| match argument {
            Ast::Expref { ast, .. } if takes_an_expression => {
                let steps = self.repeated(ast, depth)?;
                wrap(ast, MEASURE, None);
                Ok(steps)
            }
            _ => self.operand(argument, depth),
        });
        steps.sum()
    }
}

fn builds_a_value(part: &Ast) -> bool {
    matches!(
        part,
        Ast::Function { .. }
            | Ast::MultiHash { .. }
            | Ast::MultiList { .. }
            | Ast::Projection { .. }
    )
}

fn wrap(part: &mut Ast, function: &str, argument: Option<Ast>) {
    let args = [take(part)].into_iter().chain(argument).collect();
    *part = Ast::Function { offset: 0, name: function.to_owned(), args };
}

fn take(part: &mut Ast) -> Ast {
    mem::replace(part, Ast::Identity { offset: 0 })
}
