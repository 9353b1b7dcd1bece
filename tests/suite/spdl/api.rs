//! The library as an embedder uses it.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, SystemTime};

use lictor::{Clock, Format, Outcome, Program, Request, Scratch, Value};

use super::program;
use crate::support::{assert_no_allocation, loader, observed};

fn ann_reads<'a>() -> lictor::spdl::RequestBuilder<'a> {
    Request::spdl().user("ann").action("read").resource("doc")
}

#[test]
fn a_warm_decision_allocates_nothing() {
    let program = program(
        "grant group staff role reader
         grant role reader role guest if request_hour < 18
         grant user ann role auditor on expr:/books/.*
         deny role auditor role guest
         grant role reader read expr:/books/.* if title + '#' + edition in ('a\"b#1e+06', 'c', 'd', 'e', 'f')
         grant role guest list expr:^/(books|maps)/[0-9]+$ if IsSubSet(tags, ('x', 'y')) && Max(sizes) < 9
         grant role guest renew loan if due > '2030-01-01' && due < request_time
         deny role everyone_role drop loan if missing > 1",
    );
    let request = |action: &str, resource: &str, attributes: &str| {
        let subject =
            r#"{"principals":[{"type":"user","name":"ann"},{"type":"group","name":"staff"}]}"#;
        format!(
            r#"{{"subject":{subject},"action":"{action}","resource":"{resource}","attributes":[{attributes}],"x":[{{}}]}}"#
        )
    };
    let arrays =
        r#"{"name":"tags","value":["x"]},{"name":"sizes","type":"numeric","value":[1,2.5]}"#;
    let (permit, deny) = (r#"{"allowed":true,"reason":0}"#, r#"{"allowed":false,"reason":1}"#);
    assert_no_allocation(
        &program,
        &[
            (
                &request(
                    "read",
                    "/books/1",
                    r#"{"name":"title","value":"a\"b"},{"name":"edition","value":1e6}"#,
                ),
                permit,
            ),
            (&request("list", "/maps/7", arrays), permit),
            (&request("list", "/books/7", arrays), r#"{"allowed":false,"reason":3}"#),
            (
                &request(
                    "renew",
                    "loan",
                    r#"{"name":"due","type":"datetime","value":"2030-03-01T00:00:00Z"}"#,
                ),
                permit,
            ),
            (&request("drop", "loan", ""), deny),
        ],
    );
}

#[test]
fn a_decision_names_its_policy_and_its_error() {
    let program =
        program("grant user ann read doc\n\n  deny user ann read doc if risk > 5 # careful");
    let mut scratch = Scratch::new();
    let request = ann_reads().build().unwrap();
    let decision = program.decide(&request, &mut scratch);
    let policies: Vec<_> =
        decision.policies().map(|it| (it.file(), it.line(), it.text(), it.name())).collect();
    assert_eq!(policies, [("test.spdl", 3, "deny user ann read doc if risk > 5", None)]);
    assert_eq!(
        (decision.outcome(), decision.error().unwrap()),
        (Outcome::Deny, "the request has no `risk`".into())
    );

    let request = ann_reads().attribute("risk", 1).build().unwrap();
    let decision = program.decide(&request, &mut scratch);
    assert_eq!((decision.is_permit(), decision.error()), (true, None));
    assert!(decision.policies().map(|policy| policy.line()).eq([1]));
}

#[test]
fn an_unknown_service_is_indeterminate_unless_there_are_bare_files() {
    let named =
        ("a.json", r#"{"services":[{"name":"shop","policies":[{"id":"p1","effect":"deny"}]}]}"#);
    let answer = |files: &[_], service| {
        let request = ann_reads().service(service).build().unwrap();
        observed(loader(files).load().unwrap().decide(&request, &mut Scratch::new()))
    };
    assert!(
        answer(&[named], "bank")
            .contains(r#""reason":2,"errorMessage":"no service is named `bank`""#)
    );
    let both = [named, ("b.spdl", "grant user ann read doc")];
    assert!(answer(&both, "bank").contains("Policy(b.spdl:1)"));
    assert!(answer(&both, "shop").contains("Policy(a.json:1 (p1))"));
}

#[test]
fn built_serialized_and_json_requests_agree() {
    let program = program(
        "grant (user ann from corp, group eng, entity job) read doc \
         if n == 9007199254740993 && 'x' in tags && t == '2001-09-09T01:46:40Z'",
    );
    let built = (ann_reads().in_domain("corp").group("eng").entity("job"))
        .attribute("n", 1)
        .attribute("n", 9_007_199_254_740_993_i64)
        .attribute("tags", ["x", "y"])
        .time_attribute("t", SystemTime::UNIX_EPOCH + Duration::from_millis(1_000_000_000_900));
    let body = serde_json::json!({
        "subject": {"principals": [
            {"type": "user", "name": "ann", "idd": "corp"}, {"type": "group", "name": "eng"}, {"type": "entity", "name": "job"},
        ]},
        "action": "read",
        "resource": "doc",
        "attributes": [
            {"name": "n", "value": 9_007_199_254_740_993_i64},
            {"name": "tags", "value": ["x"]},
            {"name": "t", "type": "datetime", "value": "2001-09-09T03:46:40+02:00"},
        ],
    });
    assert!(program.is_allowed(&built.clone().build().unwrap().clone()));
    assert!(program.is_allowed(&Request::from_serialize(Format::Spdl, &body).unwrap()));
    assert!(!program.is_allowed(&built.attribute("tags", ["y"]).build().unwrap()));
}

#[test]
fn the_builder_refuses_what_the_reader_refuses() {
    let error =
        |name, value: Value| ann_reads().attribute(name, value).build().unwrap_err().to_string();
    assert!(error("request_user", "root".into()).contains("is built in"));
    assert!(error("a", Value::NULL).contains("null"));
    assert!(
        error("a", [Value::from(1), "x".into()].into()).contains("a string where a number belongs")
    );
}

#[test]
fn of_a_repeated_key_the_last_counts_on_both_paths() {
    let program = program("grant user ann read doc if a");
    let (ann, a) = (
        r#""subject":{"principals":[{"type":"user","name":"ann"}]}"#,
        r#""attributes":[{"name":"a","value":true}]"#,
    );
    for (tail, allowed) in
        [(r#""x":1"#, true), (r#""Attributes":[]"#, false), (r#""subject":{}"#, false)]
    {
        let json =
            format!(r#"{{"action":"no","action":"read","resource":"doc",{ann},{a},{tail}}}"#);
        assert_eq!(
            program.decide_json(json.as_bytes(), &mut Scratch::new()).unwrap().is_permit(),
            allowed
        );
        assert_eq!(program.is_allowed(&Request::from_json(Format::Spdl, &json).unwrap()), allowed);
    }
}

#[test]
fn a_custom_function_gets_spread_arguments_and_hides_a_built_in() {
    let program = loader(&[(
        "test.spdl",
        r#"grant user ann read doc if Sum(l, 'z') == '[1.0,2.0,"z"]' && 2 in Range()"#,
    )])
    .function("Sum", |arguments| Ok(serde_json::to_string(arguments)?.into()))
    .function("Range", |_| Ok((1..3).collect()))
    .load()
    .unwrap();
    assert!(program.is_allowed(&ann_reads().attribute("l", [1, 2]).build().unwrap()));
}

#[test]
fn a_custom_function_that_fails_panics_or_is_absent_fails_closed() {
    let declared =
        ("functions.json", r#"{"functions":[{"name":"Remote","funcURL":"http://localhost/"}]}"#);
    for (call, message) in
        [("Fail", "offline"), ("Panic", "it panicked"), ("Remote", "the host does not provide it")]
    {
        let text = format!(
            "grant user ann read, list doc\ndeny user ann read doc if {call}()\ngrant user ann put doc if !{call}()"
        );
        let program = loader(&[("test.spdl", &text), declared])
            .function("Fail", |_| Err("offline".into()))
            .function("Panic", |_| panic!("a bug in the host"))
            .load()
            .unwrap();
        let (read, mut scratch) = (ann_reads().build().unwrap(), Scratch::new());
        assert_eq!(
            program.decide(&read, &mut scratch).error(),
            Some(format!("`{call}` failed: {message}"))
        );
        let allowed = ["read", "put", "list"]
            .map(|it| program.is_allowed(&ann_reads().action(it).build().unwrap()));
        assert_eq!(allowed, [false, false, true]);
    }
}

#[test]
fn a_decision_reads_the_clock_once_and_only_if_it_must() {
    let reads = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&reads);
    let clock = Clock::from_fn(3600, move || {
        counter.fetch_add(1, Ordering::Relaxed);
        SystemTime::UNIX_EPOCH
    });
    let text = "grant user ann read doc if request_hour == 1 && request_weekday == 'Thursday'";
    let program = loader(&[("test.spdl", text)]).clock(clock).load().unwrap();
    assert!(!program.is_allowed(&ann_reads().action("put").build().unwrap()));
    assert!(program.is_allowed(&ann_reads().build().unwrap()));
    assert_eq!(reads.load(Ordering::Relaxed), 1);
}

#[test]
fn threads_share_programs_and_one_scratch_serves_several() {
    fn shared<T: Send + Sync>(value: T) -> T {
        value
    }
    let programs: [Program; 2] = shared([
        program("grant user ann role a\ngrant role a read doc if x == 1 && y == 2"),
        program("grant user bob role b\ngrant role b read doc\ngrant user ann read doc if y == 1"),
    ]);
    let request = shared(ann_reads().attribute("x", 1).attribute("y", 2).build().unwrap());
    std::thread::scope(|scope| {
        for mut scratch in [Scratch::new(), Scratch::new()] {
            let (programs, request) = (&programs, &request);
            scope.spawn(move || {
                for turn in 0..100 {
                    assert_eq!(
                        programs[turn % 2].decide(request, &mut scratch).is_permit(),
                        turn % 2 == 0
                    );
                }
            });
        }
    });
}

#[test]
fn a_diagnostic_gives_its_place_even_far_along_a_line() {
    let text = format!("\ngrant user {} read doc if >", "é".repeat(5000));
    let error = Program::from_text("long.spdl", text).unwrap_err();
    let [diagnostic] = error.diagnostics() else { panic!("{error}") };
    assert_eq!(
        (diagnostic.file(), diagnostic.line(), diagnostic.column()),
        (Some("long.spdl"), Some(2), Some(5025))
    );
    let report = error.to_string();
    assert!(
        report.contains("long.spdl:2:5025")
            && report.contains("read doc if >")
            && report.len() < 1000,
        "{report}"
    );
}
