//! Each limit can be set, and holds on every path.

use lictor::{Format, Limits, Loader, Outcome, Request, Scratch};

use super::{PERMIT, decide, lenient_sapl, many, passed, refusal, within};
use crate::command::lictor;
use crate::support::{loader, on_small_stack};

const ABAC: &str = r#"{"uid": "p", "effect": "allow", "targets": {}, "rules": {"subject": RULES}}"#;

fn nested(open: &str, middle: &str, close: &str, depth: usize) -> String {
    [&open.repeat(depth), middle, &close.repeat(depth)].concat()
}

#[test]
fn a_store_has_a_size_that_its_files_share() {
    let (policy, limits) = ("grant user ann read doc\n", Limits::default().store_bytes(40));
    let one = loader(&[("a.spdl", policy)]).limits(limits);
    assert_eq!(one.clone().load().unwrap().policies().count(), 1);
    let message = refusal(one.text("b.spdl", policy));
    assert_eq!(message, "cannot read `b.spdl`: the store would pass its limit on size");
}

#[test]
fn a_file_that_shrinks_when_it_is_decoded_is_not_loaded_in_part() {
    let text =
        format!("\u{feff}grant user ann read doc\n{}deny user ann read doc", "\n".repeat(40));
    let folder = tempfile::tempdir().unwrap();
    let bytes: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    std::fs::write(folder.path().join("a.spdl"), bytes).unwrap();
    let loader = Loader::new().path(folder.path()).limits(Limits::default().store_bytes(99));
    assert!(refusal(loader).ends_with("its limit on size"));
}

#[test]
fn a_long_or_deep_request_is_refused_as_json_and_indeterminate_when_built() {
    let json = r#"{"action": "read", "unread": [[[]]]}"#;
    let everyone = || loader(&[("a.spdl", "grant role everyone_role read expr:.*")]);
    let exact = Limits::default().request_bytes(json.len()).nesting(4);
    assert_eq!(decide(&within(exact, everyone()), json), PERMIT);
    for (limits, message) in
        [(exact.request_bytes(35), "longer than 35 bytes"), (exact.nesting(3), "more than 3 deep")]
    {
        let (program, mut scratch) = (within(limits, everyone()), Scratch::new());
        let error = program.decide_json(json.as_bytes(), &mut scratch).unwrap_err();
        assert!(error.to_string().contains(message), "{error}");
        let request = Request::from_json(Format::Spdl, json).unwrap();
        assert_eq!(program.decide(&request, &mut scratch).outcome(), Outcome::Indeterminate);
        assert!(!program.explain(&request, &mut scratch).decision().is_permit());
        assert!(program.granted_roles(&request).is_err());
    }
}

