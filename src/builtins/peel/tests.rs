//! Tables of conversions and conditions. A value is written `Type:text`, or else as JSON.

use super::Function::{self, *};
use super::Test::*;
use super::{ConditionOptions, LiteralError, Type, guess_literal, json};
use crate::builtins::context::Context;
use crate::builtins::json::read_json;
use crate::builtins::testing::with_context;
use crate::builtins::{Builtin, Comparison};
use crate::value::extension::Extension;
use crate::value::{Member, Value};

const TYPES: [Type; 8] = {
    use Type::*;
    [Int, Float, Decimal, Date, Time, DateTime, Period, Duration]
};

fn read<'a>(text: &str, context: &mut Context<'a>) -> Value<'a> {
    let (arena, text) = (context.arena, context.join(&[text]).unwrap());
    let (name, content) = text.split_once(':').unwrap_or_default();
    match TYPES.into_iter().find(|known| format!("{known:?}") == name) {
        Some(known) => known.parse_literal(content, None, arena).unwrap(),
        None if name == "Json" => json::untyped(read(content, context), context).unwrap(),
        None => read_json(text, arena).unwrap(),
    }
}

fn show(value: Value<'_>) -> String {
    match (value, Type::of(value)) {
        (Value::Extension(Extension::Json(inner)), _) => format!("Json:{inner}"),
        (Value::Extension(extension), Some(known)) => format!("{known:?}:{extension}"),
        (Value::Decimal(number), _) => format!("Decimal:{number}"),
        _ => value.to_string(),
    }
}

/// Each row is a function, its arguments with ` | ` between them, and its result.
fn check(rows: &[(Function, &str, &str)]) {
    for &(function, arguments, expected) in rows {
        let found = with_context(|context| {
            let values: Vec<_> = arguments.split(" | ").map(|text| read(text, context)).collect();
            show(function.apply(&values, context).unwrap())
        });
        assert_eq!(found, expected, "{function:?}({arguments})");
    }
}

fn test(operation: crate::builtins::peel::Test) -> Function {
    Condition { operation, options: ConditionOptions::default() }
}

