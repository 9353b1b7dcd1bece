//! `lictor eval` and `lictor explain`: one answer for each request, in order.

use std::io::{self, Write};
use std::path::Path;

use lictor::{Program, Request, Scratch};

use crate::Status;
use crate::input::open;
use crate::output::Output;
use crate::requests::{Answerer, for_each_request};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Answers {
    Decisions,
    Reports,
    JsonExplanations,
}

pub(crate) fn run(
    program: &Program,
    answers: Answers,
    requests: Option<&Path>,
    output: &mut Output,
) -> io::Result<Status> {
    let mut evaluator =
        Evaluator { program, answers, scratch: Scratch::new(), output, status: Status::Success };
    match for_each_request(open(requests)?, &mut evaluator) {
        Err(error) if !evaluator.output.is_closed() => Err(error),
        _ => Ok(evaluator.status),
    }
}

struct Evaluator<'a> {
    program: &'a Program,
    answers: Answers,
    scratch: Scratch,
    output: &'a mut Output,
    status: Status,
}

impl Answerer for Evaluator<'_> {
    fn answer(&mut self, json: &[u8]) -> io::Result<Result<(), String>> {
        let Self { program, answers, scratch, output, .. } = self;
        let written = match answers {
            Answers::Decisions => {
                program.decide_json(json, scratch).map(|decision| decision.write_json(&mut *output))
            }
            _ => Request::from_json(program.format(), json).map(|request| {
                let explanation = program.explain(&request, scratch);
                if *answers == Answers::Reports {
                    write!(output, "{explanation}")
                } else {
                    explanation.write_json(&mut *output)
                }
            }),
        };
        match written {
            Ok(written) => written.and_then(|()| output.write_all(b"\n")).map(Ok),
            Err(error) => Ok(Err(error.to_string())),
        }
    }

    fn refuse(&mut self, message: &str) -> io::Result<()> {
        self.status = Status::Malformed;
        match self.answers {
            Answers::Reports => writeln!(self.output, "malformed request: {message}\n"),
            _ => writeln!(self.output, "{}", serde_json::json!({ "error": message })),
        }
    }

    /// Fails once the output is closed. The input may never end, so evaluation must stop when
    /// nobody reads the answers.
    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()?;
        if self.output.is_closed() { Err(io::ErrorKind::BrokenPipe.into()) } else { Ok(()) }
    }
}
