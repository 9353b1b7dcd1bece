//! Which files of a folder are read.

use std::fs;

use lictor::{LoadError, Program};

fn load(files: &[(&str, &[u8])]) -> Result<Program, LoadError> {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    Program::load(folder.path())
}

const POLICY: &[u8] = b"grant user ann read doc";

#[test]
fn sub_folders_are_read_and_hidden_files_and_backups_are_not() {
    let skipped =
        [".a.spdl", ".git/a.spdl", "a.spdl~", "#a.spdl#", "a.spdl.BAK", "a.spdl.orig", "~$a.spdl"];
    let mut files = Vec::from(skipped.map(|name| (name, POLICY)));
    files.extend([("a.spdl", POLICY), ("deep/er/B.SPDL", POLICY), ("team.old/c.spdl", POLICY)]);
    let program = load(&files).unwrap();
    assert_eq!((program.policies().count(), program.warnings()), (3, &[][..]));
}

#[test]
fn a_policy_that_an_editor_named_txt_is_pointed_out() {
    let program = load(&[("a.spdl", POLICY), ("denials.spdl.txt", POLICY)]).unwrap();
    assert_eq!(
        program.warnings()[0].help(),
        Some("if it holds policies, rename it to `denials.spdl`")
    );
}

#[test]
fn a_file_that_looks_like_policies_is_never_skipped_in_silence() {
    let wide = Vec::from_iter("\u{feff}deny user ann".encode_utf16().flat_map(u16::to_le_bytes));
    for (name, bytes, looks_so) in [
        ("b.spdl (1)", &b""[..], true),
        ("b.SAPL.disabled", b"", true),
        ("b.test.json.txt", b"", true),
        ("b.spld", b"# Denials\r\ndeny user ann read doc", true),
        ("b.txt", &wide, true),
        ("b", b"[service.shop]", true),
        ("b.policy", b"/*\n * Doors\n */\nimport filter.*\npolicy \"b\" deny", true),
        ("b.pel", b"*deny(#true())", true),
        ("b.jsonc", br#"[{"uid": "b", "effect": "deny"}]"#, true),
        ("requests.jsonl", br#"{"action": "read"}"#, false),
        ("README.md", b"# Policies\n\nWrite them like\n\ngrant user ann read doc", false),
        ("run.sh", b"#!/bin/sh\nset -e", false),
        ("logo.png", b"\x89PNG\r\n\x1a\n\0\0", false),
    ] {
        let program = load(&[("a.spdl", POLICY), (name, bytes)]).unwrap();
        let is_named = |it: &lictor::Diagnostic| it.message().contains(&format!("{name}` is not"));
        assert_eq!(program.warnings().iter().any(is_named), looks_so, "{name}");
    }
}

#[test]
fn an_empty_policy_file_gets_a_warning() {
    for blank in [&b""[..], b"\xef\xbb\xbf\r\n"] {
        let program = load(&[("a.spdl", POLICY), ("denials.spdl", blank)]).unwrap();
        assert!(program.warnings()[0].message().ends_with("denials.spdl` is empty"));
    }
    assert_eq!(load(&[("a.spdl", b"# None yet")]).unwrap().warnings(), []);
}

#[test]
fn one_run_reports_the_errors_of_all_files() {
    let files = [
        ("a.spdl", &b"grant\ndeny"[..]),
        ("b.json", b"{"),
        ("c.spdl", b"zo\xeb"),
        ("d.spdl", POLICY),
    ];
    let error = load(&files).unwrap_err();
    let lines: Vec<_> = error.diagnostics().iter().map(lictor::Diagnostic::line).collect();
    assert_eq!(lines, [None, Some(1), Some(2), Some(1)], "{error}");
}

#[test]
fn a_path_with_no_policy_file_is_an_error() {
    assert!(
        load(&[("notes.md", b"")]).unwrap_err().to_string().contains("there is no policy file in")
    );
    assert!(
        Program::load("no/such/path")
            .unwrap_err()
            .to_string()
            .contains("cannot read `no/such/path`")
    );
    assert!(
        Program::load("Cargo.toml").unwrap_err().to_string().contains("cannot tell the language")
    );
}

#[cfg(unix)]
#[test]
fn a_link_that_leads_nowhere_is_an_error_unless_it_is_hidden() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.spdl"), POLICY).unwrap();
    std::os::unix::fs::symlink("gone", folder.path().join(".#a.spdl")).unwrap();
    assert!(Program::load(folder.path()).is_ok());
    std::os::unix::fs::symlink("gone", folder.path().join("denials.spdl")).unwrap();
    assert!(Program::load(folder.path()).unwrap_err().to_string().contains("denials.spdl"));
}
