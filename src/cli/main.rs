//! The `lictor` command. It uses the library's public API and nothing else.

mod arguments;
mod bench;
mod check;
mod eval;
mod limits;
mod report;
mod requests;
#[cfg(feature = "server")]
mod serve;
#[cfg(feature = "server")]
#[path = "../server/mod.rs"]
mod server;
mod test;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::Parser;
use lictor::Program;

use self::arguments::{Arguments, Command, Store};
use self::eval::Answers;
use self::report::{eprint_line, print_loading};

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
    let mut output = BufWriter::with_capacity(1 << 16, io::stdout());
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
        #[cfg(feature = "server")]
        Command::Serve(serve) => serve.run(),
        #[cfg(feature = "server")]
        Command::Credential { name } => serve::credential(&name, &mut output),
        // It flushes for itself, as a closed pipe must not hide a failure.
        Command::Test { store, options } => return test::run(&store, &options, &mut output),
        Command::Disasm { store } => with_program(&store, |program, _| {
            write!(output, "{}", program.disassembly()).map(|()| Status::Success)
        }),
        Command::Bench { store, request, seconds } => with_program(&store, |program, load_time| {
            bench::run(program, load_time, &request, seconds, &mut output)
        }),
    }?;
    output.flush().map(|()| status)
}

/// Loads the store, says what there is to say of it, and if it loads, gives it to `command` with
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
