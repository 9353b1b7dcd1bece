//! Requests, and after two NULs the body of a bundle, which gets a header that fits it.
//!
//! Forged bytecode may give any answer. It must not panic, hang or give an answer that is not JSON.

#![no_main]

use std::sync::LazyLock;

use lictor::{Loader, Program, Request, Scratch};

/// Stands in a seed for the fingerprint of the build, without which no bytecode is read.
const PLACEHOLDER: &[u8] = b"@@@@@@@@@@@@@@@@";
const SOURCE: &str = "grant user a b c";

/// The magic number and the version, and this build's fingerprint.
static PARTS: LazyLock<(Vec<u8>, Vec<u8>)> = LazyLock::new(|| {
    let bytes = Program::from_text("a.spdl", SOURCE).expect("a policy").to_bundle();
    let source = memchr::memmem::find(&bytes, SOURCE.as_bytes()).expect("the source");
    (bytes[..12].to_vec(), bytes[source + SOURCE.len() + 1..][..PLACEHOLDER.len()].to_vec())
});

fn framed(body: &[u8]) -> Vec<u8> {
    let ((start, build), mut body) = (&*PARTS, body.to_vec());
    if let Some(at) = memchr::memmem::find(&body, PLACEHOLDER) {
        body[at..][..build.len()].copy_from_slice(build);
    }
    let (length, checksum) = (body.len() as u64, crc32fast::hash(&body));
    [start, &length.to_le_bytes()[..], &checksum.to_le_bytes(), &body].concat()
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some(end) = memchr::memmem::find(input, b"\0\0") else { return };
    let loader = lictor_fuzz::bounded(Loader::new().bundle(framed(&input[end + 2..])));
    let program = match loader.load() {
        Ok(program) => program,
        Err(error) => return assert!(!error.to_string().is_empty()),
    };
    let policies = program.policies().chain(program.unindexed_policies());
    let shown = policies.map(|policy| format!("{policy} {}", policy.text()));
    let warnings = program.warnings().iter().map(ToString::to_string);
    assert!(
        !shown.chain(warnings).fold(program.disassembly().to_string(), |a, b| a + &b).is_empty()
    );
    let mut scratch = Scratch::new();
    for json in input[..end].split(|byte| *byte == 0) {
        let _ = program.decide_json(json, &mut scratch).map(lictor_fuzz::observed);
        if let Ok(request) = Request::from_json(program.format(), json) {
            lictor_fuzz::observed(program.decide(&request, &mut scratch));
            lictor_fuzz::explained(&program, &request, &mut scratch);
            let _ = program.granted_roles(&request);
        }
    }
});
