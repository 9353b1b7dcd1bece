//! Lowers condition blocks. Conditions are two-valued: a value of the wrong type makes a condition
//! false.

mod names;

use self::names::{Collection, Condition, TextTest};
use super::policy::{KEYS, Tests};
use super::{Element, Lowering};
use crate::base::diagnostic::{DiagnosticKind, Parsed, quote};
use crate::builtins::abac::{self, Function, Quantifier};
use crate::builtins::lowercase::lowercase_in;
use crate::builtins::pattern::{Dialect, glob_literal};
use crate::builtins::{Comparison, Relation};
use crate::compiler::ir::Expression;
use crate::frontends::document::{Content, Node};
use crate::value::json::Numbers;
use crate::value::number::parse_finite;
use crate::value::{TypeSet, Value};

const NUMERIC: TypeSet = TypeSet::NUMBER.or(TypeSet::BOOL);
const NOTHING: TypeSet = TypeSet::NULL.or(TypeSet::UNDEFINED);

/// One condition block, and the value that it tests.
#[derive(Clone, Copy)]
struct Block<'n, 'a> {
    node: &'n Node<'a>,
    name: &'n Node<'a>,
    value: Expression<'a>,
    negated: bool,
}

impl<'a> Lowering<'a> {
    pub(super) fn condition(
        &mut self,
        value: Expression<'a>,
        node: &Node<'a>,
    ) -> Parsed<Expression<'a>> {
        let name = names::find(node)?;
        let (condition, negated) = names::read(name)?;
        let block = Block { node, name, value, negated };
        let test = match condition {
            Condition::Number(order) => self.number(block, order)?,
            Condition::Text(test) => self.text(block, test)?,
            Condition::Regex => self.regex(block)?,
            Condition::Values(collection) => self.values(block, collection)?,
            Condition::Attribute(collection) => self.attribute(block, collection)?,
            Condition::Empty | Condition::Exists | Condition::Any => {
                self.plain(block, condition)?
            }
            Condition::Object => self.object(block)?,
            Condition::Network => self.network(block)?,
            Condition::AllOf | Condition::AnyOf => {
                let tests = self.members(block)?;
                match condition {
                    Condition::AllOf => self.module.all(&tests, node.span),
                    _ => self.module.any(&tests, node.span),
                }
            }
            Condition::Not => {
                let inner = self.operand(block, "value")?;
                let inner = self.condition(value, inner)?;
                self.module.not(inner, node.span)
            }
        };
        Ok(test)
    }

    /// Returns the value of `key`, which must be the block's only key other than `condition`.
    fn operand<'n>(&mut self, block: Block<'n, 'a>, key: &str) -> Parsed<&'n Node<'a>> {
        let [_, operand] =
            block.node.fields("this condition", ["condition", key], KEYS, &mut self.diagnostics)?;
        block.node.required(operand, key)
    }

    fn relate(
        &self,
        block: Block<'_, 'a>,
        relation: Relation,
        constant: Value<'a>,
    ) -> Expression<'a> {
        let span = block.node.span;
        self.module.relate(relation, [block.value, Expression::constant(constant, span)], span)
    }

    /// Negates `test` if the block is negated. A negated condition also requires `subject` to have
    /// one of the types `types`. `test` runs first, so that a fault in either of its paths is not
    /// skipped.
    fn negate_if_needed(
        &self,
        block: Block<'_, 'a>,
        test: Expression<'a>,
        subject: Expression<'a>,
        types: TypeSet,
    ) -> Expression<'a> {
        let span = block.node.span;
        match (block.negated, types) {
            (false, _) => test,
            (true, TypeSet::ANY) => self.module.not(test, span),
            (true, _) => self
                .module
                .all(&[self.module.not(test, span), self.module.is_type(subject, types)], span),
        }
    }

    fn plain(&mut self, block: Block<'_, 'a>, condition: Condition) -> Parsed<Expression<'a>> {
        block.node.fields("this condition", ["condition"], KEYS, &mut self.diagnostics)?;
        let Block { value, negated, .. } = block;
        Ok(match condition {
            Condition::Empty => self.negate_if_needed(
                block,
                self.relate(block, Relation::Equal, Value::Array(&[])),
                value,
                TypeSet::ARRAY,
            ),
            Condition::Exists => self
                .module
                .is_type(value, if negated { NOTHING } else { TypeSet::ANY.without(NOTHING) }),
            _ => Expression::constant(Value::Bool(true), block.node.span),
        })
    }

    fn number(
        &mut self,
        block: Block<'_, 'a>,
        order: Option<Comparison>,
    ) -> Parsed<Expression<'a>> {
        let node = self.operand(block, "value")?;
        let value = node.value(Numbers::Integers, self.module.arena)?;
        let spelled = value.as_text().and_then(|text| parse_finite(text, self.module.arena));
        let number = match (spelled.unwrap_or(value), order) {
            (word @ Value::Text(_), None) => {
                return Ok(self.negate_if_needed(
                    block,
                    self.relate(block, Relation::Equal, word),
                    block.value,
                    TypeSet::TEXT,
                ));
            }
            (number, _) if number.value_type() == TypeSet::NUMBER => number,
            _ => return Err(node.mismatch("`value`", TypeSet::NUMBER)),
        };
        Ok(match order {
            Some(order) => self.relate(block, Relation::Abac(abac::Relation::Order(order)), number),
            None => self.negate_if_needed(
                block,
                self.equals_any(block, &[number]),
                block.value,
                NUMERIC,
            ),
        })
    }

    /// Tests for equality with any of `scalars`, where `true` equals 1 and `false` equals 0. Both
    /// forms are listed, so that the test is plain equality, which can be indexed.
    fn equals_any(&self, block: Block<'_, 'a>, scalars: &[Value<'a>]) -> Expression<'a> {
        let twins = scalars.iter().filter_map(|scalar| match (*scalar, scalar.as_integer()) {
            (Value::Bool(truth), _) => Some(Value::Integer(truth.into())),
            (_, Some(bit @ (0 | 1))) => Some(Value::Bool(bit == 1)),
            _ => None,
        });
        let all: Vec<_> = scalars.iter().copied().chain(twins).collect();
        // With no constants the value is still read, as its path may have an error.
        let none = || self.relate(block, Relation::In, Value::Array(&[]));
        let mut test = self.module.one_of(block.value, &all).unwrap_or_else(none);
        test.span = block.node.span;
        test
    }

    fn text_operands<'n>(&mut self, block: Block<'n, 'a>) -> Parsed<(&'n Node<'a>, bool)> {
        let names = ["condition", "value", "case_insensitive"];
        let [_, value, flag] =
            block.node.fields("this condition", names, KEYS, &mut self.diagnostics)?;
        Ok((block.node.required(value, "value")?, flag.map_or(Ok(false), read_flag)?))
    }

    fn text(&mut self, mut block: Block<'_, 'a>, test: TextTest) -> Parsed<Expression<'a>> {
        let (node, ignores_case) = self.text_operands(block)?;
        let mut text = node.text("`value`").map_err(|diagnostic| match node.value_type() {
            TypeSet::NUMBER => diagnostic.help("put it in quotes, or compare numbers with `Eq`"),
            TypeSet::BOOL | TypeSet::ARRAY => {
                diagnostic.help("`IsIn` tests for values of any kind")
            }
            _ => diagnostic,
        })?;
        if ignores_case {
            text = lowercase_in(text, self.module.arena);
            let (lowercase, types) = (Function::Lowercase, TypeSet::TEXT.or(TypeSet::UNDEFINED));
            block.value = self.module.derive(block.value, lowercase, "lowercase", types);
        }
        let (before, after) = match test {
            TextTest::Equals => {
                return Ok(self.negate_if_needed(
                    block,
                    self.relate(block, Relation::Equal, Value::Text(text)),
                    block.value,
                    TypeSet::TEXT,
                ));
            }
            TextTest::Contains => ("*", "*"),
            TextTest::StartsWith => ("", "*"),
            TextTest::EndsWith => ("*", ""),
        };
        let glob = self.module.arena.alloc_str(&[before, &glob_literal(text), after].concat());
        let pattern = self
            .module
            .pattern(Dialect::Glob, glob)
            .map_err(|error| DiagnosticKind::InvalidPattern.at(node.span, error.message))?;
        Ok(self.negate_if_needed(
            block,
            self.module.matches(block.value, pattern, true, block.node.span),
            block.value,
            TypeSet::TEXT,
        ))
    }

    fn regex(&mut self, block: Block<'_, 'a>) -> Parsed<Expression<'a>> {
        let (node, ignores_case) = self.text_operands(block)?;
        let source = node.excerpt("`value`", self.module.arena)?;
        let dialect = if ignores_case { Dialect::PythonIgnoringCase } else { Dialect::Python };
        let pattern = self.module.pattern(dialect, source.text).map_err(|error| {
            DiagnosticKind::InvalidPattern.at(
                source.locate_from(error.offset),
                format!("the pattern does not compile: {}", error.message),
            )
        })?;
        Ok(self.module.matches(block.value, pattern, true, block.node.span))
    }

    fn values(&mut self, block: Block<'_, 'a>, collection: Collection) -> Parsed<Expression<'a>> {
        let node = self.operand(block, "values")?;
        if let Some(null) =
            node.items("`values`")?.iter().find(|item| item.value_type() == TypeSet::NULL)
        {
            return Err(DiagnosticKind::InvalidValue
                .at(null.span, "`values` cannot hold null")
                .help("test for it with `NotExists`"));
        }
        node.check_keys(&mut self.diagnostics);
        let values = node.value(Numbers::Integers, self.module.arena)?;
        let is_scalar =
            |item: &Value<'a>| !TypeSet::ARRAY.or(TypeSet::OBJECT).includes(item.value_type());
        Ok(match (collection, values) {
            (Collection::IsIn, Value::Array(items)) if items.iter().all(is_scalar) => self
                .negate_if_needed(block, self.equals_any(block, items), block.value, TypeSet::ANY),
            _ => self.compare(block, collection, Expression::constant(values, node.span)),
        })
    }

    fn attribute(
        &mut self,
        block: Block<'_, 'a>,
        collection: Collection,
    ) -> Parsed<Expression<'a>> {
        let [_, element, path] = block.node.fields(
            "this condition",
            ["condition", "ace", "path"],
            KEYS,
            &mut self.diagnostics,
        )?;
        let element =
            Element::ALL[block.node.required(element, "ace")?.choice("ace", &Element::NAMES)?];
        let other = self.path(element, block.node.required(path, "path")?)?;
        Ok(self.compare(block, collection, other))
    }

    fn compare(
        &mut self,
        block: Block<'_, 'a>,
        collection: Collection,
        other: Expression<'a>,
    ) -> Expression<'a> {
        let (span, operands) = (block.node.span, [block.value, other]);
        let (relation, types) = match collection {
            Collection::Equals => (Relation::Abac(abac::Relation::Equal), TypeSet::ANY),
            Collection::IsIn => (Relation::Abac(abac::Relation::In), TypeSet::ARRAY),
            Collection::Items(quantifier) => {
                self.can_fault = true;
                let types = TypeSet::ARRAY.or(TypeSet::OBJECT).or(TypeSet::UNDEFINED);
                let operands =
                    operands.map(|it| self.module.derive(it, Function::Scalars, "scalars", types));
                let relation =
                    Relation::Abac(abac::Relation::Items(self.chosen_meaning(block, quantifier)));
                return self.module.relate(relation, operands, span);
            }
        };
        self.negate_if_needed(block, self.module.relate(relation, operands, span), other, types)
    }

    fn chosen_meaning(&mut self, block: Block<'_, 'a>, quantifier: Quantifier) -> Quantifier {
        let (swapped, meaning, reverse) = match quantifier {
            Quantifier::AllNotIn => {
                (Quantifier::AnyNotIn, "no member is in the list", "some member is not")
            }
            Quantifier::AnyNotIn => {
                (Quantifier::AllNotIn, "some member is not in the list", "none is")
            }
            _ => return quantifier,
        };
        if self.swaps_not_in {
            return swapped;
        }
        let name = quote(block.name.text("").unwrap_or_default());
        let message = format!(
            "{name} holds when {meaning}, as documented, but in py-abac 0.4 when {reverse}"
        );
        let help =
            "if these policies were written against py-abac 0.4, load them with `--swap-not-in`";
        self.diagnostics
            .warn(DiagnosticKind::AmbiguousNotIn.at(block.name.span, message).help(help));
        quantifier
    }

    fn object(&mut self, block: Block<'_, 'a>) -> Parsed<Expression<'a>> {
        let node = self.operand(block, "value")?;
        node.entries("`value`")?;
        node.check_keys(&mut self.diagnostics);
        Ok(self.relate(
            block,
            Relation::Abac(abac::Relation::Equal),
            node.value(Numbers::Integers, self.module.arena)?,
        ))
    }

    fn network(&mut self, block: Block<'_, 'a>) -> Parsed<Expression<'a>> {
        let node = self.operand(block, "value")?;
        let text = node.text("`value`")?;
        let network =
            self.module.evaluate(Function::Network, &[Value::Text(text)]).unwrap_or_default();
        if network.value_type() == TypeSet::UNDEFINED {
            let diagnostic = DiagnosticKind::InvalidNetwork
                .at(node.span, format!("{} is no network, so no address is in it", quote(text)));
            self.diagnostics.warn(
                diagnostic.help("write it like `10.0.0.0/16`, with no bits set after the prefix"),
            );
        }
        Ok(self.relate(block, Relation::Abac(abac::Relation::InNetwork), network))
    }

    fn members(&mut self, block: Block<'_, 'a>) -> Parsed<Tests<'a>> {
        let node = self.operand(block, "values")?;
        if node.items("`values`")?.is_empty() {
            return Err(
                DiagnosticKind::InvalidValue.at(node.span, "`values` needs at least one condition")
            );
        }
        let tests = node.items("`values`")?.iter().filter_map(|item| {
            let test = self.condition(block.value, item);
            self.diagnostics.keep(test)
        });
        Ok(tests.collect())
    }
}

/// Reads `case_insensitive`, accepting the same spellings of a boolean as py-abac's schema library.
fn read_flag(node: &Node<'_>) -> Parsed<bool> {
    let spells = |words: [&str; 6], text: &str| {
        let is_title = text.get(1..).is_some_and(|rest| rest == rest.to_lowercase());
        words.contains(&text.to_lowercase().as_str()) && (is_title || text == text.to_uppercase())
    };
    match node.content {
        Content::Scalar(Value::Bool(truth)) => Ok(truth),
        Content::Scalar(Value::Text(text))
            if spells(["true", "t", "yes", "y", "on", "1"], text) =>
        {
            Ok(true)
        }
        Content::Scalar(Value::Text(text))
            if spells(["false", "f", "no", "n", "off", "0"], text) =>
        {
            Ok(false)
        }
        Content::Scalar(number) if matches!(number.as_integer(), Some(0 | 1)) => {
            Ok(number.as_integer() == Some(1))
        }
        _ => {
            Err(DiagnosticKind::WrongType
                .at(node.span, "`case_insensitive` must be `true` or `false`"))
        }
    }
}
