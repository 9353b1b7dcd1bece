//! Patterns pay for the work that they can take.

use lictor::Limits;
use serde_json::json;

use super::{PERMIT, decide, lenient_sapl, many, passed, within};

fn request(text: &str, pattern: &str) -> String {
    json!({"subject": text, "resource": pattern}).to_string()
}

#[test]
fn matches_that_each_stay_within_the_backtracking_limit_add_up() {
    let program = |count| {
        let policies = many(count, r"policy 'p%' deny subject =~ '(a|aa)+\\1(?=b)'", "\n");
        let loader = lenient_sapl(&format!("set 's' deny-overrides {policies}"));
        within(Limits::default().steps(50_000), loader)
    };
    assert_eq!(decide(&program(1), &request(&"a".repeat(13), "")), PERMIT);
    assert_eq!(decide(&program(10), &request(&"a".repeat(13), "")), passed("steps"));
}

#[test]
fn a_look_ahead_pays_for_reading_a_long_text_again() {
    let loader = lenient_sapl("policy 'p' deny subject =~ '(?:a(?!a*b))*c'");
    let program = within(Limits::default().steps(1_000_000), loader);
    assert_eq!(decide(&program, &request(&"a".repeat(2000), "")), PERMIT);
    assert_eq!(decide(&program, &request(&"a".repeat(5000), "")), passed("steps"));
}

#[test]
fn a_wide_pattern_pays_more_for_each_byte() {
    let program = |count| {
        let loader =
            lenient_sapl(&format!("policy 'p' deny subject =~ '[ab]*[ac][ab]{{{count}}}[cd]'"));
        within(Limits::default().steps(10_000), loader)
    };
    assert_eq!(decide(&program(9), &request(&"ab".repeat(500), "")), PERMIT);
    assert_eq!(decide(&program(900), &request(&"ab".repeat(500), "")), passed("steps"));
}

#[test]
fn a_short_pattern_from_the_request_pays_for_what_it_compiles_to() {
    let decide = |limits, pattern| {
        let program = within(limits, lenient_sapl("policy 'p' deny subject =~ resource"));
        decide(&program, &request("1", pattern))
    };
    assert_eq!(decide(Limits::default().steps(1_000_000), r"\pL{2}"), PERMIT);
    assert_eq!(decide(Limits::default().steps(1_000_000), r"\pL{500}"), passed("steps"));
    let small = Limits::default().pattern_bytes(1000);
    assert_eq!(decide(small, r"\pL{2}"), passed("the size of a pattern"));
}
