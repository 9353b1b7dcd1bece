use serde_json::{Value as Json, json};

use crate::support::{Service, eventually, message};

const SINGLE: &str = "/access/v1/evaluation";
const BATCH: &str = "/access/v1/evaluations";
const RULES: (&str, &str) = ("rules.spdl", "grant user ann read news");

fn doing(action: &str) -> Json {
    json!({"subject": {"type": "user", "id": "ann"}, "action": {"name": action}, "resource": {"type": "page", "id": "news"}})
}

#[test]
fn one_evaluation_is_answered_and_follows_an_edit() {
    let service = Service::start(&[RULES], &[]);
    let response = service.post_with(SINGLE, "x-request-id: a 1\r\n", doing("read"));
    assert_eq!(response.header("x-request-id"), Some("a 1"));
    assert_eq!(response.json(), json!({"decision": true}));
    assert_eq!(service.post(BATCH, doing("write")).json(), json!({"decision": false}));
    service.edit("more.spdl", "grant user ann write news");
    eventually(|| service.post(SINGLE, doing("write")).json()["decision"] == true);
}

#[test]
fn batches_inherit_defaults_and_stop_as_told() {
    let (service, mut body) = (Service::start(&[RULES], &[]), doing("write"));
    body["evaluations"] = json!([{}, {"action": {"name": "read"}}, {"subject": {"id": "ann"}}]);
    for (semantic, expected) in [
        ("execute_all", json!([false, true, false])),
        ("deny_on_first_deny", json!([false])),
        ("permit_on_first_permit", json!([false, true])),
    ] {
        body["options"] = json!({"evaluations_semantic": semantic});
        let answers = service.post(BATCH, &body).json()["evaluations"].as_array().unwrap().clone();
        assert_eq!(Json::from_iter(answers.iter().map(|it| it["decision"].clone())), expected);
        assert!(answers.get(2).is_none_or(|it| it["context"]["error"]["status"] == 400));
    }
    body["options"] = json!({"evaluations_semantic": "some"});
    service.post(BATCH, &body).expect_refusal(400, "evaluations_semantic");
}

#[test]
fn mistakes_get_400_and_a_bare_message() {
    let service = Service::start(&[RULES], &[]);
    for route in [SINGLE, BATCH] {
        service.post(route, "").expect_refusal(400, "expected");
        assert!(service.post(route, "{}").text().starts_with("the request has no `subject`"));
        let plain = message(
            &format!("POST {route}"),
            "content-type: text/plain\r\n",
            &doing("read").to_string(),
        );
        service.send(&plain).expect_refusal(400, "Content-Type");
    }
}

#[test]
fn a_store_that_needs_an_option_says_so() {
    let store = (
        "two.spdl",
        "[service.a]\n[policy]\ngrant user ann read news\n[service.b]\n[policy]\ngrant user bob read news",
    );
    Service::start(&[store], &[]).post(SINGLE, doing("read")).expect_refusal(501, "service");
    assert_eq!(
        Service::start(&[store], &["--service", "a"]).post(SINGLE, doing("read")).json()["decision"],
        true
    );
}

#[test]
fn the_metadata_names_the_endpoints() {
    for (options, base) in [
        (&[][..], "http://localhost"),
        (&["--public-url", "https://localhost/a/"], "https://localhost/a"),
    ] {
        let document =
            Service::start(&[RULES], options).get("/.well-known/authzen-configuration").json();
        assert_eq!(document["policy_decision_point"], base);
        assert_eq!(document["access_evaluations_endpoint"], format!("{base}{BATCH}"));
    }
}

#[test]
fn the_metadata_under_a_path_names_that_identifier() {
    let ask =
        |service: &Service, path| service.get(&format!("/.well-known/authzen-configuration{path}"));
    let document = ask(&Service::start(&[RULES], &[]), "/a/b").json();
    assert_eq!(document["policy_decision_point"], "http://localhost/a/b");
    assert_eq!(document["access_evaluation_endpoint"], format!("http://localhost{SINGLE}"));

    let service = Service::start(&[RULES], &["--public-url", "https://localhost/a"]);
    let document = ask(&service, "/a").json();
    assert_eq!(document["policy_decision_point"], "https://localhost/a");
    assert_eq!(document["access_evaluation_endpoint"], format!("https://localhost/a{SINGLE}"));
    ask(&service, "/b").expect_refusal(404, "https://localhost/a");
}

#[test]
fn a_null_in_an_item_inherits_the_default() {
    let policy = r#"policy "p" permit where environment.risk != "high";"#;
    let (service, mut body) = (Service::start(&[("p.sapl", policy)], &[]), doing("read"));
    body["context"] = json!({"risk": "high"});
    body["options"] = json!({"evaluations_semantic": null});
    body["evaluations"] = json!([
        {"context": null},
        {"subject": null, "action": null, "resource": null, "context": {"risk": "low"}},
    ]);
    let expected = json!({"evaluations": [{"decision": false}, {"decision": true}]});
    assert_eq!(service.post(BATCH, &body).json(), expected);
}

#[test]
fn a_wrong_route_or_method_gets_a_bare_message() {
    let service = Service::start(&[RULES], &[]);
    assert_eq!(service.post("/access/v1/search/action", "{}").text(), "there is no such route");
    assert_eq!(service.get(SINGLE).text(), "this route takes another method");
}
