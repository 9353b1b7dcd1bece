//! A query can neither reach outside, end the process nor run without bound.

use std::io::ErrorKind;
use std::net::TcpListener;

use lictor::Limits;
use serde_json::{Value as Json, json};

use super::{catalog, decide, result, warnings};
use crate::support::on_small_stack;

#[test]
fn jq_has_nothing_that_reaches_outside_or_ends_the_process() {
    for query in ["env", "$ENV", "input", "now", "halt", "halt_error", r#"include "a"; 1"#] {
        let text = format!("*isNull(*dyn(*jq(`{query}`)))");
        assert!(warnings(&text)[0].ends_with("so it always gives null"), "{query}");
        assert_eq!(result(&text, r#"{"request": {"a": 1}}"#), true, "{query}");
    }
}

/// Were the limit only a null, `*PUnlessD` would pass over the denial and permit.
#[test]
fn a_query_without_bound_makes_the_whole_decision_indeterminate() {
    on_small_stack(|| {
        let doubling = format!("*path(`{} | to_string(@)`)", ["[@, @]"; 60].join(" | "));
        for resolver in
            ["*jq(`def f: f; f`)", "*jq(`[repeat(1)]`)", "*jq(`\"x\" * 1e12`)", &doubling]
        {
            let loader = catalog(&format!("*PUnlessD(*deny(*notNull(*dyn({resolver}))))"));
            let program = loader.limits(Limits::default().steps(100_000)).load().unwrap();
            let answer = decide(&program, r#"{"request": {"a": 1}}"#);
            assert_eq!(answer["result"], "indeterminate", "{resolver}");
            assert!(answer["errorMessage"].as_str().unwrap().contains("limit"), "{answer}");
        }
    });
}

#[test]
fn a_schema_never_fetches() {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    server.set_nonblocking(true).unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "{}").unwrap();
    let remote = format!("http://{}/schema.json", server.local_addr().unwrap());
    for address in [remote, format!("file://{}", file.path().display())] {
        for (keyword, expected) in
            [("$ref", Json::Null), ("$dynamicRef", Json::Null), ("$schema", json!(true))]
        {
            let schema = json!({keyword: address});
            let request = json!({"request": {"schema": schema}}).to_string();
            for operand in [format!("#obj(`{schema}`)"), "*dyn(*key(schema))".to_owned()] {
                let text = format!("*schema(#int(1), {operand})");
                assert_eq!(result(&text, &request), expected, "{schema}");
            }
        }
    }
    assert_eq!(server.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}

#[test]
fn a_number_that_passes_through_a_query_is_written_as_a_plain_path_writes_it() {
    let saved = |path: &str| {
        let program = super::program(&format!("#permit(*save(b, *dyn(*path(`{path}`))))"));
        crate::support::answer(&program, r#"{"request": {"a": 9007199254740992.0}}"#)
    };
    assert!(saved("a").contains(r#""b":9007199254740992.0"#));
    assert_eq!(saved("a || a"), saved("a"));
}
