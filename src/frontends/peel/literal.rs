//! The types that variables declare, and the values of static ones.

use bumpalo::Bump;

use super::command::{Command, Key};
use super::tree::{Body, Node};
use crate::base::diagnostic::{DiagnosticKind, Parsed, choices, quote};
use crate::builtins::peel::date_layout::validate_layout;
use crate::builtins::peel::{Function, LiteralError, Type, guess_literal};
use crate::value::extension::Extension;
use crate::value::{TypeSet, Value};

/// The valid pairs of `type` and `format` (empty for none), and the type that each pair names.
const TYPES: [(&str, &str, Type); 21] = [
    ("string", "", Type::Text),
    ("string", "date", Type::Date),
    ("string", "time", Type::Time),
    ("string", "date-time", Type::DateTime),
    ("string", "period", Type::Period),
    ("string", "duration", Type::Duration),
    ("string", "JSON", Type::Json),
    ("int", "", Type::Int),
    ("int", "long", Type::Long),
    ("int", "JSON", Type::Json),
    ("number", "", Type::Double),
    ("number", "double", Type::Double),
    ("number", "float", Type::Float),
    ("number", "big-decimal", Type::Decimal),
    ("number", "JSON", Type::Json),
    ("boolean", "", Type::Bool),
    ("boolean", "JSON", Type::Json),
    ("object", "", Type::Object),
    ("object", "JSON", Type::Object),
    ("array", "", Type::Array),
    ("array", "JSON", Type::Array),
];

const LAYOUTS: [(Key, Type, &str); 3] = [
    (Key::DateFormat, Type::Date, "date"),
    (Key::TimeFormat, Type::Time, "time"),
    (Key::DateTimeFormat, Type::DateTime, "date-time"),
];

/// The type that a node declares with `type`, `format` and a date or time pattern.
#[derive(Clone, Copy)]
pub(super) struct Declared<'a> {
    pub(super) target: Type,
    pub(super) layout: Option<&'a str>,
    type_name: &'a str,
    pub(super) has_json_format: bool,
}

impl Declared<'_> {
    pub(super) fn conversion(self, from_json: bool) -> Function {
        match self.target {
            Type::Json if self.type_name != "string" => Function::ParseTextForm { from_json },
            target => Function::Convert { target, from_json },
        }
    }
}

/// `None` if the node declares no type.
pub(super) fn declared<'a>(node: &Node<'_, 'a>) -> Parsed<Option<Declared<'a>>> {
    let (name, format) = (node.setting(Key::Type), node.setting(Key::Format));
    let Some(name) = name else {
        layout(node, None)?;
        return format.map_or(Ok(None), |format| {
            Err(DiagnosticKind::MissingPart.at(format.span, "a `format` needs a `type`"))
        });
    };
    let rows = || TYPES.iter().filter(|row| row.0 == name.text());
    let row = match format {
        None => rows().next(),
        Some(format) => rows().find(|row| row.1 == format.text() && !row.1.is_empty()),
    };
    let Some(&(type_name, format_name, target)) = row else {
        let (wrong, what, mut valid): (_, _, Vec<_>) =
            match format.filter(|_| rows().next().is_some()) {
                Some(format) => (
                    format,
                    format!("format of `{}`", name.text()),
                    rows().skip(1).map(|row| row.1).collect(),
                ),
                None => (name, "type".to_owned(), TYPES.iter().map(|row| row.0).collect()),
            };
        valid.dedup();
        let diagnostic = DiagnosticKind::UnknownName
            .at(wrong.span, format!("{} is no {what}", quote(wrong.text())));
        return Err(diagnostic
            .help(format!("expected {}", choices(valid.clone())))
            .suggest(wrong.text(), valid));
    };
    Ok(Some(Declared {
        target,
        layout: layout(node, Some(target))?,
        type_name,
        has_json_format: format_name == "JSON",
    }))
}

fn layout<'a>(node: &Node<'_, 'a>, target: Option<Type>) -> Parsed<Option<&'a str>> {
    let mut layout = None;
    for (key, own_type, format) in LAYOUTS {
        let Some(pattern) = node.setting(key) else { continue };
        if target != Some(own_type) {
            return Err(DiagnosticKind::Misplaced.at(
                pattern.span,
                format!("`{}` needs the type `string` and the format `{format}`", key.name()),
            ));
        }
        validate_layout(pattern.text())
            .map_err(|error| DiagnosticKind::InvalidPattern.at(pattern.span, error.to_string()))?;
        layout = Some(pattern.text());
    }
    Ok(layout)
}

