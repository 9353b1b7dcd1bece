//! Every input gives the same answers however it was saved.

use std::fs;
use std::path::Path;

use lictor::{Program, Request, Scratch, Value};

use super::{Folder, assert_has};
use crate::command::lictor;

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

const WAYS: [fn(&str) -> Vec<u8>; 8] = [
    |text| format!("\u{feff}{text}").into(),
    |text| utf16(&format!("\u{feff}{}", text.replace('\n', "\r\n")), u16::to_le_bytes),
    |text| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
    |text| utf16(text, u16::to_le_bytes),
    |text| utf16(text, u16::to_be_bytes),
    |text| (text.replace('\n', "\r") + "\n").into(),
    |text| format!("\n \n{text}\n\n").into(),
    |text| text.trim_end().into(),
];

/// A copy of an example's files, with their extensions in upper case.
fn resaved(example: &Path, save: fn(&str) -> Vec<u8>) -> Folder {
    let folder = Folder::of(&[]);
    let policies = example.join("policies").read_dir().unwrap().map(|it| it.unwrap().path());
    for path in policies.chain([example.join("requests.jsonl")]) {
        let name = path.file_name().unwrap().to_str().unwrap();
        let (stem, extension) = name.split_once('.').unwrap();
        let name = format!("{stem}.{}", extension.to_uppercase());
        let text = fs::read_to_string(&path).unwrap().replace(".sapl\"", ".SAPL\"");
        fs::write(folder.path(&name), save(&text)).unwrap();
    }
    folder
}

#[test]
fn policies_requests_and_tests_of_every_language() {
    for example in ["examples/clinic", "examples/sapl-patients"] {
        let [policies, requests] =
            ["policies", "requests.jsonl"].map(|it| format!("{example}/{it}"));
        let (_, answers, _) = lictor(&["eval", &policies, "--request", &requests], "");
        for (way, save) in WAYS.into_iter().enumerate() {
            let folder = resaved(example.as_ref(), save);
            let printed = folder.run("eval", &["--request", &folder.path("requests.JSONL")]);
            assert_eq!(printed, (0, answers.clone()), "{example}, way {way}");
            if example.ends_with("clinic") {
                assert_eq!(folder.run("test", &[]), (0, "12 passed, 0 failed\n".to_owned()));
            }
        }
    }
}

#[test]
fn json_in_the_library() {
    let program = Program::from_text("a.sapl", "policy 'a' permit subject == 'zoë'").unwrap();
    for json in WAYS.map(|save| save("{\n\"subject\": \"zoë\"}\n")) {
        assert!(program.decide_json(&json, &mut Scratch::new()).unwrap().is_permit());
        assert!(program.is_allowed(&Request::from_json(program.format(), &json).unwrap()));
        let value = Value::from_json(&json).unwrap();
        assert_eq!(value.inspect(|it| it.to_string()), r#"{"subject":"zoë"}"#);
    }
}

#[test]
fn a_string_that_spans_lines_does_not_depend_on_their_endings() {
    for ending in ["\n", "\r\n", "\r"] {
        let policy = format!("policy 'a' permit subject == 'one{ending}two'");
        let program = Program::from_text("a.sapl", policy).unwrap();
        let answer = crate::support::answer(&program, r#"{"subject": "one\ntwo"}"#);
        assert_eq!(answer, r#"{"decision":"PERMIT"}"#);
    }
}

#[test]
fn attributes_and_the_requests_of_explain_and_bench() {
    let folder = Folder::of(&[("a.sapl", "policy 'a' permit where <a.b> == subject;")]);
    let [policy, values, requests] = ["a.sapl", "values", "requests"].map(|it| folder.path(it));
    for save in WAYS {
        fs::write(&values, save("{\"a.b\": \"zoë\"}\n")).unwrap();
        fs::write(&requests, save("{\"subject\": \"zoë\"}\n")).unwrap();
        let options = [&policy, "--attributes", &format!("@{values}"), "--request", &requests];
        assert_has(&lictor(&[&["explain"], &options[..]].concat(), "").1, &["permit: "]);
        let timed = lictor(&[&["bench", "--seconds", "0"], &options[..]].concat(), "").1;
        assert_has(&timed, &["1 request, of which 1 permitted"]);
    }
}

#[test]
fn an_encoding_that_is_not_read_is_named() {
    let folder = Folder::of(&[("a.sapl", "policy 'a' permit")]);
    let (policy, file) = (folder.path("a.sapl"), folder.path("a.test.json"));
    let legacy = b"{\"subject\": \"zo\xeb\"}".to_vec();
    let utf32 = "{}".chars().map(u32::from).flat_map(u32::to_le_bytes).collect();
    for (bytes, cause) in [(legacy, "legacy code page"), (utf32, "UTF-32")] {
        fs::write(&file, &bytes).unwrap();
        for arguments in [
            &["eval", &policy, "--request", &file][..],
            &["check", &policy, "--attributes", &format!("@{file}")],
            &["test", &policy],
        ] {
            let (code, output, errors) = lictor(arguments, "");
            assert_ne!(code, 0);
            assert_has(&(output + &errors), &[cause]);
        }
        assert_has(&Value::from_json(bytes).unwrap_err().to_string(), &[cause]);
    }
}

#[test]
fn test_finds_its_file_in_any_case_and_says_what_was_not_loaded() {
    let tests =
        r#"{"version": 1, "cases": [{"name": "n", "request": {}, "expect": {"decision": true}}]}"#;
    let policy = "policy 'a' permit";
    let folder = Folder::of(&[("A.SAPL", policy), ("A.TEST.JSON", tests), ("b.sapl.txt", policy)]);
    assert_eq!(lictor(&["test", &folder.path("A.SAPL")], "").1, "1 passed, 0 failed\n");
    assert_has(&folder.run("test", &[]).1, &["`b.sapl.txt` is not loaded", "1 passed"]);
}