#[test]
fn conversions_are_strict() {
    let plain = |target| Convert { target, from_json: false };
    let untyped = |target| Convert { target, from_json: true };
    check(&[
        (plain(Type::Text), "1", "null"),
        (plain(Type::Int), r#""-12""#, "Int:-12"),
        (plain(Type::Int), r#""+12""#, "null"),
        (plain(Type::Int), "12", "12"),
        (plain(Type::Int), "1.5", "null"),
        (untyped(Type::Int), "1.5", "Int:1"),
        (untyped(Type::Int), "4294967296.5", "4294967296"),
        (untyped(Type::Int), r#""1""#, "null"),
        (plain(Type::Decimal), "Json:2.0", "Decimal:2.0"),
        (plain(Type::Double), r#""NaN""#, "null"),
        (plain(Type::Bool), r#""yes""#, "null"),
        (plain(Type::Array), r#""[1]""#, "[1]"),
        (untyped(Type::Array), r#""[1]""#, "null"),
        (plain(Type::Json), r#""[1]""#, "Json:[1]"),
        (untyped(Type::Json), r#""[1]""#, r#"Json:"[1]""#),
        (plain(Type::DateTime), r#""1.2.24 3" | "d.M.yy H""#, "DateTime:2024-02-01T03:00:00+02:00"),
        (ParseTextForm { from_json: false }, "Float:1.1", "Json:1.1"),
        (AsJson, "1", "Json:1"),
        (QueryInput, r#""{\"a\": 1}""#, r#"{"a":1}"#),
        (QueryInput, r#""{""#, "null"),
        (ToJson, "Period:P1W", r#""P7D""#),
    ]);
}

#[test]
fn casts_are_loose() {
    check(&[
        (Cast(Type::Text), "2.0", r#""2.0""#),
        (Cast(Type::Text), "Time:10:00:00.50", r#""10:00:00.5""#),
        (Cast(Type::Int), "Decimal:-10.9", "Int:-10"),
        (Cast(Type::Int), "4294967297", "null"),
        (Cast(Type::Long), "Json:10.5", "null"),
        (Cast(Type::Double), "Float:0.1", "0.10000000149011612"),
        (Cast(Type::Decimal), "Float:0.1", "Decimal:0.1"),
        (Cast(Type::Bool), r#""yes""#, "false"),
        (Cast(Type::Date), "DateTime:2024-03-01T00:30+02:00", "Date:2024-03-01"),
        (Cast(Type::DateTime), "Date:2024-03-01", "DateTime:2024-03-01T00:00:00+02:00"),
        (Cast(Type::Period), "Duration:PT49H", "Period:P2D"),
        (Cast(Type::Object), "Json:[]", "null"),
        (Cast(Type::Json), r#""[1]""#, r#"Json:"[1]""#),
    ]);
}

#[test]
fn conditions_have_three_results() {
    let with = |operation, ignore_case, same_size, same_order| Condition {
        operation,
        options: ConditionOptions { ignore_case, same_size, same_order },
    };
    let less = test(Order(Comparison::Less));
    check(&[
        (test(Equal), "10 | 10.5", "true"),
        (test(Equal), "10.5 | 10", "false"),
        (test(Equal), "null | null", "null"),
        (test(Equal), r#"{"a": [2]} | {"a": [1, 2.0], "b": 0}"#, "true"),
        (test(Equal), r#"[{}, {"a": 1}] | [{"a": 1}, {}]"#, "false"),
        (with(Equal, false, true, false), "[2] | [1, 2]", "false"),
        (with(Equal, false, false, true), "[2] | [1, 2]", "false"),
        (with(Equal, true, false, false), r#""ΟΔΟΣ" | "οδος""#, "true"),
        (with(Equal, true, false, false), r#"Json:"a" | "A""#, "false"),
        (less, r#""😀" | "\uff01""#, "true"),
        (less, "Period:P1Y | Period:P12M", "true"),
        (less, "Period:P12M | Period:P1Y", "true"),
        (less, "false | true", "null"),
        (test(StartsWith), "[] | 1", "null"),
        (test(EndsWith), r#""a1" | Int:1"#, "true"),
        (test(IsIn), r#"Date:2024-01-01 | Json:["2024-01-01"]"#, "true"),
        (test(Matches), r#"12 | "\\d+""#, "true"),
        (test(Matches), r#""a" | "(""#, "null"),
        (test(HasKey), r#"{"a": null} | "a""#, "true"),
        (test(IsEmpty), "{}", "null"),
        (test(IsBlank), r#""\u00a0\t""#, "true"),
        (test(Zero), "Decimal:0.00", "true"),
        (test(Negative), "Period:P1Y-1D", "true"),
        (test(Past), "Time:19:00", "true"),
        (test(Future), "Date:2024-05-17", "false"),
    ]);
}

#[test]
fn long_arrays_take_no_quadratic_time() {
    const LENGTH: usize = 50_000;
    with_context(|context| {
        let arena = context.arena;
        let number = |at: usize| Value::Double(at as f64 / 2.0);
        let object = |at| Value::Object(arena.alloc([Member { key: "n", value: number(at) }]));
        let list =
            |item: &dyn Fn(usize) -> _| Value::Array(arena.alloc_slice_fill_with(LENGTH, item));
        for (operation, arguments, expected) in [
            (Unique, &[list(&object)][..], "true"),
            (Unique, &[list(&|at| object(at % (LENGTH - 1)))], "false"),
            (Equal, &[list(&number), list(&|at| number(LENGTH - 1 - at))], "true"),
            (Equal, &[list(&|at| number(at.max(1))), list(&number)], "false"),
            (Equal, &[list(&object), list(&object)], "true"),
        ] {
            assert_eq!(show(test(operation).apply(arguments, context).unwrap()), expected);
        }
    });
}

#[test]
fn the_environment_follows_the_clock_unless_it_is_given() {
    check(&[
        (Environment, r#""dayOfWeek""#, "Int:5"),
        (Environment, r#""utcDateTime""#, "DateTime:2024-05-17T17:45:30.25Z"),
        (Environment, r#""currentTime""#, r#""19:45:30.25+02:00""#),
    ]);
    with_context(|context| {
        let given = read(r#"{"year": null, "site": 1}"#, context);
        let store = EnvironmentStore.apply(&[given], context).unwrap();
        let found = ["year", "site", "hour"].map(|key| show(store.get(key).unwrap()));
        assert_eq!(found, ["null", "1", "Int:19"]);
        let Value::Object(members) = store else { panic!("{store}") };
        assert!(!members.iter().any(|member| matches!(member.value, Value::Undefined)));
    });
}

#[test]
fn conversions_and_conditions_stay_off_the_heap() {
    with_context(|context| {
        let texts =
            [r#""Éa""#, "1e300", "Float:0.1", "Date:2024-01-01", "Period:P1D", r#"[{"a": 1}]"#];
        let values = texts.map(|text| read(text, context));
        let options = ConditionOptions { ignore_case: true, ..ConditionOptions::default() };
        // Grows the arena beforehand, so that the measured code needs no new chunk.
        context.arena.alloc_slice_fill_copy(1 << 20, 0_u8);
        context.arena.alloc_slice_fill_copy(1 << 16, 0_u8);
        let counted = allocation_counter::measure(|| {
            for (left, right) in values.into_iter().flat_map(|it| values.map(|other| (it, other))) {
                for operation in [Equal, Contains, Order(Comparison::Less)] {
                    Condition { operation, options }.apply(&[left, right], context).unwrap();
                }
                for target in TYPES {
                    Cast(target).apply(&[left], context).unwrap();
                }
                EnvironmentStore.apply(&[left], context).unwrap();
            }
        });
        assert_eq!(counted.count_total, 0);
    });
}

#[test]
fn literals_are_parsed_and_guessed() {
    let arena = bumpalo::Bump::new();
    let parse = |target: Type, text, layout| target.parse_literal(text, layout, &arena).map(show);
    assert_eq!(parse(Type::Json, r"a\tb", None).unwrap(), r#"Json:"a\tb""#);
    assert_eq!(parse(Type::Object, "[]", None).unwrap(), "null");
    assert_eq!(parse(Type::Float, "1e39", None), Err(LiteralError::Invalid));
    let local = parse(Type::DateTime, "1.2.24 3", Some("d.M.yy H"));
    assert!(matches!(local, Err(LiteralError::MissingOffset(_))));
    let guesses = ["1.50", "10:00", "P1D", "PT1H", "P"].map(|it| show(guess_literal(it, &arena)));
    assert_eq!(guesses, ["Decimal:1.50", "Time:10:00:00", "Period:P1D", "Duration:PT1H", "\"P\""]);
}
