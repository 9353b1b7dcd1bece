//! Bundles: saved, opened, damaged, and opened by another release.

use std::fs;
use std::path::Path;

use lictor::abac::Algorithm;
use lictor::{Format, Limits, Loader, Program};

use crate::command::lictor;
use crate::support::{answer, loader};

const HEADER: usize = 24;
const READ: &str = r#"{"subject": {"principals": [{"type": "user", "name": "ann"}]},
    "action": "read", "resource": "news"}"#;

fn news() -> Vec<u8> {
    Program::from_text("a.spdl", "grant user ann read news").unwrap().to_bundle()
}

fn refusal(bytes: Vec<u8>) -> String {
    Program::from_bundle(bytes).unwrap_err().to_string()
}

/// Changes the body, and mends the checksum.
fn forged(mut bytes: Vec<u8>, change: impl FnOnce(&mut [u8])) -> Vec<u8> {
    let (header, body) = bytes.split_at_mut(HEADER);
    change(body);
    header[HEADER - 4..].copy_from_slice(&crc32fast::hash(body).to_le_bytes());
    bytes
}

fn replace(body: &mut [u8], old: &str, new: &str) {
    let at = memchr::memmem::find(body, old.as_bytes()).unwrap();
    body[at..][..old.len()].copy_from_slice(new.as_bytes());
}

fn of_another_release(bytes: Vec<u8>) -> Vec<u8> {
    forged(bytes, |body| replace(body, env!("LICTOR_BUILD"), "another release."))
}

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

/// These files are never made again: they stand for what users have stored.
#[test]
fn the_bundles_of_every_format_version_open() {
    for name in ["spdl", "abac", "sapl", "peel", "mixed"] {
        let path = |extension| format!("tests/bundles/1/{name}.{extension}");
        let expected = fs::read_to_string(path("answers.jsonl")).unwrap();
        let (bundle, requests) = (path("lictor"), path("requests.jsonl"));
        let arguments = ["eval", &bundle, "--request", &requests, "--now", "2030-06-01T08:00:00Z"];
        assert!(expected.lines().count() > 1);
        assert_eq!(lictor(&arguments, ""), (0, expected, String::new()), "{name}");
    }
}

#[test]
fn the_bytecode_is_used_by_the_build_that_wrote_it_and_the_sources_by_any_other() {
    let edited = forged(news(), |body| replace(body, "grant user ann", "grant user bob"));
    let allows = |bytes| answer(&Program::from_bundle(bytes).unwrap(), READ).contains("true");
    assert!(allows(edited.clone()));
    assert!(!allows(of_another_release(edited)));
    assert!(allows(of_another_release(news())));
}

#[test]
fn any_changed_or_missing_byte_is_refused() {
    let bytes = news();
    for position in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[position] ^= 0x10;
        let wanted = if (8..12).contains(&position) { "format version" } else { "is damaged" };
        assert!(refusal(changed).contains(wanted), "byte {position}");
        assert!(refusal(bytes[..position].to_vec()).contains("cut short"), "byte {position}");
    }
    assert!(refusal([&bytes[..], b"\n"].concat()).contains("longer"));
}

#[test]
fn forged_bytecode_is_refused_or_runs_without_a_panic() {
    let folder = "examples/library";
    let bytes = Program::load(folder).unwrap().to_bundle();
    let requests = fs::read_to_string(format!("{folder}/requests.jsonl")).unwrap();
    let start = memchr::memmem::find(&bytes[HEADER..], env!("LICTOR_BUILD").as_bytes()).unwrap();
    let (mut refused, mut scratch) = (0, lictor::Scratch::new());
    for position in start + 16..bytes.len() - HEADER {
        let changed = forged(bytes.clone(), |body| body[position] = body[position].wrapping_add(9));
        let Ok(program) = Program::from_bundle(changed).inspect_err(|_| refused += 1) else {
            continue;
        };
        assert!(!program.disassembly().to_string().is_empty());
        for json in requests.lines() {
            let request = lictor::Request::from_json(program.format(), json).unwrap();
            assert!(!program.decide(&request, &mut scratch).to_string().is_empty());
            assert!(!program.explain(&request, &mut scratch).to_string().is_empty());
        }
    }
    assert!(refused > 100, "{refused}");
}

#[test]
fn saved_options_hold_unless_the_loader_sets_its_own() {
    let policies = r#"[{"uid": "1", "effect": "allow", "rules": {}, "targets": {}},
        {"uid": "2", "effect": "deny", "rules": {}, "targets": {}}]"#;
    let request = r#"{"subject": {"id": "a"}, "resource": {"id": "b"}, "action": {"id": "c"}}"#;
    let allows = |loader: Loader| answer(&loader.load().unwrap(), request).contains("true");
    let saved = loader(&[("a.json", policies)]).abac_algorithm(Algorithm::AllowOverrides);
    let bytes = saved.load().unwrap().to_bundle();
    for bytes in [bytes.clone(), of_another_release(bytes)] {
        let opened = Loader::new().bundle(bytes);
        assert!(allows(opened.clone()));
        assert!(!allows(opened.clone().abac_algorithm(Algorithm::DenyOverrides)));
        assert_eq!(
            opened.clone().format(Format::AuthZen).load().unwrap().format(),
            Format::AuthZen
        );
        assert!(opened.format(Format::Sapl).load().is_err());
    }
}

