//! What the host hands in is bounded too.

use lictor::{Format, Limits, Request, Value};
use serde::{Serialize, Serializer};

use super::{decide, lenient_sapl, passed, within};
use crate::support::{loader, on_small_stack};

fn deep(levels: usize) -> Value {
    (0..levels).fold(Value::from(1), |inner, _| Value::from([inner]))
}

#[test]
fn a_deep_value_is_an_error_in_a_request_and_from_a_function() {
    on_small_stack(|| {
        let build = |value| Request::spdl().attribute("a", value).build();
        build(deep(200)).unwrap();
        let rewrapped =
            (0..201).fold(deep(1), |it, _| Value::from([it.inspect(|it| Value::from(it))]));
        assert!(rewrapped.inspect(|it| it.to_string()).len() < 100);
        let error = build(deep(200_000)).unwrap_err();
        assert_eq!(error.to_string(), "a value is nested more than 200 deep");
        let loader = loader(&[("a.sapl", "policy 'p' permit host.deep() != 1")]);
        let loader = loader.text("pdp.json", r#"{"algorithm": "DENY_OVERRIDES"}"#);
        let program = loader.function("host.deep", |_| Ok(deep(200_000))).load().unwrap();
        assert!(decide(&program, "{}").1.unwrap().ends_with("nested more than 200 deep"));
    });
}

/// So many copies of itself, one level less deep.
struct Tree {
    levels: usize,
    width: usize,
}

impl Serialize for Tree {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.levels.checked_sub(1) {
            Some(levels) => {
                serializer.collect_seq((0..self.width).map(|_| Self { levels, ..*self }))
            }
            None => serializer.serialize_str(&"x".repeat(1 << 16)),
        }
    }
}

#[test]
fn serializing_stops_at_a_deep_value_and_at_one_that_doubles() {
    on_small_stack(|| {
        Value::from_serialize(&Tree { levels: 200, width: 1 }).unwrap();
        let deep = Request::from_serialize(Format::Sapl, &Tree { levels: 200_000, width: 1 });
        assert_eq!(deep.unwrap_err().to_string(), "nested more than 200 deep");
        let doubled = Value::from_serialize(&Tree { levels: 60, width: 2 });
        assert!(doubled.unwrap_err().to_string().contains("longer than"));
    });
}

#[test]
fn the_results_of_a_function_count_as_memory() {
    let loader = lenient_sapl("policy 'p' deny subject[?(host.text() == 1)] == 1")
        .function("host.text", |_| Ok("x".repeat(400).into()));
    let program = within(Limits::default().arena_bytes(1000), loader);
    assert_eq!(decide(&program, r#"{"subject": [1, 2, 3]}"#), passed("memory"));
}
