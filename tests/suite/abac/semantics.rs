//! Corners of the language that the conformance cases leave out.

use lictor::abac::Algorithm;
use serde_json::json;

use super::{ALLOWED, REFUSED, ann_reads_with, program, store};
use crate::support::answer;

#[test]
fn an_error_in_a_path_counts_even_where_no_value_could_change_the_condition() {
    for condition in [
        json!({"condition": "IsNotIn", "values": []}),
        json!({"condition": "Not", "value": {"condition": "IsIn", "values": []}}),
        json!({"condition": "Not", "value":
            {"condition": "IsNotInAttribute", "ace": "subject", "path": "$.missing"}}),
    ] {
        let program = program(json!({"$.a[1]": condition}));
        assert_eq!(answer(&program, &ann_reads_with(json!({"a": [1, 2]}))), ALLOWED);
        let refusal = answer(&program, &ann_reads_with(json!({"a": 5})));
        assert!(refusal.starts_with(r#"{"allowed":false,"errorMessage""#), "{condition}");
    }
}

#[test]
fn priorities_compare_exactly() {
    for (allow, deny, expected) in [
        (json!(9_007_199_254_740_993_u64), json!(9_007_199_254_740_992_u64), ALLOWED),
        (json!("9007199254740993"), json!(9_007_199_254_740_992_u64), ALLOWED),
        (json!(2.5), json!(2), ALLOWED),
        (json!(2), json!(2.0), REFUSED),
        (json!("02"), json!(2), REFUSED),
        (json!(0), json!(-0.0), REFUSED),
    ] {
        let policies = json!([
            {"uid": "a", "effect": "allow", "priority": allow, "rules": {}},
            {"uid": "d", "effect": "deny", "priority": deny, "rules": {}},
        ]);
        let program = store(&policies).abac_algorithm(Algorithm::HighestPriority).load().unwrap();
        assert_eq!(answer(&program, &ann_reads_with(json!({}))), expected, "{allow} and {deny}");
    }
}

#[test]
fn paths_select_what_the_manual_says() {
    let attributes = json!({
        "n": 5, "t": "héllo", "none": {"k": [1, 2]}, "@id": "x", "first-name": "ann",
        "xs": [{"k": 1, "ys": [{"v": 1}, {"v": 9}]}, {"k": "1", "ys": []}, {"k": null}, 7],
    });
    for (path, value) in [
        ("$.t[-4]", json!("é")),
        ("$ . none . * . k [ 1 ]", json!(2)),
        ("$.@id", json!("x")),
        ("$['first-name']", json!("ann")),
        ("$.xs.k", json!([1, "1", null])),
        ("$.xs.k[-2]", json!("1")),
        ("$..k[0]", json!(1)),
        ("$.xs[@.k is 1].k", json!([1, "1"])),
        ("$.xs[@.k is not 2].k", json!([1])),
        ("$.xs[@ in [7, 8] or @.k not in 'abc']", json!([{"k": "1", "ys": []}, 7])),
        ("$.xs[len(@.ys[@.v > $.n]) > 0 and @.k is true].k", json!([1])),
        ("$.xs.ys[0].v[0]", json!(1)),
        ("$.none[@.k[0] is 1].k", json!([[1, 2]])),
        ("count($.t)", json!(5)),
        ("$.t[@ is 'h']", json!(null)),
    ] {
        let same = json!({"condition": "EqualsAttribute", "ace": "subject", "path": "$.wanted[0]"});
        let mut attributes = attributes.clone();
        attributes["wanted"] = json!([value]);
        let program = program(json!({path: same}));
        assert_eq!(answer(&program, &ann_reads_with(attributes)), ALLOWED, "{path}");
    }
}
