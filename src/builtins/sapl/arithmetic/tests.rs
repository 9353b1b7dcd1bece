//! Tables of decimals read, written, compared and computed with.

use bumpalo::Bump;

use super::small::Operator::{Add, Divide, Multiply, Remainder, Subtract};
use super::*;
use crate::base::limits::Limits;
use crate::builtins::context::Context;
use crate::builtins::sapl::Function;
use crate::builtins::sapl::testing::{FAULT, check};
use crate::value::decimal::{Notation, round_to_integer};
use crate::value::time::Clock;

#[test]
fn each_notation_pads_up_to_its_limit() {
    let arena = Bump::new();
    for (text, expected) in [
        ("1.50", ["1.50", "1.5", "1.50"]),
        ("-.5", ["-0.5", "-0.5", "-0.5"]),
        ("-0.00", ["0.00", "0", "0.00"]),
        ("+12e2", ["1200", "1200", "1.2E+3"]),
        ("1e-7", ["0.0000001", "0.0000001", "1E-7"]),
        ("10e999999999", ["1.0E+1000000000", "1E+1000000000", "1.0E+1000000000"]),
        ("01.00000000000000000000", ["1.00000000000000000000", "1", "1.00000000000000000000"]),
    ] {
        let number = Decimal::parse(text, &arena).unwrap();
        let notations = [Notation::READABLE, Notation::PLAIN, Notation::CANONICAL];
        assert_eq!(notations.map(|notation| number.written(notation).to_string()), expected);
    }
    for text in ["", ".", "-", "1e", "e1", "1 ", "1.2.3", "1e99999999999", "NaN", "٣"] {
        assert_eq!(Decimal::parse(text, &arena), None, "{text}");
    }
}

#[test]
fn order_goes_by_value() {
    let arena = Bump::new();
    let ascending = "-1e999999999 -9223372036854775809 -1.5 -1e-40 0e99 1e-999999999 0.1 \
        0.10000000000000000000001 1.00000000000000000000 2 9223372036854775808 1e40 1e999999999";
    let numbers = ascending.split(' ').map(|text| Decimal::parse(text, &arena).unwrap());
    for (left_rank, left) in numbers.clone().enumerate() {
        for (right_rank, right) in numbers.clone().enumerate() {
            assert_eq!(left.order(right), left_rank.cmp(&right_rank), "{left} and {right}");
        }
    }
}

#[test]
fn conversions_to_machine_numbers() {
    let arena = Bump::new();
    for (text, exact, truncated, rounded) in [
        ("2.0", Some(2), Some(2), 2),
        ("-2.5", None, Some(-2), -3),
        ("0.49999999999999999999999", None, Some(0), 0),
        ("-9223372036854775808.00", Some(i64::MIN), Some(i64::MIN), i64::MIN),
        ("9223372036854775807.5", None, Some(i64::MAX), i64::MAX),
        ("-1e999999999", None, None, i64::MIN),
        ("5e-999999999", None, Some(0), 0),
        ("0e999999999", Some(0), Some(0), 0),
    ] {
        let number = Decimal::parse(text, &arena).unwrap();
        let found = (number.to_integer(), number.truncated(), number.rounded());
        assert_eq!(found, (exact, truncated, rounded), "{text}");
        assert_eq!(Ok(number.to_double()), text.parse());
    }
    assert_eq!(Decimal::of(Value::Double(0.1)), Decimal::parse("0.1", &arena));
    assert_eq!(round_to_integer(Value::Double(f64::NAN)), None);
}

/// Applies the operator to two decimals. On a fault, the error is whether a limit was exceeded.
fn attempt(left: &str, operator: Operator, right: &str) -> Result<String, bool> {
    let (arena, clock) = (Bump::new(), Clock::system());
    let mut context = Context::new(&arena, &Limits::DEFAULT, &clock);
    let [left, right] = [left, right].map(|text| Decimal::parse(text, &arena).unwrap());
    let result = operator.apply(left, right, &mut context);
    result.map(|value| value.to_string()).map_err(|fault| fault.is_limit())
}

#[test]
fn arithmetic_is_exact_but_for_endless_quotients() {
    for (left, operator, right, expected) in [
        ("0.1", Add, "0.2", "0.3"),
        ("4.35", Multiply, "100", "435"),
        ("-9223372036854775808", Subtract, "1", "-9223372036854775809"),
        ("1e30", Add, "1", "1000000000000000000000000000001"),
        ("0", Subtract, "1e999999999", "-1E+999999999"),
        ("2", Multiply, "1e999999999", "2E+999999999"),
        ("-9", Divide, "4", "-2.25"),
        ("2", Divide, "3", "0.6666666666666666666666666666666667"),
        ("-2", Divide, "3.00000000000000000000", "-0.6666666666666666666666666666666667"),
        ("3", Divide, "3458764513820540928", "8.67361737988403547205962240695953369140625e-19"),
        ("-5.5", Remainder, "2", "-1.5"),
        ("-1e30", Remainder, "7", "-1"),
        ("1", Remainder, "1e999999999", "1"),
    ] {
        let expected = Decimal::parse(expected, &Bump::new()).map(|number| number.to_string());
        assert_eq!(attempt(left, operator, right).ok(), expected, "{left} {operator:?} {right}");
    }
}

#[test]
fn what_is_undefined_is_an_ordinary_fault() {
    assert_eq!(attempt("1", Divide, "0.0"), Err(false));
    assert_eq!(attempt("1", Remainder, "0"), Err(false));
}

#[test]
fn what_is_too_long_passes_a_limit() {
    let (long, million) = ("7".repeat(600), "7".repeat(1_000_000));
    for (left, operator, right) in [
        ("1e999999999", Add, "1"),
        ("1e999999999", Remainder, "7"),
        ("1e2000000000", Multiply, "1e2000000000"),
        (&long, Multiply, &long),
        (&million, Add, "1"),
    ] {
        assert_eq!(attempt(left, operator, right), Err(true), "{operator:?}");
    }
}

#[test]
fn small_operands_stay_off_the_heap() {
    let (arena, clock) = (Bump::with_capacity(4096), Clock::system());
    let mut context = Context::new(&arena, &Limits::DEFAULT, &clock);
    let counted = allocation_counter::measure(|| {
        let [left, right] = [1999.99, 0.7].map(|it| Decimal::of(Value::Double(it)).unwrap());
        for operator in [Add, Subtract, Multiply, Divide, Remainder] {
            operator.apply(left, right, &mut context).unwrap();
        }
    });
    assert_eq!(counted.count_total, 0);
}

#[test]
fn integers_widen_and_types_do_not_mix() {
    use crate::builtins::sapl::Arithmetic::*;

    let rows = [
        (Add, "9223372036854775807, 1", "9223372036854775808"),
        (Add, r#""a", "b""#, r#""ab""#),
        (Add, r#""a", 1"#, FAULT),
        (Add, r#""a", null"#, FAULT),
        (Subtract, r#""a", "b""#, FAULT),
        (Divide, "6, 3", "2"),
        (Divide, "7, 2", "3.5"),
        (Divide, "-9223372036854775808, -1", "9223372036854775808"),
        (Remainder, "-9223372036854775808, -1", "0"),
        (Remainder, "1, 0", FAULT),
        (Negate, "-9223372036854775808", "9223372036854775808"),
        (Negate, "1.50", "-1.50"),
        (Plus, r#""1""#, FAULT),
    ];
    check(Function::Arithmetic, &rows);
}
