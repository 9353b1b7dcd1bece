//! The names of the conditions, and what each one tests.

use crate::base::diagnostic::{Parsed, RawDiagnostic};
use crate::builtins::Comparison;
use crate::builtins::abac::Quantifier;
use crate::frontends::document::Node;

#[derive(Clone, Copy)]
pub(super) enum Condition {
    /// A numeric comparison, or equality if `None`.
    Number(Option<Comparison>),
    Text(TextTest),
    Regex,
    /// Compares with the constant list `values`.
    Values(Collection),
    /// Compares with another attribute.
    Attribute(Collection),
    Empty,
    Exists,
    Any,
    Object,
    Network,
    AllOf,
    AnyOf,
    Not,
}

#[derive(Clone, Copy)]
pub(super) enum TextTest {
    Equals,
    Contains,
    StartsWith,
    EndsWith,
}

#[derive(Clone, Copy)]
pub(super) enum Collection {
    Equals,
    IsIn,
    Items(Quantifier),
}

/// Each condition's name, its test, and whether the test is negated. A negated test still requires
/// a value of the right type.
const CONDITIONS: [(&str, Condition, bool); 37] = {
    use Collection::{IsIn, Items};
    use Condition::{Attribute, Number, Text, Values};
    [
        ("Equals", Text(TextTest::Equals), false),
        ("NotEquals", Text(TextTest::Equals), true),
        ("Contains", Text(TextTest::Contains), false),
        ("NotContains", Text(TextTest::Contains), true),
        ("StartsWith", Text(TextTest::StartsWith), false),
        ("EndsWith", Text(TextTest::EndsWith), false),
        ("RegexMatch", Condition::Regex, false),
        ("Eq", Number(None), false),
        ("Neq", Number(None), true),
        ("Gt", Number(Some(Comparison::Greater)), false),
        ("Gte", Number(Some(Comparison::GreaterOrEqual)), false),
        ("Lt", Number(Some(Comparison::Less)), false),
        ("Lte", Number(Some(Comparison::LessOrEqual)), false),
        ("AllIn", Values(Items(Quantifier::AllIn)), false),
        ("AllNotIn", Values(Items(Quantifier::AllNotIn)), false),
        ("AnyIn", Values(Items(Quantifier::AnyIn)), false),
        ("AnyNotIn", Values(Items(Quantifier::AnyNotIn)), false),
        ("IsIn", Values(IsIn), false),
        ("IsNotIn", Values(IsIn), true),
        ("IsEmpty", Condition::Empty, false),
        ("IsNotEmpty", Condition::Empty, true),
        ("EqualsObject", Condition::Object, false),
        ("AllOf", Condition::AllOf, false),
        ("AnyOf", Condition::AnyOf, false),
        ("Not", Condition::Not, false),
        ("CIDR", Condition::Network, false),
        ("Any", Condition::Any, false),
        ("Exists", Condition::Exists, false),
        ("NotExists", Condition::Exists, true),
        ("EqualsAttribute", Attribute(Collection::Equals), false),
        ("NotEqualsAttribute", Attribute(Collection::Equals), true),
        ("IsInAttribute", Attribute(IsIn), false),
        ("IsNotInAttribute", Attribute(IsIn), true),
        ("AllInAttribute", Attribute(Items(Quantifier::AllIn)), false),
        ("AllNotInAttribute", Attribute(Items(Quantifier::AllNotIn)), false),
        ("AnyInAttribute", Attribute(Items(Quantifier::AnyIn)), false),
        ("AnyNotInAttribute", Attribute(Items(Quantifier::AnyNotIn)), false),
    ]
};

/// The node that names a block's condition.
pub(super) fn find<'n, 'a>(block: &'n Node<'a>) -> Parsed<&'n Node<'a>> {
    let help = r#"a condition reads like `{"condition": "Equals", "value": "admin"}`"#;
    block.find("a condition", "condition").map_err(|diagnostic| or_help(diagnostic, help))
}

fn or_help(diagnostic: Box<RawDiagnostic>, help: &str) -> Box<RawDiagnostic> {
    if diagnostic.help.is_some() { diagnostic } else { diagnostic.help(help) }
}

/// The condition that a node names, and whether it is negated.
pub(super) fn read(name: &Node<'_>) -> Parsed<(Condition, bool)> {
    let help = "strings have conditions like `Equals`, numbers `Eq` and `Gt`, and arrays `AnyIn`";
    let position = name
        .choice("condition", &CONDITIONS.map(|entry| entry.0))
        .map_err(|diagnostic| or_help(diagnostic, help))?;
    let (_, condition, negated) = CONDITIONS[position];
    Ok((condition, negated))
}
