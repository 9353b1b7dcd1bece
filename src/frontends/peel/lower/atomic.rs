//! Lowers atomic conditions.
//!
//! In general, one operand is cast to the other's type at run time. If the types are known to need
//! no cast, or type guards can ensure that, the condition becomes a plain test that can be indexed.

use super::conditions::{Condition, Guards};
use super::variables::{Variable, View};
use super::{Lowering, NULL, null};
use crate::base::diagnostic::DiagnosticKind;
use crate::base::shortcuts::Shortcut;
use crate::base::span::Span;
use crate::builtins::pattern::{Dialect, glob_literal};
use crate::builtins::peel::{ConditionOptions, Function, QueryFunction, Test, Type};
use crate::builtins::query::QueryLanguage;
use crate::builtins::{Common, Relation};
use crate::compiler::ir::{Expression, Kind};
use crate::frontends::peel::command::Key;
use crate::frontends::peel::tree::Node;
use crate::value::{TypeSet, Value};

/// Collects the type guards that a plain test needs on its operands.
#[derive(Default)]
struct Assumptions {
    guards: Guards,
    /// Whether an operand can be non-null when its guard fails, so that the general test is needed
    /// as a fallback.
    is_partial: bool,
}

impl Assumptions {
    /// Returns the operand as a guarded slot or a constant of the type `wanted`, if possible.
    fn operand<'a>(&mut self, variable: Variable<'a>, wanted: Type) -> Option<Expression<'a>> {
        let types = match wanted {
            Type::Text => TypeSet::TEXT,
            Type::Bool => TypeSet::BOOL,
            Type::Array => TypeSet::ARRAY,
            _ => TypeSet::NUMBER,
        };
        let slot = match variable.view {
            View::Typed(slot, own) if own == wanted => slot,
            // A guard cannot tell PEEL's numeric types apart.
            View::Untyped(slot) if types != TypeSet::NUMBER => {
                self.is_partial = true;
                slot
            }
            _ => {
                return (Type::of(variable.value.as_constant()?) == Some(wanted))
                    .then_some(variable.value);
            }
        };
        self.guards.push((slot, types));
        Some(Expression::slot(slot, variable.value.span))
    }
}

fn known_type(variable: Variable<'_>) -> Option<Type> {
    match variable.view {
        View::Typed(_, own) => Some(own),
        _ => Type::of(variable.value.as_constant()?),
    }
}

