use serde_json::{Value as Json, json};

use crate::mock::{Mock, ok, respond};
use crate::support::{Service, certificate, eventually};

pub const LIBRARY: (&str, &str) = (
    "library.spdl",
    "[service.library]\n[policy]\n\
     grant role member borrow book if loans < 5\n\
     grant user ann borrow book\n\
     deny user ann borrow book if loans > 8\n\
     grant user bob borrow book\n\
     [rolepolicy]\n\
     grant user ann role member\n\
     grant user ann role veteran if loans > 100\n\
     grant user ann role novice if loans == 0\n",
);

pub fn ask(service: &Service, route: &str, body: &Json) -> crate::support::Response {
    service.post(&format!("/authz-check/v1/{route}"), body)
}

pub fn borrowing(subject: Json) -> Json {
    let attributes = json!([{"name": "loans", "type": "numeric", "value": 2}]);
    json!({"subject": subject, "serviceName": "library", "action": "borrow", "resource": "book", "attributes": attributes})
}

fn user(name: &str) -> Json {
    json!({"principals": [{"type": "group", "name": "staff"}, {"type": "user", "name": name}]})
}

#[test]
fn the_routes_answer_as_speedle_does() {
    let (service, mut body) = (Service::start(&[LIBRARY], &[]), borrowing(user("ann")));
    let response = ask(&service, "is-allowed", &body);
    assert_eq!(response.header("speedle-principals"), Some("ann"));
    assert_eq!(response.json(), json!({"allowed": true, "reason": 0}));
    assert_eq!(ask(&service, "all-granted-roles", &body).json(), json!(["member"]));
    let permission = json!({"resource": "book", "actions": ["borrow"]});
    assert_eq!(
        ask(&service, "all-granted-permissions", &body).json(),
        json!([permission, permission])
    );

    body["serviceName"] = "museum".into();
    assert_eq!(ask(&service, "is-allowed", &body).json()["reason"], 2);
    ask(&service, "is-allowed", &json!({"action": 1})).expect_refusal(400, "`action`");
    for route in ["all-granted-roles", "all-granted-permissions", "diagnose"] {
        ask(&service, route, &body).expect_refusal(500, "museum");
        ask(&service, route, &json!({"action": 1})).expect_refusal(400, "`action`");
    }
}

#[test]
fn diagnose_lists_the_statements_that_were_reached() {
    let service = Service::start(&[LIBRARY], &["--now", "2030-06-01T08:00:00Z"]);
    let body = borrowing(user("ann"));
    let diagnosis = ask(&service, "diagnose", &body).json();
    assert_eq!(
        (&diagnosis["reason"], &diagnosis["requestContext"]),
        (&json!("GRANT_POLICY_FOUND"), &body)
    );
    assert_eq!(
        (&diagnosis["attributes"]["loans"], &diagnosis["attributes"]["request_hour"]),
        (&json!(2), &json!(8))
    );
    let statuses = |key: &str| {
        Vec::from_iter(
            diagnosis[key].as_array().unwrap().iter().map(|it| it["status"].as_str().unwrap()),
        )
    };
    let mut grants = statuses("policies");
    assert_eq!(grants.pop(), Some("conditionFailed"));
    grants.sort_unstable();
    assert_eq!(grants, ["ignored", "takeEffect"]);
    let denial = json!({
        "status": "conditionFailed",
        "effect": "deny",
        "principals": [["user:ann"]],
        "permissions": [{"resource": "book", "actions": ["borrow"]}],
        "condition": {"conditionExpression": "loans > 8", "evaluationResult": "false"},
    });
    assert_eq!(diagnosis["policies"][2], denial);
    assert_eq!(statuses("rolePolicies"), ["takeEffect", "conditionFailed", "conditionFailed"]);
    assert_eq!(diagnosis["rolePolicies"][0]["roles"], diagnosis["grantedRoles"]);
}

#[test]
fn discover_is_off_unless_asked_for() {
    let body = borrowing(user("eve"));
    ask(&Service::start(&[LIBRARY], &[]), "discover", &body).expect_refusal(404, "--discover");
    let service = Service::start(&[LIBRARY], &["--discover", "--decision-log", "log"]);
    assert_eq!(ask(&service, "discover", &body).json(), json!({"allowed": true, "reason": 5}));
    eventually(|| std::fs::read_to_string(service.path("log")).unwrap().contains("eve"));
}

pub fn store(function: Json) -> String {
    let policy = json!({"effect": "grant", "permissions": [{"actions": ["call"]}], "condition": "Check(x) == 1"});
    json!({"functions": [function], "services": [{"name": "s", "policies": [policy]}]}).to_string()
}

