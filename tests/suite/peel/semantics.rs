//! Rules that no recorded case pins, and the warnings for the traps of the language.

use serde_json::{Value as Json, json};

use super::{decide, program, refusal, result, warnings};

#[test]
fn an_unknown_option_is_ignored_with_a_warning() {
    let text = "*eq(#int(1), #int(1), #opts(negateresult=true))";
    assert_eq!(warnings(text), ["`*eq` has no option `negateresult`, so it is ignored"]);
    assert_eq!(result(text, "{}"), true);
}

#[test]
fn the_own_constraint_of_a_child_is_ignored_with_one_warning() {
    let text = "#permit(*constraint(#false()), #opts(id=p)) *firstAppl(#ref(p), #ref(p))";
    assert_eq!(warnings(text), ["inside a set, a policy's own constraint is ignored"]);
    assert_eq!(result(text, "{}"), "permit");
    assert!(warnings("*firstAppl(*pol(#permit(), *constraint(#false())))").is_empty());
}

#[test]
fn an_empty_object_equals_any_with_a_warning() {
    let request = r#"{"request": {"a": {"b": 1}}}"#;
    let loose = "*eq(#obj({}), *dyn(*key(a)))";
    assert!(warnings(loose)[0].contains("`{}` is in any of its kind"));
    assert_eq!(result(loose, request), true);
    let strict = "*eq(#obj({}), *dyn(*key(a)), #opts(fieldsStrictCheck))";
    assert!(warnings(strict).is_empty());
    assert_eq!(result(strict, request), false);
}

#[test]
fn an_exclamation_mark_negates_nothing_with_a_warning() {
    assert_eq!(warnings("*permit(! #true())"), ["`!` is skipped, and negates nothing"]);
    assert_eq!(result("*permit(! #true())", "{}"), "permit");
    assert!(warnings("*isNull(#str(!a))").is_empty());
}

#[test]
fn an_unlisted_character_is_skipped_before_a_bracket_too() {
    assert_eq!(result("*permit;(#true~ ())", "{}"), "permit");
}

#[test]
fn a_default_policy_can_carry_no_built_in_id_but_its_own() {
    let catalog =
        |id| json!({"id": "c", "policies": [{"default": "permit", "id": id}]}).to_string();
    assert_eq!(result(&catalog("$permit"), "{}"), "permit");
    for text in [&catalog("$deny"), "#permit(#opts(id=$deny)) *firstAppl(#ref($deny))"] {
        assert!(refusal(text).starts_with("`id` must be"), "{text}");
    }
}

#[test]
fn each_execution_mode_is_one_known_word() {
    for modes in [r#""""#, r#"onPermit|"""#] {
        let text = format!("#permit(*act(*clear(a), #opts(executionMode={modes})))");
        assert!(refusal(&text).contains("executionMode"), "{modes}");
    }
    for mode in ["", "onPermit|onDeny"] {
        let action = json!({"action": {"type": "clear", "key": "a"}, "executionMode": [mode]});
        let catalog = json!({"id": "c", "policies": [{"default": "permit", "actions": [action]}]});
        assert!(refusal(&catalog.to_string()).contains("executionMode"), "{mode}");
    }
}

#[test]
fn the_version_of_a_catalog_has_a_month_and_a_day() {
    let catalog =
        |version| json!({"id": "c", "version": version, "policies": [{"default": "deny"}]});
    assert_eq!(result(&catalog("2030-12-31-2").to_string(), "{}"), "deny");
    for version in ["2030-13-01", "2030-01-00", "2030"] {
        assert_eq!(refusal(&catalog(version).to_string()), "a catalog's `version` is a date");
    }
}

#[test]
fn a_string_may_hold_a_schema_but_untyped_json_may_not() {
    let request = r#"{"request": {"schema": "{\"type\": \"integer\"}"}}"#;
    assert_eq!(result("*schema(#int(1), *dyn(*key(schema)))", request), true);
    assert_eq!(result("*schema(#int(1), *dyn(*path(schema)))", request), Json::Null);
}

#[test]
fn a_remembered_variable_keeps_even_a_null() {
    let program = program(
        "*dyn(*key(k, #opts(source=data)), #opts(id=v))
         #permit(*save(before, #ref(v)), *save(k, #int(1)), *save(after, #ref(v)))",
    );
    assert_eq!(decide(&program, "{}")["data"], json!({"before": null, "k": 1, "after": null}));
}

#[test]
fn a_schema_sees_a_typed_value_as_json_and_an_opaque_one_not_at_all() {
    let check = |variable: &str, kind: &str| {
        result(&format!(r#"*schema({variable}, #obj({{"type": "{kind}"}}))"#), "{}")
    };
    for (variable, kind) in [
        ("#int(1)", "integer"),
        ("#float(0.5)", "number"),
        ("#bigD(1.50)", "number"),
        ("#dur(PT1H)", "string"),
        ("#str(1, #opts(isJson))", "string"),
        ("*dyn(*key(none))", "null"),
    ] {
        assert_eq!(check(variable, kind), true, "{variable}");
    }
    assert_eq!(check("*dyn(*key(utcTime, #opts(source=environment)))", "string"), Json::Null);
}
