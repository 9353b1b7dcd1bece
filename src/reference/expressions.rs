//! Evaluates expressions and slots.

use super::Evaluation;
use crate::base::table::{FunctionId, Id, SlotId};
use crate::builtins::Builtin;
use crate::builtins::error::{EvalError, EvalResult};
use crate::builtins::json::parse_json;
use crate::builtins::select::member_of_items;
use crate::compiler::ir::{Expression, Kind, Link, Operator};
use crate::value::Value;
use crate::vm::bytecode::program::Provider;
use crate::vm::bytecode::slots::{Reach, Source};
use crate::vm::verdict::Reading;

impl<'a> Evaluation<'a> {
    pub(super) fn truth(&mut self, test: &Expression<'a>) -> EvalResult<'a, bool> {
        let value = self.value(test)?;
        self.context.bool(value)
    }

    pub(super) fn value(&mut self, expression: &Expression<'a>) -> EvalResult<'a, Value<'a>> {
        self.context.charge_fuel(1)?;
        let module = self.store.module;
        Ok(match expression.kind {
            Kind::Constant(value) => value,
            Kind::Slot(slot) => self.slot(slot)?,
            Kind::Required(slot) => match self.slot(slot)? {
                Value::Undefined => {
                    let attribute = &module.layout.slots[slot].name;
                    return Err(self.context.fault(EvalError::Missing { attribute }));
                }
                value => value,
            },
            Kind::Holds(vertex) => Value::Bool(self.held.contains(&vertex)),
            Kind::Relate(relation, [left, right]) => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                Value::Bool(relation.holds(&left, &right, &mut self.context)?)
            }
            Kind::Match { text, pattern, lenient } => match self.value(text)? {
                value if lenient && value.as_text().is_none() => Value::Bool(false),
                value => Value::Bool(module.patterns[pattern].test(value, &mut self.context)?),
            },
            Kind::OfTypes(operand, types) => {
                Value::Bool(types.includes(self.value(operand)?.value_type()))
            }
            Kind::If([test, then, otherwise]) => {
                let chosen = if self.truth(test)? { then } else { otherwise };
                self.value(chosen)?
            }
            Kind::Assign(register, value) => {
                let value = self.value(value)?;
                self.variables.insert(register, value);
                Value::Bool(true)
            }
            Kind::Map(register, [items, body]) => self.map(register, items, body)?,
            Kind::Evaluate { set, credits } => self.combine(set, credits)?.value(),
            Kind::Find { finder, arguments } => {
                let arguments = self.values(arguments)?;
                self.context.admit(Value::Array(arguments))?;
                self.readings.push(Reading { finder, arguments });
                self.find(module.finders[finder].provider, arguments)?
            }
            #[cfg(feature = "queries")]
            Kind::Query(query, input) => {
                let input = self.value(input)?;
                module.queries[query].run(input, &mut self.context)?
            }
            Kind::Fail(message) => return Err(self.context.fault(EvalError::Other(message))),
            Kind::Not(operand) => Value::Bool(!self.truth(operand)?),
            Kind::All(operands) => Value::Bool(!self.any_is(false, operands)?),
            Kind::Any(operands) => Value::Bool(self.any_is(true, operands)?),
            Kind::Call(function, arguments) => {
                let arguments = self.values(arguments)?;
                function.apply(arguments, &mut self.context)?
            }
            Kind::CallHost(function, arguments) => {
                let arguments = self.value(arguments)?;
                self.call_host(function, arguments)?
            }
            Kind::Chain(first, links) => {
                let first = self.value(first)?;
                links.iter().try_fold(first, |left, link| self.link(left, link))?
            }
        })
    }

    pub(super) fn values(
        &mut self,
        expressions: &[Expression<'a>],
    ) -> EvalResult<'a, &'a [Value<'a>]> {
        let values: Result<Vec<_>, _> = expressions.iter().map(|it| self.value(it)).collect();
        self.context.collect(values?)
    }

    fn any_is(&mut self, wanted: bool, operands: &[Expression<'a>]) -> EvalResult<'a, bool> {
        for operand in operands {
            if self.truth(operand)? == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn link(&mut self, left: Value<'a>, link: &Link<'a>) -> EvalResult<'a, Value<'a>> {
        match (link.operator, left) {
            (Operator::Pending(_), Value::Bool(_) | Value::Null) => Ok(left),
            (Operator::Apply(function) | Operator::Pending(function), _) => {
                let right = self.value(&link.right)?;
                function.apply(&[left, right], &mut self.context)
            }
            (Operator::When, _) if self.context.bool(left)? => self.value(&link.right),
            (Operator::When, _) => Ok(Value::Undefined),
            (Operator::Otherwise, Value::Undefined) => self.value(&link.right),
            (Operator::Otherwise, _) => Ok(left),
        }
    }

    fn map(
        &mut self,
        register: SlotId,
        items: &Expression<'a>,
        body: &Expression<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        let items = match self.value(items)? {
            Value::Undefined => return Ok(Value::Undefined),
            items => self.context.array(items)?,
        };
        let mut results = Vec::new();
        for item in items {
            self.variables.insert(register, *item);
            results.push(self.value(body)?);
        }
        results.retain(|result| !matches!(result, Value::Undefined));
        self.context.collect(results).map(Value::Array)
    }

    fn find(
        &mut self,
        provider: Provider,
        arguments: &'a [Value<'a>],
    ) -> EvalResult<'a, Value<'a>> {
        match provider {
            Provider::BuiltIn(function) => function.apply(arguments, &mut self.context),
            Provider::Host(function) => self.call_host(function, Value::Array(arguments)),
        }
    }

    fn call_host(
        &mut self,
        function: FunctionId,
        arguments: Value<'a>,
    ) -> EvalResult<'a, Value<'a>> {
        self.context.admit(arguments)?;
        let arguments = self.context.array(arguments)?;
        let name = &self.store.module.functions[function];
        self.store.host.call(function, name, arguments, &mut self.context)
    }

    pub(super) fn slot(&mut self, slot: SlotId) -> EvalResult<'a, Value<'a>> {
        if let Some(value) = self.variables.get(&slot) {
            return Ok(*value);
        }
        match &self.store.module.layout.slots[slot].source {
            Source::Field => Ok(self.input.fields.get(slot.index()).copied().unwrap_or_default()),
            Source::Member { parent, key, reach } => {
                let parent = self.slot(*parent)?;
                self.member(parent, key, *reach)
            }
            Source::Derived { from, function } => {
                let from = self.slot(*from)?;
                function.apply(&[from], &mut self.context)
            }
            // A computed slot keeps its first value. That is semantics, not an optimisation, as the
            // registers that it reads may change.
            Source::Computed(_) => {
                let value = self.value(self.store.computed_slots[&slot])?;
                self.variables.insert(slot, value);
                Ok(value)
            }
            Source::Register => Ok(Value::Undefined),
        }
    }

    fn member(&mut self, parent: Value<'a>, key: &str, reach: Reach) -> EvalResult<'a, Value<'a>> {
        let object = match (parent, reach) {
            (Value::Array(items), Reach::ObjectsAndArrays) => {
                return member_of_items(items, key, &mut self.context);
            }
            (Value::Text(text), Reach::ObjectsAndJsonText) => {
                parse_json(text, &mut self.context)?.unwrap_or_default()
            }
            _ => parent,
        };
        let Value::Object(members) = object else { return Ok(Value::Undefined) };
        Ok(members.iter().find(|it| it.key == key).map_or(Value::Undefined, |it| it.value))
    }
}
