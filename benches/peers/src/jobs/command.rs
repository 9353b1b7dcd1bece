//! `lictor eval` on a file of requests, against a program that only parses each line.
//!
//! Each is timed by its process's CPU time, in user and system mode, less that for an empty file.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Result, ensure};
use lictor::Scratch;
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use tempfile::NamedTempFile;

use super::Language;
use crate::figures::CommandTimes;
use crate::tools::{self, Tools};
use crate::workload::Workload;

const ROUNDS: usize = 3;

/// The file holds the requests once for each such span that the policies take to load, within
/// bounds, so that the noise in the loading does not drown the lines.
const LOADING_FOR_A_COPY: Duration = Duration::from_millis(2);
const FEWEST_COPIES: usize = 20;
const MOST_COPIES: usize = 150;

pub fn measure(workload: &Workload, language: &Language, tools: &Tools) -> Result<CommandTimes> {
    let eval = |file: &Path| {
        let mut command = Command::new(&tools.lictor);
        command.arg("eval").arg(workload.policies(language.name)).arg("--request").arg(file);
        command
    };
    let parse = |file: &Path| {
        let mut command = Command::new(&tools.baseline);
        command.arg("stream").arg(file);
        command
    };
    let requests = workload.request_file(language.name);
    let loading = children_time(|| check(eval(&requests), language))?;
    let copies =
        (loading.div_duration_f64(LOADING_FOR_A_COPY) as usize).clamp(FEWEST_COPIES, MOST_COPIES);
    let (full, empty) = (repeat(&requests, copies)?, repeat(&requests, 0)?);
    let (full, empty) = (full.path(), empty.path());

    let [eval_full, eval_empty, parse_full, parse_empty] =
        fastest([eval(full), eval(empty), parse(full), parse(empty)])?;
    let lines = (copies * language.lines.len()) as f64;
    let each_line = |full: Duration, empty: Duration| {
        (full.as_nanos() as f64 - empty.as_nanos() as f64) / lines
    };
    Ok(CommandTimes {
        eval_ns: each_line(eval_full, eval_empty),
        parse_ns: each_line(parse_full, parse_empty),
    })
}

/// The command must answer as the library does, whose answers have been checked.
fn check(mut eval: Command, language: &Language) -> Result<()> {
    let (mut expected, mut scratch) = (Vec::new(), Scratch::new());
    for request in &language.requests {
        writeln!(expected, "{}", language.program.decide(request, &mut scratch))?;
    }
    let output = eval.stderr(Stdio::inherit()).output()?;
    ensure!(output.stdout == expected, "{eval:?} does not answer as the library does");
    Ok(())
}

fn repeat(requests: &Path, copies: usize) -> Result<NamedTempFile> {
    let (text, mut file) = (fs::read(requests)?, NamedTempFile::new()?);
    (0..copies).try_for_each(|_| file.write_all(&text))?;
    Ok(file)
}

fn fastest<const COUNT: usize>(mut commands: [Command; COUNT]) -> Result<[Duration; COUNT]> {
    let mut fastest = [Duration::MAX; COUNT];
    for _ in 0..ROUNDS {
        for (command, fastest) in commands.iter_mut().zip(&mut fastest) {
            *fastest = children_time(|| tools::run(command.stdout(Stdio::null())))?.min(*fastest);
        }
    }
    Ok(fastest)
}

/// The CPU time of the processes that end during `work`.
fn children_time(work: impl FnOnce() -> Result<()>) -> Result<Duration> {
    let so_far = || {
        getrusage(UsageWho::RUSAGE_CHILDREN).map(|usage| usage.user_time() + usage.system_time())
    };
    let before = so_far()?;
    work()?;
    Ok(Duration::from_micros((so_far()? - before).num_microseconds().try_into()?))
}
