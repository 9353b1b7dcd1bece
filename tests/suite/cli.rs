//! The command line's contract: what goes to which stream, and the exit codes.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use crate::command::{lictor, spawn};

const LIBRARY: &str = "examples/library";
const REQUESTS: &str = "examples/library/requests.jsonl";
const BROWSE: &str = r#"{"serviceName":"library","action":"browse","resource":"catalog"}"#;
const PERMIT: &str = "{\"allowed\":true,\"reason\":0}\n";

#[test]
fn the_readme_shows_what_its_command_prints() {
    let readme = std::fs::read_to_string("README.md").unwrap();
    let arguments = ["eval", LIBRARY, "--request", REQUESTS];
    let (code, output, errors) = lictor(&arguments, "");
    assert_eq!((code, errors.as_str()), (0, ""));
    assert!(readme.contains(&format!("{}\n{output}```", arguments.join(" "))), "{output}");
}

#[test]
fn a_malformed_request_gets_an_error_line_and_the_others_their_answers() {
    let input = format!("{BROWSE}\n{{\"action\": 7}}\n{}", BROWSE.replace(',', ",\n  "));
    let error = "{\"error\":\"line 2: `action` must be a string, not a number (column 12)\"}\n";
    assert_eq!(
        lictor(&["eval", LIBRARY], input),
        (3, [PERMIT, error, PERMIT].concat(), String::new())
    );
}

#[test]
fn requests_may_be_in_utf16() {
    let input: Vec<u8> =
        format!("\u{feff}{BROWSE}\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(lictor(&["eval", LIBRARY], input).1, PERMIT);
}

#[test]
fn each_answer_comes_before_the_next_request_is_sent() {
    let mut child = spawn(&["eval", LIBRARY]);
    let (mut input, mut output) =
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()));
    for (request, start) in
        [(BROWSE, PERMIT), ("nonsense", "{\"error\""), (&BROWSE.replace(',', ",\n"), PERMIT)]
    {
        writeln!(input, "{request}").unwrap();
        let mut answer = String::new();
        output.read_line(&mut answer).unwrap();
        assert!(answer.starts_with(start), "{answer}");
    }
    drop(input);
    assert_eq!(child.wait().unwrap().code(), Some(3));
}

#[test]
fn rejected_policies_go_to_standard_error_alone() {
    for command in ["eval", "check", "disasm"] {
        let (code, output, errors) =
            lictor(&[command, "tests/inputs/spdl/condition-errors.spdl"], "");
        assert_eq!((code, output.as_str()), (1, ""));
        assert!(
            errors.contains("condition-errors.spdl:1:33")
                && errors.ends_with("11 errors; nothing was loaded\n")
        );
        assert!(!errors.contains('\u{1b}'), "colour is for terminals");
    }
}

#[test]
fn check_prints_warnings_and_disasm_a_listing() {
    let (code, output, errors) = lictor(&["check", "tests/inputs/spdl/warnings.spdl"], "");
    assert_eq!((code, output.as_str()), (0, "ok: 5 policies, 5 warnings\n"));
    assert!(errors.contains("did you mean `request_weekday`?"));
    assert!(lictor(&["disasm", LIBRARY], "").1.contains("entry decide"));
}

#[test]
fn wrong_usage_is_exit_code_two() {
    for arguments in [
        &["eval"][..],
        &["eval", LIBRARY, "--now", "noon"],
        &["eval", LIBRARY, "--request", "gone"],
    ] {
        assert_eq!(lictor(arguments, "").0, 2, "{arguments:?}");
    }
}

/// A pipe whose reader is gone before the command starts.
fn closed_pipe() -> Stdio {
    std::io::pipe().unwrap().1.into()
}

#[test]
fn a_closed_pipe_changes_no_exit_code() {
    let (bad, warned) =
        ("tests/inputs/spdl/condition-errors.spdl", "tests/inputs/spdl/warnings.spdl");
    for (arguments, code) in [
        (&["eval", LIBRARY, "--request", REQUESTS][..], 0),
        (&["explain", LIBRARY, "--request", REQUESTS], 0),
        (&["bench", LIBRARY, "--request", REQUESTS, "--seconds", "0"], 0),
        (&["disasm", LIBRARY], 0),
        (&["check", warned], 0),
        (&["check", warned, "--deny-warnings"], 1),
        (&["check", bad, "--json"], 1),
        (&["test", LIBRARY], 1),
        #[cfg(feature = "server")]
        (&["credential", "shop"], 0),
        (&["completions", "bash"], 0),
        (&["--help"], 0),
        (&["nonsense"], 2),
    ] {
        let mut command = Command::new(env!("CARGO_BIN_EXE_lictor"));
        let output = command.args(arguments).stdout(closed_pipe()).output().unwrap();
        let errors = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(code) && !errors.contains("pipe"), "{arguments:?}");
        assert_eq!(command.stderr(closed_pipe()).status().unwrap().code(), Some(code));
    }
}

#[test]
fn eval_stops_once_nobody_reads() {
    let mut child = spawn(&["eval", LIBRARY]);
    drop(child.stdout.take());
    let mut input = child.stdin.take().unwrap();
    while writeln!(input, "{BROWSE}").is_ok() {}
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(0), 0));
}

#[test]
fn completions_know_the_commands_and_their_options() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let (code, script, _) = lictor(&["completions", shell], "");
        assert!(code == 0 && script.contains("explain") && script.contains("deny-warnings"));
    }
}

#[test]
fn help_has_examples_and_no_colour_in_a_pipe() {
    let (code, help, _) = lictor(&["check", "--help"], "");
    assert!(code == 0 && help.contains("Examples:\n  lictor check") && !help.contains('\u{1b}'));
}