#[test]
fn the_host_that_opens_a_bundle_gives_it_functions_and_limits() {
    let policy = r#"policy "p" permit where standard.length("abc") == 7;"#;
    let opened = Loader::new().bundle(Program::from_text("a.sapl", policy).unwrap().to_bundle());
    let decision = |loader: Loader| answer(&loader.load().unwrap(), "{}");
    assert_eq!(decision(opened.clone()), r#"{"decision":"DENY"}"#);
    let hiding = opened.clone().function("standard.length", |_| Ok(7.into()));
    assert_eq!(decision(hiding), r#"{"decision":"PERMIT"}"#);
    let small = opened.limits(Limits::default().store_bytes(10)).load();
    assert!(small.unwrap_err().to_string().contains("limit on size"));
}

#[test]
fn warnings_about_the_policies_are_kept() {
    let policy = "*DOverrides(*permit(#true(), #opts(priority=3)))";
    let program = Program::from_text("a.peel", policy).unwrap();
    assert_eq!(program.warnings().len(), 1);
    assert_eq!(Program::from_bundle(program.to_bundle()).unwrap().warnings(), program.warnings());
}

#[test]
fn a_bundle_loads_only_by_itself() {
    let error = Loader::new().bundle(news()).text("b.spdl", "deny user ann read news").load();
    assert!(error.unwrap_err().to_string().contains("together with other policies"));
}

#[test]
fn the_same_policies_give_the_same_bytes_from_any_folder() {
    let copy = tempfile::tempdir().unwrap();
    for entry in fs::read_dir("examples/clinic/policies").unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), copy.path().join(entry.file_name())).unwrap();
    }
    let bytes = Program::load("examples/clinic/policies").unwrap().to_bundle();
    assert_eq!(Program::load(copy.path()).unwrap().to_bundle(), bytes);
    assert_eq!(Program::from_bundle(bytes.clone()).unwrap().to_bundle(), bytes);
}

#[test]
fn every_command_takes_a_bundle() {
    let folder = tempfile::tempdir().unwrap();
    let (policies, bundle) = ("examples/clinic/policies", folder.path().join("any name.json"));
    let (bundle, requests) = (text(&bundle), "examples/clinic/requests.jsonl");
    assert_eq!(lictor(&["compile", policies, "-o", bundle], ""), (0, String::new(), String::new()));
    for command in [
        &["eval", "--request", requests][..],
        &["explain", "--request", requests],
        &["check"],
        &["disasm"],
        &["test", "--tests", policies],
    ] {
        let run = |path| lictor(&[command, &[path]].concat(), "");
        let (code, expected, _) = run(policies);
        let expected = expected.replace(&format!("{policies}/"), "");
        assert_eq!((code, run(bundle)), (0, (0, expected, String::new())), "{command:?}");
    }
    assert_eq!(lictor(&["bench", bundle, "--request", requests, "--seconds", "0"], "").0, 0);
}

#[test]
fn the_command_refuses_a_damaged_or_later_bundle() {
    let folder = tempfile::tempdir().unwrap();
    let (mut later, mut unmarked) = (news(), news());
    (later[8], unmarked[1]) = (2, 0);
    for (name, bytes, message) in [
        ("a.bin", later, "has the format version 2"),
        ("b.bin", unmarked, "is damaged"),
        ("c.bin", news()[..40].to_vec(), "cut short"),
        ("d.lictor", Vec::new(), "cut short"),
    ] {
        let path = folder.path().join(name);
        fs::write(&path, bytes).unwrap();
        let (code, output, errors) = lictor(&["check", text(&path)], "");
        assert_eq!((code, output.as_str()), (1, ""), "{name}");
        assert!(errors.contains(message) && errors.contains(name), "{errors}");
    }
}

#[test]
fn a_failed_compile_loses_nothing_and_leaves_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let [good, bad, bundle] =
        ["good.spdl", "bad.spdl", "a.lictor"].map(|it| folder.path().join(it));
    fs::write(&good, "grant user ann read news").unwrap();
    fs::write(&bad, "grant usr").unwrap();
    fs::write(&bundle, "old").unwrap();
    let compile = |from: &Path, to: &Path| lictor(&["compile", text(from), "-o", text(to)], "").0;
    assert_eq!(compile(&bad, &bundle), 1);
    assert_eq!(compile(&good, &good), 2);
    assert_eq!(compile(&good, &folder.path().join("no/such/folder")), 2);
    assert_eq!(fs::read_to_string(&bundle).unwrap(), "old");
    assert_eq!(fs::read_to_string(&good).unwrap(), "grant user ann read news");

    // Whoever has the old file open goes on reading it whole.
    let old = fs::File::open(&bundle).unwrap();
    assert_eq!(compile(&good, &bundle), 0);
    assert_eq!(std::io::read_to_string(old).unwrap(), "old");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 3);
}

#[test]
fn a_watched_bundle_is_reloaded_when_only_its_options_change() {
    let folder = tempfile::tempdir().unwrap();
    let (path, policies) =
        (folder.path().join("a.bin"), loader(&[("a.sapl", r#"policy "p" permit"#)]));
    policies.clone().load().unwrap().save(&path).unwrap();
    let engine = lictor::stream::Engine::watch(Loader::new().path(&path)).unwrap();
    policies.format(Format::AuthZen).load().unwrap().save(&path).unwrap();
    let is_reloaded = |_| {
        std::thread::sleep(std::time::Duration::from_millis(20));
        engine.program().format() == Format::AuthZen
    };
    assert!((0..3000).any(is_reloaded));
}
