//! `lictor eval`: one answer a line, in the order of the requests.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use lictor::{Program, Scratch};

use crate::Status;
use crate::requests::{Answerer, for_each_request};

pub(crate) fn run(
    program: &Program,
    requests: Option<&Path>,
    output: &mut impl Write,
) -> io::Result<Status> {
    let mut evaluator =
        Evaluator { program, scratch: Scratch::new(), output, status: Status::Success };
    for_each_request(open(requests)?, &mut evaluator)?;
    Ok(evaluator.status)
}

fn open(requests: Option<&Path>) -> io::Result<Box<dyn Read>> {
    let Some(path) = requests.filter(|path| *path != Path::new("-")) else {
        return Ok(Box::new(io::stdin().lock()));
    };
    let named = |error| io::Error::other(format!("cannot read `{}`: {error}", path.display()));
    if path.is_dir() {
        return Err(named(io::ErrorKind::IsADirectory.into()));
    }
    Ok(Box::new(File::open(path).map_err(named)?))
}

struct Evaluator<'a, W> {
    program: &'a Program,
    scratch: Scratch,
    output: W,
    status: Status,
}

impl<W: Write> Answerer for Evaluator<'_, W> {
    fn answer(&mut self, request: &[u8]) -> io::Result<Result<(), String>> {
        match self.program.decide_json(request, &mut self.scratch) {
            Ok(decision) => decision.write_json(&mut self.output)?,
            Err(error) => return Ok(Err(error.to_string())),
        }
        self.output.write_all(b"\n").map(Ok)
    }

    fn refuse(&mut self, message: &str) -> io::Result<()> {
        self.status = Status::Malformed;
        writeln!(self.output, "{}", serde_json::json!({ "error": message }))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}
