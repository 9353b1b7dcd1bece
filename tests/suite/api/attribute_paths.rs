//! The parts of a request that a program reads. The conformance cases and the properties check that
//! none is left out; these check that the list is no longer than it need be.

use lictor::Program;

use super::{authzen, program};
use crate::cut_down;
use crate::support::loader;

const REQUIRED: [&str; 5] =
    ["action.name", "resource.id", "resource.type", "subject.id", "subject.type"];

const ABAC: &str = r#"{"uid": "1", "effect": "allow", "targets": {},
    "rules": {"subject": {"$.address.city": {"condition": "Equals", "value": "Oslo"}}}}"#;

/// The paths that are read whole, which a bundle has to keep.
fn whole(program: &Program) -> Vec<String> {
    let saved = Program::from_bundle(program.to_bundle()).unwrap();
    assert!(program.attribute_paths().eq(saved.attribute_paths()));
    read_whole(program)
}

fn read_whole(program: &Program) -> Vec<String> {
    program.attribute_paths().filter(|path| path.is_read_whole()).map(|it| it.to_string()).collect()
}

fn optional(files: &[(&str, &str)]) -> Vec<String> {
    let mut paths = whole(&authzen(files));
    assert!(REQUIRED.iter().all(|path| paths.contains(&path.to_string())));
    paths.retain(|path| !REQUIRED.contains(&path.as_str()));
    paths
}

#[test]
fn the_paths_form_a_tree() {
    let program = program("a.sapl", "policy 'p' permit subject.address.city in resource['a.b']");
    let paths = Vec::from_iter(program.attribute_paths());
    assert_eq!(
        Vec::from_iter(paths.iter().map(|path| (path.keys(), path.is_read_whole()))),
        [
            (&["resource"][..], false),
            (&["resource", "a.b"], true),
            (&["subject"], false),
            (&["subject", "address"], false),
            (&["subject", "address", "city"], true),
        ]
    );
    let json = r#"{"subject": {"age": 3, "address": [{"city": 1, "zip": 2}]}, "action": 4}"#;
    assert_eq!(
        cut_down::cut_down(&program, json),
        r#"{"subject":{"address":[{"city": 1, "zip": 2}]}}"#
    );
}

#[test]
fn each_language_has_paths_into_its_own_request() {
    assert_eq!(
        whole(&program("a.spdl", "[service.a]\n[policy]\ngrant user ann read doc if level > 3")),
        ["action", "attributes.level", "resource", "serviceName", "subject.principals"]
    );
    assert_eq!(
        whole(&program("a.json", ABAC)),
        ["action.id", "resource.id", "subject.attributes.address.city", "subject.id"]
    );
    assert_eq!(whole(&program("a.peel", "*gt(*dyn(*key(amount)), #int(5))")), ["request.amount"]);
}

#[test]
fn a_query_a_wildcard_or_an_obligation_reads_its_value_whole() {
    let text = "policy 'p' permit where 1 in subject.tags.*; resource.a[(action.key)]; obligation environment";
    assert_eq!(
        whole(&program("a.sapl", text)),
        ["action.key", "environment", "resource.a", "subject.tags"]
    );
    assert_eq!(whole(&program("a.peel", r#"*isNull(*dyn(*jq(".a | length")))"#)), ["request"]);
}

#[test]
fn a_provider_may_read_anything() {
    let program = loader(&[("a.json", ABAC)]).abac_provider(|_| Ok(None)).load().unwrap();
    let paths = read_whole(&program);
    for path in ["subject.attributes", "resource.attributes", "action.attributes", "context"] {
        assert!(paths.contains(&path.to_owned()), "{paths:?}");
    }
}

#[test]
fn each_language_has_paths_into_the_common_request() {
    let spdl = ("a.spdl", "grant user ann read doc if subject_level > hour");
    let sapl = ("a.sapl", "policy 'p' permit subject.properties.level > environment.floor");
    assert_eq!(
        optional(&[spdl]),
        ["context.hour", "subject.properties.groups", "subject.properties.level"]
    );
    assert_eq!(optional(&[("a.json", ABAC)]), ["subject.properties.address.city"]);
    let peel = r#"*isNull(*dyn(*jq(".resource.properties.owner")))"#;
    assert_eq!(optional(&[("a.peel", peel)]), ["resource.properties.owner"]);
    assert_eq!(optional(&[("a.peel", "*isNull(*dyn(*jq(keys)))")]), ["action", "resource"]);
    // Two languages that name one attribute do not make its parent count as read.
    assert_eq!(
        optional(&[spdl, sapl]),
        ["context.floor", "context.hour", "subject.properties.groups", "subject.properties.level"]
    );
}
