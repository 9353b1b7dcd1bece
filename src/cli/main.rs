//! The `lictor` command. It uses the library's public API and nothing else.

mod arguments;
mod bench;
mod check;
mod eval;
mod help;
mod input;
mod output;
mod report;
mod requests;
#[cfg(feature = "server")]
mod serve;
mod store;
mod test;

use std::io::{self, Write};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::{CommandFactory, Parser};
use lictor::Program;

use self::arguments::{Arguments, Command};
use self::eval::Answers;
use self::output::Output;
use self::report::{eprint_line, print_loading};
use self::store::Store;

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
        Err(error) => {
            eprint_line(format_args!("error: {error}"));
            Status::Usage
        }
    };
    ExitCode::from(status as u8)
}

fn run(command: Command) -> io::Result<Status> {
    let mut output = Output::new();
    let status = match command {
        Command::Eval { store, requests } => with_program(&store, |program, _| {
            eval::run(program, Answers::Decisions, requests.request.as_deref(), &mut output)
        }),
        Command::Explain { store, requests, json } => {
            let answers = if json { Answers::JsonExplanations } else { Answers::Reports };
            with_program(&store, |program, _| {
                eval::run(program, answers, requests.request.as_deref(), &mut output)
            })
        }
        Command::Check { store, deny_warnings, json } => {
            check::run(store.loader(), deny_warnings, json, &mut output)
        }
        Command::Compile { store, output } => with_program(&store, |program, _| {
            let cannot = |error| format!("cannot write `{}`: {error}", output.display());
            program.save(&output).map_err(cannot).map_err(io::Error::other)?;
            Ok(Status::Success)
        }),
        #[cfg(feature = "server")]
        Command::Serve(serve) => serve.run(),
        #[cfg(feature = "server")]
        Command::Credential { name } => serve::credential(&name, &mut output),
        Command::Test { store, options } => test::run(&store, &options, &mut output),
        Command::Disasm { store } => with_program(&store, |program, _| {
            write!(output, "{}", program.disassembly()).map(|()| Status::Success)
        }),
        Command::Bench { store, request, seconds } => with_program(&store, |program, load_time| {
            bench::run(program, load_time, &request, seconds, &mut output)
        }),
        Command::Completions { shell } => completions(shell, &mut output),
    }?;
    output.flush().map(|()| status)
}

/// The script is made in memory first, as the generator panics if a write fails.
fn completions(shell: clap_complete::Shell, output: &mut Output) -> io::Result<Status> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "lictor", &mut script);
    output.write_all(&script).map(|()| Status::Success)
}

/// Loads the store and prints its diagnostics. If it loads, calls `command` with the program and
/// the time that loading took.
fn with_program(
    store: &Store,
    command: impl FnOnce(&Program, Duration) -> io::Result<Status>,
) -> io::Result<Status> {
    let start = Instant::now();
    let (loaded, load_time) = (store.loader().load(), start.elapsed());
    print_loading(&loaded);
    loaded.map_or(Ok(Status::Rejected), |program| command(&program, load_time))
}
