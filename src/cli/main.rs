//! The `lictor` command. It uses the library's public API and nothing else.

mod arguments;
mod eval;
mod report;
mod requests;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use clap::Parser;
use lictor::Program;

use self::arguments::{Arguments, Command, Store};
use self::report::{count, eprint_diagnostic, eprint_line};

/// The exit codes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Success = 0,
    Rejected = 1,
    /// Wrong usage, or input or output that fails.
    Usage = 2,
    Malformed = 3,
}

fn main() -> ExitCode {
    report::show_policy_logs();
    let status = match run(Arguments::parse().command) {
        Ok(status) => status,
        // The reader has all that it wants, as in `lictor disasm | head`.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Status::Success,
        Err(error) => {
            eprint_line(format_args!("error: {error}"));
            Status::Usage
        }
    };
    ExitCode::from(status as u8)
}

fn run(command: Command) -> io::Result<Status> {
    let Some(program) = load(command.store()) else { return Ok(Status::Rejected) };
    let mut output = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    let mut status = Status::Success;
    match &command {
        Command::Eval { request, .. } => {
            status = eval::run(&program, request.as_deref(), &mut output)?
        }
        Command::Check { .. } => {
            let policies = count(program.policies().count(), "policy", "policies");
            let warnings = count(program.warnings().len(), "warning", "warnings");
            writeln!(output, "ok: {policies}, {warnings}")?;
        }
        Command::Disasm { .. } => write!(output, "{}", program.disassembly())?,
    }
    output.flush()?;
    Ok(status)
}

/// Prints the warnings, or why it does not load.
fn load(store: &Store) -> Option<Program> {
    match store.loader().load() {
        Ok(program) => {
            program.warnings().iter().for_each(eprint_diagnostic);
            Some(program)
        }
        Err(error) => {
            error.diagnostics().iter().for_each(eprint_diagnostic);
            let errors = error.diagnostics().iter().filter(|it| !it.is_warning()).count();
            eprint_line(format_args!("{}; nothing was loaded", count(errors, "error", "errors")));
            None
        }
    }
}