impl<'t, 'a> Lowering<'t, 'a, '_> {
    pub(super) fn atomic(&mut self, node: &Node<'t, 'a>, operation: Test) -> Condition<'a> {
        let operands: smallvec::SmallVec<[_; 2]> =
            node.operands().map(|operand| self.variable(operand)).collect();
        let options = ConditionOptions {
            ignore_case: node.flag(Key::IgnoreCase),
            same_size: node.flag(Key::SameFields),
            same_order: node.flag(Key::SameOrder),
        };
        let general = |module: &crate::compiler::module::Module<'a>| {
            let values = Vec::from_iter(operands.iter().map(|operand| operand.value));
            module.call(Function::Condition { operation, options }, &values, node.span)
        };
        let mut assumptions = Assumptions::default();
        let test = match (operation, operands.as_slice()) {
            (Test::IsNull, [only]) => Some(self.module.is_type(only.value, NULL)),
            (Test::NotNull, [only]) => {
                Some(self.module.is_type(only.value, TypeSet::ANY.without(NULL)))
            }
            (Test::Matches, &[text, pattern])
                if known_type(pattern) == Some(Type::Text)
                    && pattern.value.as_constant().is_some() =>
            {
                return self.regexp(text, pattern.value, node.span);
            }
            (_, &[left, right])
                if !options.ignore_case
                    && self.module.shortcuts.allow(Shortcut::TypedComparisons) =>
            {
                self.plain(operation, [left, right], &mut assumptions, node.span)
            }
            _ => None,
        };
        match test {
            Some(test) => Condition::Guarded {
                guards: assumptions.guards,
                test,
                otherwise: assumptions.is_partial.then(|| general(self.module)),
            },
            None => Condition::General(general(self.module)),
        }
    }

    fn plain(
        &mut self,
        operation: Test,
        [left, right]: [Variable<'a>; 2],
        assumptions: &mut Assumptions,
        span: Span,
    ) -> Option<Expression<'a>> {
        let (relation, operands) =
            match (operation, known_type(left).or(known_type(right)).unwrap_or(Type::Text)) {
                (Test::Equal, own @ (Type::Text | Type::Bool)) => (
                    Relation::Equal,
                    [assumptions.operand(left, own)?, assumptions.operand(right, own)?],
                ),
                (Test::Equal | Test::Order(_), own @ (Type::Int | Type::Long | Type::Double)) => {
                    let relation = if let Test::Order(order) = operation {
                        Relation::NumberOrder(order)
                    } else {
                        Relation::Equal
                    };
                    // A variable on the right could fail its cast, so only a constant will do.
                    let cast =
                        self.module.evaluate(Function::Cast(own), &[right.value.as_constant()?])?;
                    let number = match cast {
                        Value::Double(_) | Value::Decimal(_) => cast,
                        _ => Value::Integer(cast.as_integer()?),
                    };
                    (
                        relation,
                        [
                            assumptions.operand(left, own)?,
                            Expression::constant(number, right.value.span),
                        ],
                    )
                }
                (Test::IsIn | Test::Contains, _) => {
                    let (whole, part) =
                        if operation == Test::IsIn { (right, left) } else { (left, right) };
                    if known_type(whole) == Some(Type::Text) {
                        return self.affix(("*", "*"), [whole, part], assumptions, span);
                    }
                    let own = known_type(part).unwrap_or(Type::Text);
                    let part = assumptions.operand(part, own).filter(|_| {
                        matches!(own, Type::Text | Type::Bool | Type::Int | Type::Long)
                    })?;
                    (Relation::In, [part, assumptions.operand(whole, Type::Array)?])
                }
                (Test::StartsWith, _) => {
                    return self.affix(("", "*"), [left, right], assumptions, span);
                }
                (Test::EndsWith, _) => {
                    return self.affix(("*", ""), [left, right], assumptions, span);
                }
                _ => return None,
            };
        Some(self.module.relate(relation, operands, span))
    }

    fn affix(
        &mut self,
        (before, after): (&str, &str),
        [text, part]: [Variable<'a>; 2],
        assumptions: &mut Assumptions,
        span: Span,
    ) -> Option<Expression<'a>> {
        let glob = self.module.arena.alloc_str(
            &[before, &glob_literal(part.value.as_constant()?.as_text()?), after].concat(),
        );
        let (text, pattern) = (
            assumptions.operand(text, Type::Text)?,
            self.module.pattern(Dialect::Glob, glob).ok()?,
        );
        Some(self.module.matches(text, pattern, false, span))
    }

    fn regexp(&mut self, text: Variable<'a>, source: Expression<'a>, span: Span) -> Condition<'a> {
        let pattern = self.module.pattern(
            Dialect::Java,
            source.as_constant().and_then(Value::as_text).unwrap_or_default(),
        );
        let pattern = match pattern {
            Ok(pattern) => pattern,
            Err(error) => {
                let message = format!(
                    "the pattern does not compile, so this is always null: {}",
                    error.message
                );
                self.diagnostics.warn(DiagnosticKind::BrokenPattern.at(source.span, message));
                let arguments = [text.value, null(span)];
                return Condition::General(self.module.call(Common::Last, &arguments, span));
            }
        };
        let cast = match text.view {
            View::Typed(slot, Type::Text) => Expression::slot(slot, span),
            _ => self.module.derive(text.value, Function::Cast(Type::Text), "text", TypeSet::ANY),
        };
        let slot = cast.as_slot().unwrap_or(self.registers.passing);
        let test = self.module.matches(Expression::slot(slot, span), pattern, false, span);
        let guarded = Condition::Guarded {
            guards: [(slot, TypeSet::TEXT)].into_iter().collect(),
            test,
            otherwise: None,
        };
        match cast.as_slot() {
            Some(_) => guarded,
            None => Condition::General(self.module.binding(slot, cast, self.truth(&guarded))),
        }
    }

    pub(super) fn schema(&mut self, node: &Node<'t, 'a>) -> Expression<'a> {
        let values: Vec<_> = node.operands().map(|operand| self.variable(operand).value).collect();
        let (instance, schema, span) = (values[0], values[values.len() - 1], node.span);
        let source = match schema.as_constant() {
            Some(Value::Text(source)) => source,
            Some(object @ Value::Object(_)) => self.module.arena.alloc_str(&object.to_string()),
            _ => {
                let schema = self.builtin(Function::Cast(Type::Object), &[schema]);
                return self.module.call(QueryFunction::Validate, &[instance, schema], span);
            }
        };
        match self.module.query(QueryLanguage::JsonSchema, source) {
            Ok(query) => {
                self.module.expression(Kind::Query(query, self.module.arena.alloc(instance)), span)
            }
            Err(error) => {
                self.diagnostics.warn(DiagnosticKind::BrokenSchema.at(
                    schema.span,
                    format!("the schema is refused, so this is always null: {}", error.message),
                ));
                null(span)
            }
        }
    }
}