pub fn is_allowed(service: &Service, argument: impl Into<Json>) -> bool {
    let body = json!({"serviceName": "s", "action": "call", "attributes": [{"name": "x", "value": argument.into()}]});
    ask(service, "is-allowed", &body).json()["allowed"] == true
}

#[test]
fn results_of_functions_are_kept_until_a_reload_and_errors_never() {
    let mock = Mock::start(|request| match request.split_once("\r\n\r\n").unwrap().1 {
        r#"{"params":["error"]}"# => ok(r#"{"result":1,"error":"no"}"#),
        r#"{"params":["status"]}"# => respond("202 Accepted", r#"{"result":1}"#),
        r#"{"params":["1"]}"# => ok(r#"{"result":0}"#),
        _ => ok(r#"{"result":1}"#),
    });
    let text = store(json!({"name": "Check", "funcURL": mock.url("/"), "resultCachable": true}));
    let service = Service::start(&[("store.json", &text)], &[]);
    for expected_calls in [4, 6] {
        assert!(is_allowed(&service, 1));
        assert!(
            !["1", "error", "status"].into_iter().any(|argument| is_allowed(&service, argument))
        );
        assert_eq!(mock.requests().len(), expected_calls);
    }
    service.edit("store.json", &format!("{text}\n"));
    eventually(|| service.metric("lictor_reloads_total") == 1);
    assert!(is_allowed(&service, 1) && is_allowed(&service, json!(["a", "b"])));
    assert!(mock.requests()[7].ends_with(r#"{"params":["a","b"]}"#));
}

#[test]
fn results_expire_and_are_kept_only_on_request() {
    for keeping in [json!({"resultCachable": true, "resultTTL": 1}), json!({})] {
        let (mock, mut function) = (Mock::start(|_| ok(r#"{"result":1}"#)), keeping);
        (function["name"], function["funcURL"]) = ("Check".into(), mock.url("/").into());
        let service = Service::start(&[("store.json", &store(function))], &[]);
        eventually(|| is_allowed(&service, 1) && mock.requests().len() > 1);
    }
}

#[test]
fn a_function_is_trusted_by_its_own_roots_only() {
    let (own, other) = (certificate(), certificate());
    let mock = Mock::with_tls(&own, |_| ok(r#"{"result":1}"#));
    for (roots, expected) in [(own.0, true), (other.0, false)] {
        let text = store(
            json!({"name": "Check", "funcURL": format!("https://{}/", mock.address), "ca": roots}),
        );
        assert_eq!(is_allowed(&Service::start(&[("store.json", &text)], &[]), 1), expected);
    }
}

#[test]
fn a_delegate_gets_the_declaration() {
    let mock = Mock::start(|_| ok(r#"{"result":1}"#));
    let service = Service::start(
        &[("store.json", &store(json!({"name": "Check"})))],
        &["--function-delegate", &mock.url("/")],
    );
    assert!(is_allowed(&service, "a"));
    assert!(
        mock.requests()[0].ends_with(r#"{"function":{"name":"Check"},"request":{"params":["a"]}}"#)
    );
}

#[test]
fn an_asserter_adds_principals_or_denies() {
    let roots = certificate();
    let mock = Mock::with_tls(&roots, |request| match request {
        _ if !request.contains("x-idp: corp") => respond("400 Bad", ""),
        _ if request.contains("x-token: good") => {
            ok(r#"{"principals":[{"type":"user","name":"ann"}],"errCode":0}"#)
        }
        _ if request.contains("x-token: odd") => ok(r#"{"principals":[7]}"#),
        _ => ok(r#"{"errCode":401,"errMessage":"expired"}"#),
    });
    let url = format!("https://{}/", mock.address);
    let service = Service::start(
        &[LIBRARY, ("roots.pem", &roots.0)],
        &["--asserter", &url, "--asserter-roots", "roots.pem"],
    );
    let body = |token, kind| {
        borrowing(
            json!({"token": token, "tokenType": kind, "principals": user("bob")["principals"]}),
        )
    };
    assert_eq!(ask(&service, "all-granted-roles", &body("good", "corp")).json(), json!(["member"]));
    assert_eq!(
        ask(&service, "all-granted-permissions", &body("good", "corp"))
            .json()
            .as_array()
            .unwrap()
            .len(),
        3
    );
    assert_eq!(ask(&service, "all-granted-roles", &body("good", "")).json(), json!([]));
    for (token, kind) in [("old", "corp"), ("odd", "corp"), ("good", "other")] {
        let answer = ask(&service, "is-allowed", &body(token, kind)).json();
        assert_eq!((&answer["allowed"], &answer["reason"]), (&json!(false), &json!(2)));
    }
    ask(&service, "diagnose", &body("old", "corp")).expect_refusal(500, "expired");
}
