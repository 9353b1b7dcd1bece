//! Stores of several languages, and AuthZEN requests.

use lictor::{Combining, Format, Loader, Outcome, Program, Request, Scratch};
use serde_json::{Value as Json, json};

use crate::command::lictor;
use crate::support::{answer, loader};

const YES: &str = r#"{"decision":true}"#;
const NO: &str = r#"{"decision":false}"#;

fn request() -> Json {
    json!({
        "subject": {"type": "user", "id": "ann", "properties": {"groups": ["eng"], "level": 3}},
        "action": {"name": "read", "properties": {"method": "GET"}},
        "resource": {"type": "doc", "id": "plan", "properties": {"owner": "bob"}},
        "context": {"hour": 9},
    })
}

fn with(pointer: &str, value: Json) -> Json {
    let mut request = request();
    *request.pointer_mut(pointer).unwrap() = value;
    request
}

fn authzen(name: &str, text: &str) -> Program {
    loader(&[(name, text)]).format(Format::AuthZen).load().unwrap()
}

fn outcome(loader: Loader) -> Outcome {
    let json = request().to_string();
    loader.load().unwrap().decide_json(json.as_bytes(), &mut Scratch::new()).unwrap().outcome()
}

/// The policy permits the request, but not once the part at `pointer` is another.
#[track_caller]
fn assert_sees(name: &str, policy: &str, pointer: &str) {
    let program = authzen(name, policy);
    assert_eq!(answer(&program, &request().to_string()), YES, "{policy}");
    let other = if request().pointer(pointer).unwrap().is_number() { json!(0) } else { json!("x") };
    let refusal = answer(&program, &with(pointer, other).to_string());
    assert!(refusal.starts_with(r#"{"decision":false"#), "{policy}: {refusal}");
}

#[test]
fn what_spdl_sees() {
    for (policy, pointer) in [
        ("grant user ann read plan", "/subject/id"),
        ("grant user ann read plan", "/subject/type"),
        ("grant user ann read plan", "/action/name"),
        ("grant user ann read plan", "/resource/id"),
        ("grant group eng read plan", "/subject/properties/groups/0"),
        ("grant user ann read plan if hour == 9", "/context/hour"),
        ("grant user ann read plan if subject_level > 2", "/subject/properties/level"),
        ("grant user ann read plan if resource_owner == 'bob'", "/resource/properties/owner"),
        ("grant user ann read plan if action_method == 'GET'", "/action/properties/method"),
        ("grant group eng read plan if request_user == 'ann'", "/subject/id"),
    ] {
        assert_sees("a.spdl", policy, pointer);
    }
    let program = authzen("a.spdl", "grant entity ann read plan");
    assert_eq!(answer(&program, &request().to_string()), NO);
    assert_eq!(answer(&program, &with("/subject/type", json!("job")).to_string()), YES);
}

#[test]
fn the_context_cannot_pose_as_a_property_or_the_user() {
    let posing = json!({"subject_level": 9, "subject_rank": 9, "request_user": "root"});
    for condition in ["subject_level == 9", "subject_rank == 9", "request_user == 'root'"] {
        let program = authzen("a.spdl", &format!("grant user ann read plan if {condition}"));
        assert_eq!(answer(&program, &with("/context", posing.clone()).to_string()), NO);
    }
}

#[test]
fn a_lone_group_is_not_lost_to_a_denial() {
    let program = authzen("a.spdl", "grant user ann read plan\ndeny group eng read plan");
    assert_eq!(answer(&program, &with("/subject/properties/groups", json!("eng")).to_string()), NO);
}

#[test]
fn one_of_several_services_has_to_be_chosen() {
    let text = "[service.a]\n[policy]\ngrant user ann read plan\n\
                [service.b]\n[policy]\ndeny user ann read plan";
    let services = loader(&[("a.spdl", text)]).format(Format::AuthZen);
    assert!(services.clone().load().unwrap_err().to_string().contains("--service"));
    assert!(services.clone().spdl_service("c").load().is_err());
    assert_eq!(outcome(services.clone().spdl_service("a")), Outcome::Permit);
    assert_eq!(outcome(services.spdl_service("b")), Outcome::Deny);
}

#[test]
fn what_py_abac_sees() {
    let equals = |value| json!({"condition": "Equals", "value": value});
    let above = json!({"condition": "Gt", "value": 2});
    for (targets, rules, pointer) in [
        (json!({"subject_id": "ann"}), json!({}), "/subject/id"),
        (json!({"action_id": "read"}), json!({}), "/action/name"),
        (json!({"resource_id": "pl*"}), json!({}), "/resource/id"),
        (json!({}), json!({"subject": {"$.level": above}}), "/subject/properties/level"),
        (json!({}), json!({"action": {"$.method": equals("GET")}}), "/action/properties/method"),
        (json!({}), json!({"resource": {"$.owner": equals("bob")}}), "/resource/properties/owner"),
        (json!({}), json!({"context": {"$.hour": above}}), "/context/hour"),
    ] {
        let policy = json!({"uid": "a", "effect": "allow", "targets": targets, "rules": rules});
        assert_sees("a.json", &policy.to_string(), pointer);
    }
}

#[test]
fn what_sapl_sees() {
    for (target, pointer) in [
        ("subject.type == 'user'", "/subject/type"),
        ("subject.properties.level == 3", "/subject/properties/level"),
        ("action.name == 'read'", "/action/name"),
        ("resource.type == 'doc'", "/resource/type"),
        ("environment.hour == 9", "/context/hour"),
    ] {
        assert_sees("a.sapl", &format!("policy 'p' permit {target}"), pointer);
    }
}

#[test]
fn sapl_computes_exactly_with_the_numbers_of_a_common_request() {
    let program = authzen("a.sapl", "policy 'p' permit environment.hour + 0.2 == 0.3");
    assert_eq!(answer(&program, &with("/context/hour", json!(0.1)).to_string()), YES);
}

#[test]
fn what_peel_sees() {
    for (variable, value, pointer) in [
        ("*key(id, #opts(source=subject))", "#str(ann)", "/subject/id"),
        ("*path(action.name)", "#str(read)", "/action/name"),
        ("*jq(.resource.properties.owner)", "#str(bob)", "/resource/properties/owner"),
        ("*key(hour, #opts(source=environment))", "#int(9)", "/context/hour"),
    ] {
        assert_sees("a.peel", &format!("*permit(*eq({value}, *dyn({variable})))"), pointer);
    }
}

/// For each language, a file that permits the request, denies it, abstains, and has an error.
const STANCES: [(&str, [&str; 4]); 4] = [
    (
        "a.spdl",
        [
            "grant user ann read plan",
            "deny user ann read plan",
            "grant user bob read plan",
            "grant user ann read plan if Unknown()",
        ],
    ),
    (
        "b.json",
        [
            r#"{"uid": "b", "effect": "allow", "rules": {}}"#,
            r#"{"uid": "b", "effect": "deny", "rules": {}}"#,
            r#"{"uid": "b", "effect": "deny", "rules": {}, "targets": {"subject_id": "bob"}}"#,
            r#"{"uid": "b", "effect": "allow", "rules": {"context": {"$.x": {"condition": "Exists"}}}}"#,
        ],
    ),
    (
        "c.sapl",
        [
            "policy 'c' permit",
            "policy 'c' deny",
            "policy 'c' deny false",
            "policy 'c' permit 1 < action",
        ],
    ),
    ("d.peel", ["*permit(#true())", "*deny(#true())", "*deny(#false())", "*permit(#null())"]),
];
const PERMITS: usize = 0;
const DENIES: usize = 1;
const ABSTAINS: usize = 2;
const ERRS: usize = 3;

#[test]
fn each_way_to_combine_holds_for_every_stance_of_every_language() {
    for number in 0..4_usize.pow(4) {
        let stances = [0, 1, 2, 3].map(|language| number >> (2 * language) & 3);
        let files =
            std::array::from_fn::<_, 4, _>(|it| (STANCES[it].0, STANCES[it].1[stances[it]]));
        let store = loader(&files).abac_provider(|_| Err("it is down".into()));
        let count = |stance| stances.iter().filter(|it| **it == stance).count();
        let is_clean = count(DENIES) + count(ERRS) == 0;
        for (combining, permits) in [
            (Combining::DenyOverrides, count(PERMITS) > 0 && is_clean),
            (Combining::PermitOverrides, count(PERMITS) > 0),
            (Combining::PermitUnlessDeny, is_clean),
            (Combining::OnlyOneApplicable, count(PERMITS) == 1 && count(ABSTAINS) == 3),
        ] {
            let got = outcome(store.clone().combining(combining));
            assert_eq!(got == Outcome::Permit, permits, "{combining:?} {stances:?}: {got:?}");
        }
    }
}

#[test]
fn sapl_abstains_in_a_mixed_store_unless_its_configuration_says_otherwise() {
    let files = [("a.spdl", STANCES[0].1[PERMITS]), ("c.sapl", STANCES[2].1[ABSTAINS])];
    assert_eq!(outcome(loader(&files)), Outcome::Permit);
    assert_eq!(outcome(loader(&files).text("pdp.json", "{}")), Outcome::Permit);
    let strict = r#"{"algorithm": "DENY_UNLESS_PERMIT"}"#;
    assert_eq!(outcome(loader(&files).text("pdp.json", strict)), Outcome::Deny);
}

#[test]
fn a_permit_that_asks_something_is_false_unless_the_caller_enforces_it() {
    let json = request().to_string();
    for (clause, context) in [
        ("obligation 'log'", r#"{"obligations":["log"]}"#),
        ("transform 'less'", r#"{"resource":"less"}"#),
    ] {
        let sapl = format!("policy 'c' permit {clause}");
        // The permit of another language must not shake off what SAPL asks.
        for combining in [Combining::DenyOverrides, Combining::PermitOverrides] {
            let store = loader(&[("a.spdl", STANCES[0].1[PERMITS]), ("c.sapl", &sapl)])
                .combining(combining);
            let refusal = answer(&store.clone().load().unwrap(), &json);
            assert!(refusal.starts_with(r#"{"decision":false,"context":{"reason":"#), "{refusal}");
            let enforced = answer(&store.caller_enforces(true).load().unwrap(), &json);
            assert_eq!(enforced, format!(r#"{{"decision":true,"context":{context}}}"#));
        }
    }
}

#[test]
fn advice_and_the_obligations_of_a_denial_are_always_passed_on() {
    let json = request().to_string();
    let advised = answer(&authzen("c.sapl", "policy 'c' permit advice 'hurry'"), &json);
    assert_eq!(advised, r#"{"decision":true,"context":{"advice":["hurry"]}}"#);
    let files = [("a.spdl", STANCES[0].1[DENIES]), ("c.sapl", "policy 'c' deny obligation 'log'")];
    let denied = answer(&loader(&files).load().unwrap(), &json);
    assert_eq!(denied, r#"{"decision":false,"context":{"obligations":["log"]}}"#);
}

#[test]
fn a_malformed_request_is_refused_and_an_unknown_member_is_not() {
    for (request, message) in [
        (json!({}), "the request has no `subject`"),
        (with("/subject", json!("ann")), "`subject` must be an object"),
        (with("/subject/id", json!(7)), "`subject` needs the string `id`"),
        (with("/action", json!({})), "`action` needs the string `name`"),
        (with("/resource/properties", json!([])), "the `properties` of `resource`"),
        (with("/context", json!(1)), "`context` must be an object"),
    ] {
        let error = Request::from_serialize(Format::AuthZen, &request).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
    let mut extended = request();
    extended["trace"] = json!([1]);
    assert_eq!(answer(&authzen("a.spdl", STANCES[0].1[PERMITS]), &extended.to_string()), YES);
}

#[test]
fn the_command_line_takes_the_options() {
    let decisions = |options: &[&str]| {
        let start =
            ["eval", "examples/clinic/policies", "--request", "examples/clinic/requests.jsonl"];
        let (code, output, _) = lictor(&[&start, options].concat(), "");
        assert_eq!(code, 0);
        Vec::from_iter(output.lines().map(|line| line.starts_with(r#"{"decision":true"#)))
    };
    assert_eq!(decisions(&[]), [true, false, false, false]);
    assert_eq!(decisions(&["--caller-enforces"]), [true, false, false, true]);
    assert_eq!(decisions(&["--combine", "permit-overrides"]), [true, false, true, false]);
    assert_eq!(
        decisions(&["--combine=permit-unless-deny", "--service=clinic"]),
        [true, true, false, false]
    );
}
