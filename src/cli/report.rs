//! Writes to standard error.

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::{env, fmt};

use lictor::{Diagnostic, LoadError, Program};

/// Prints a line to standard error. Unlike `eprintln!`, it does not panic if standard error is
/// closed.
pub(crate) fn eprint_line(line: fmt::Arguments<'_>) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Prints the warnings, or why the policies did not load.
pub(crate) fn print_loading(loaded: &Result<Program, LoadError>) {
    match loaded {
        Ok(program) => program.warnings().iter().for_each(eprint_diagnostic),
        Err(error) => print_load_error(error),
    }
}

pub(crate) fn print_load_error(error: &LoadError) {
    error.diagnostics().iter().for_each(eprint_diagnostic);
    let errors = error.diagnostics().iter().filter(|it| !it.is_warning()).count();
    eprint_line(format_args!("{}; nothing was loaded", count(errors, "error", "errors")));
}

pub(crate) fn eprint_diagnostic(diagnostic: &Diagnostic) {
    if shows_colour(io::stderr().is_terminal(), env::var_os) {
        eprint_line(format_args!("{diagnostic:#}\n"));
    } else {
        eprint_line(format_args!("{diagnostic}\n"));
    }
}

fn shows_colour(is_terminal: bool, variable: impl Fn(&'static str) -> Option<OsString>) -> bool {
    is_terminal
        && variable("NO_COLOR").is_none_or(|it| it.is_empty())
        && variable("TERM").is_none_or(|it| it != "dumb")
}

pub(crate) fn count(number: usize, one: &str, many: &str) -> String {
    format!("{number} {}", if number == 1 { one } else { many })
}

/// Installs a logger that prints the messages of policies and of Lictor itself, at level `info` and
/// above.
pub(crate) fn show_policy_logs() {
    struct Logger;

    impl log::Log for Logger {
        fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
            metadata.target().starts_with("lictor")
        }

        fn log(&self, record: &log::Record<'_>) {
            if self.enabled(record.metadata()) {
                eprint_line(format_args!(
                    "{}: {}",
                    record.level().as_str().to_lowercase(),
                    record.args()
                ));
            }
        }

        fn flush(&self) {}
    }

    if log::set_logger(&Logger).is_ok() {
        log::set_max_level(log::LevelFilter::Info);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn colour_is_for_a_terminal_whose_user_wants_it() {
        for (is_terminal, (name, value), expected) in [
            (true, ("TERM", "xterm"), true),
            (true, ("NO_COLOR", ""), true),
            (true, ("NO_COLOR", "1"), false),
            (true, ("TERM", "dumb"), false),
            (false, ("TERM", "xterm"), false),
        ] {
            let variable = |wanted| (wanted == name).then(|| value.into());
            assert_eq!(super::shows_colour(is_terminal, variable), expected, "{name}={value}");
        }
    }
}
