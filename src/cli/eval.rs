//! `lictor eval` and `lictor explain`: one answer for each request, in order.

use std::io::{self, Write};
use std::path::Path;

use lictor::{Program, Request, Scratch};

use crate::Status;
use crate::requests::{Answerer, for_each_request, open};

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
    output: &mut impl Write,
) -> io::Result<Status> {
    let mut evaluator =
        Evaluator { program, answers, scratch: Scratch::new(), output, status: Status::Success };
    for_each_request(open(requests)?, &mut evaluator)?;
    Ok(evaluator.status)
}

struct Evaluator<'a, W> {
    program: &'a Program,
    answers: Answers,
    scratch: Scratch,
    output: W,
    status: Status,
}

impl<W: Write> Answerer for Evaluator<'_, W> {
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

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}