#[test]
fn no_format_takes_a_request_past_the_ceilings() {
    on_small_stack(|| {
        let (long, deep) = (vec![b' '; (64 << 20) + 1], nested(r#"{"a":"#, "1", "}", 200_000));
        for (format, key) in [
            (Format::AuthZen, "context"),
            (Format::Spdl, "other"),
            (Format::Abac, "context"),
            (Format::Sapl, "subject"),
            (Format::Peel, "data"),
        ] {
            let error = |json: &[u8]| Request::from_json(format, json).unwrap_err().to_string();
            assert!(error(&long).starts_with("the request is longer than"));
            let json = format!(r#"{{"{key}":{deep}}}"#);
            assert!(error(json.as_bytes()).starts_with("nested more than 200 deep"));
        }
    });
}

#[test]
fn nesting_can_be_lowered_in_each_language_and_not_raised() {
    let not = nested(r#"{"condition":"Not","value":"#, r#"{"condition":"Exists"}"#, "}", 12);
    let path =
        format!(r#"{{"$.a[{}]": {{"condition": "Exists"}}}}"#, nested("(", "@ is 1", ")", 12));
    let references = many(12, "*not(#ref(c%), #opts(id=c%+))", "");
    let references = (0..12)
        .rev()
        .fold(references, |text, at| text.replace(&format!("c{at}+"), &format!("c{}", at + 1)));
    for (name, text) in [
        ("a.spdl", format!("grant user ann read doc if {}", nested("(", "a", ")", 12))),
        ("a.json", ABAC.replace("RULES", &format!(r#"{{"$.a": {not}}}"#))),
        ("a.json", ABAC.replace("RULES", &path)),
        ("a.sapl", format!("policy 'p' permit {}", nested("(", "action", ")", 12))),
        ("a.sapl", format!("policy 'p' permit {}", nested("", "action", "[0]", 12))),
        ("a.peel", nested("*not(", "#true()", ")", 12)),
        ("a.peel", format!("*not(#true(), #opts(id=c0)) {references}")),
    ] {
        let within = |nesting| loader(&[(name, &text)]).limits(Limits::default().nesting(nesting));
        within(30).load().unwrap();
        assert!(refusal(within(10)).contains("nested more than 10 deep"), "{text}");
    }
    assert_eq!(Limits::default().nesting(usize::MAX), Limits::default());
}

#[test]
fn a_chain_has_a_length_in_each_language() {
    let conditions = many(9, r#"{"condition": "Eq", "value": %}"#, ",");
    let any_of = format!(r#"{{"$.a": {{"condition": "AnyOf", "values": [{conditions}]}}}}"#);
    for (name, text) in [
        ("a.spdl", format!("grant user ann read doc if {}", many(9, "a%", " && "))),
        ("a.spdl", format!("grant user ann read doc if {} > 1", many(9, "a%", " + "))),
        ("a.json", ABAC.replace("RULES", &any_of)),
        ("a.sapl", format!("policy 'p' permit {}", many(9, "action == %", " | "))),
        ("a.peel", format!("*any({})", many(9, "*pos(*dyn(*key(a%)))", ","))),
    ] {
        let within = |most| loader(&[(name, &text)]).limits(Limits::default().chain_length(most));
        within(10).load().unwrap();
        assert_eq!(refusal(within(8)), "this chain has more than 8 operands", "{text}");
    }
}

#[test]
fn too_many_digits_end_the_decision_whether_or_not_they_are_constant() {
    for sum in ["1e200 + 1", "resource + 1"] {
        let loader = || lenient_sapl(&format!("policy 'p' deny {sum} < 0"));
        let (request, digits) =
            (r#"{"resource": 1e200}"#, |it| Limits::default().decimal_digits(it));
        assert_eq!(decide(&within(digits(201), loader()), request), PERMIT);
        assert_eq!(
            decide(&within(digits(200), loader()), request),
            passed("the digits of a number")
        );
    }
}

#[test]
fn output_counts_as_it_is_written() {
    let value = r#"{"k":[-10,null,false,"a\"\u0001",[]]}"#;
    for (name, policy, request) in [
        ("a.sapl", "policy 'p' permit obligation subject", format!(r#"{{"subject": {value}}}"#)),
        ("a.sapl", "policy 'p' permit transform subject", format!(r#"{{"subject": {value}}}"#)),
        ("a.peel", "#permit()", format!(r#"{{"data": {value}}}"#)),
    ] {
        let within =
            |bytes| within(Limits::default().output_bytes(bytes), loader(&[(name, policy)]));
        assert_eq!(decide(&within(value.len()), &request), PERMIT);
        assert_eq!(decide(&within(value.len() - 1), &request), passed("output"));
    }
}

#[test]
fn a_long_number_that_is_shared_counts_each_time_that_it_leaves() {
    let request = format!(r#"{{"resource": {}}}"#, "7".repeat(100_000));
    for (usage, limit) in [("obligation x", "output"), ("log.trace('', x);", "memory")] {
        let doublings = "var x = [x, x]; ".repeat(12);
        let policy = format!("policy 'p' permit where var x = resource; {doublings}{usage}");
        assert_eq!(decide(&lenient_sapl(&policy).load().unwrap(), &request), passed(limit));
    }
}

#[test]
fn what_would_load_as_null_is_refused_if_a_limit_is_the_cause() {
    let literal = format!("*isNull(#arr(`{}`))", nested("[", "", "]", 200_000));
    assert_eq!(refusal(loader(&[("a.peel", &literal)])), "nested more than 200 deep");
    let query = format!("*isNull(*dyn(*jq(`{}`)))", nested("[", ".", "]", 200_000));
    assert!(refusal(loader(&[("a.peel", &query)])).contains("more than 4096 words"));
}

#[test]
fn the_command_sets_limits_by_name() {
    let request = r#"{"serviceName":"library","action":"browse","resource":"catalog"}"#;
    let eval = |limit, input| {
        lictor(&["eval", "examples/library", "--limit", "nesting=20", "--limit", limit], input)
    };
    assert_eq!(eval("request-bytes=1KiB", request).1, "{\"allowed\":true,\"reason\":0}\n");
    assert!(eval("steps=1", request).1.contains("its limit on steps"));
    let (code, answer, _) = eval("request_bytes=10", request);
    assert!(code == 3 && answer.contains("longer than 10 bytes"), "{answer}");
    for (limit, message) in [
        ("step=1", "there is no limit `step`"),
        ("steps=many", "expected a whole number"),
        ("nesting=201", "`nesting` cannot be 201"),
        ("decimal-digits=99", "`decimal-digits` cannot be 99"),
    ] {
        let (code, _, errors) = eval(limit, "");
        assert!(code == 2 && errors.contains(message), "{errors}");
    }
}

#[test]
fn one_statement_cannot_pair_principals_and_roles_without_bound() {
    let text = format!("grant {} role {}", many(1001, "user u%", ","), many(1000, "r%", ","));
    let message = refusal(loader(&[("a.spdl", &text)]));
    assert_eq!(message, "this makes more than 1000000 pairs of a principal and a role");
}