/// The value of a static variable, and the type that it has yet to be converted to.
pub(super) fn value<'a>(
    node: &Node<'_, 'a>,
    arena: &'a Bump,
) -> Parsed<(Value<'a>, Option<Declared<'a>>)> {
    match (node.command, node.children().first()) {
        (Command::Literal(written), _) => Ok((literal(node, written, arena)?, None)),
        (_, Some(Node { body: Body::Value(value), span, .. })) => {
            match (declared(node)?, **value) {
                (None, Value::Text(text)) => Ok((guess_literal(text, arena), None)),
                (None, value) => Ok((narrowed(value), None)),
                (Some(declared), value) if !wanted_type(declared).includes(value.value_type()) => {
                    let diagnostic = DiagnosticKind::WrongType
                        .at(*span, format!("this `value` must be {}", wanted_type(declared)));
                    Err(match value {
                        Value::Object(_) | Value::Array(_) => {
                            diagnostic.help("give it as a string, with the format `JSON`")
                        }
                        _ => diagnostic,
                    })
                }
                (
                    Some(Declared {
                        target: Type::Object | Type::Array,
                        has_json_format: false,
                        ..
                    }),
                    _,
                ) => Err(DiagnosticKind::MissingPart
                    .at(*span, "the types `object` and `array` need the format `JSON`")),
                (
                    Some(Declared { target: Type::Int | Type::Long, .. }),
                    Value::Double(_) | Value::Decimal(_),
                ) => Err(DiagnosticKind::WrongType.at(*span, "this `value` must be an integer")),
                (Some(Declared { target: Type::Int, .. }), value) => Ok((narrowed(value), None)),
                (declared, value) => Ok((value, declared)),
            }
        }
        _ => Ok((Value::Null, None)),
    }
}

fn wanted_type(declared: Declared<'_>) -> TypeSet {
    match declared.target {
        Type::Int | Type::Long | Type::Double | Type::Float => TypeSet::NUMBER,
        Type::Bool => TypeSet::BOOL,
        _ => TypeSet::TEXT,
    }
}

/// Converts an integer in a catalog to PEEL's 32-bit int, if it fits.
fn narrowed(value: Value<'_>) -> Value<'_> {
    match value {
        Value::Integer(number) => {
            i32::try_from(number).map_or(value, |small| Extension::Int(small).into())
        }
        _ => value,
    }
}

fn literal<'a>(node: &Node<'_, 'a>, written: Type, arena: &'a Bump) -> Parsed<Value<'a>> {
    let own = if node.flag(Key::IsJson) { Type::Json } else { written };
    let (text, layout) = (node.content(), layout(node, Some(written))?);
    own.parse_literal(text, layout, arena).map_err(|error| {
        let diagnostic = DiagnosticKind::InvalidValue
            .at(node.span, format!("{} is no value for `{}`", quote(text), node.command.name()));
        diagnostic.help(match (error, layout, written) {
            (LiteralError::MissingOffset(_), ..) => {
                "it needs an offset, such as `Z` or `+02:00`".to_owned()
            }
            (_, Some(layout), _) => {
                format!("it has to fit the pattern {}, which must give every field", quote(layout))
            }
            (.., Type::Int) => {
                "an int has 32 bits and no fraction; there are also `#long` and `#num`".to_owned()
            }
            (.., Type::Date) => "write it like `2030-06-01`".to_owned(),
            (.., Type::Time) => "write it like `08:30` or `08:30:15`".to_owned(),
            (.., Type::DateTime) => "write it like `2030-06-01T08:30:00Z`".to_owned(),
            (.., Type::Period) => "write it like `P1Y2M3D`; hours are a `#dur`".to_owned(),
            (.., Type::Duration) => "write it like `P1DT2H30M`; months are a `#per`".to_owned(),
            (.., Type::Text) => "with `isJson` it has to be a JSON string".to_owned(),
            _ => "write it like `42`, or for a type with fractions `-1.5e3`".to_owned(),
        })
    })
}
