//! Loads each file under `tests/inputs/`, and compares its diagnostics, or its listing if it loads,
//! with a reviewed snapshot. A new test is a new file. `INSTA_UPDATE=always` rewrites the snapshots.

use lictor::Program;

#[cfg(feature = "spdl")]
#[test]
fn spdl() {
    compare("spdl");
}

#[cfg(feature = "abac")]
#[test]
fn abac() {
    compare("abac");
}

#[cfg(feature = "sapl")]
#[test]
fn sapl() {
    compare("sapl");
}

#[cfg(feature = "peel")]
#[test]
fn peel() {
    compare("peel");
}

fn compare(language: &str) {
    let entries = std::fs::read_dir(format!("tests/inputs/{language}")).unwrap();
    let paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    assert!(!paths.is_empty());
    for path in paths {
        let name = path.file_name().unwrap().to_str().unwrap();
        let output = match Program::from_text(name, std::fs::read_to_string(&path).unwrap()) {
            Ok(program) if program.warnings().is_empty() => program.disassembly().to_string(),
            Ok(program) => {
                program.warnings().iter().map(|warning| format!("{warning}\n\n")).collect()
            }
            Err(error) => error.to_string(),
        };
        insta::with_settings!({ snapshot_path => "../snapshots", prepend_module_to_snapshot => false, omit_expression => true }, {
            insta::assert_snapshot!(format!("{language}-{name}"), output);
        });
    }
}
