//! A report as JUnit XML, which build servers read.

use std::io::{self, Write};

use super::{CaseResult, Report};
use crate::testing::markup::Escaped;

impl Report {
    /// Writes JUnit XML, with a `testsuite` for each file.
    ///
    /// # Errors
    ///
    /// If writing to `output` fails.
    pub fn write_junit(&self, mut output: impl Write) -> io::Result<()> {
        writeln!(output, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(output, "<testsuites {}>", totals(&self.results))?;
        for results in self.results.chunk_by(|one, next| one.file == next.file) {
            let name = Escaped(&results[0].file);
            writeln!(output, r#"  <testsuite name="{name}" {}>"#, totals(results))?;
            results.iter().try_for_each(|result| write_case(result, &mut output))?;
            writeln!(output, "  </testsuite>")?;
        }
        writeln!(output, "</testsuites>")
    }
}

fn totals(results: &[CaseResult]) -> String {
    let failures = results.iter().filter(|result| result.failure.is_some()).count();
    let time = results.iter().map(|it| it.duration).sum::<std::time::Duration>().as_secs_f64();
    format!(r#"tests="{}" failures="{failures}" errors="0" time="{time:.3}""#, results.len())
}

fn write_case(result: &CaseResult, output: &mut impl Write) -> io::Result<()> {
    let (name, file, line) = (Escaped(&result.name), Escaped(&result.file), result.line);
    write!(output, r#"    <testcase name="{name}" classname="{file}" file="{file}" "#)?;
    write!(output, r#"line="{line}" time="{:.3}""#, result.duration.as_secs_f64())?;
    let Some(failure) = &result.failure else { return writeln!(output, "/>") };
    let (message, text) = (failure.problems().join("; "), failure.to_string());
    writeln!(
        output,
        ">\n      <failure message=\"{}\">{}</failure>",
        Escaped(&message),
        Escaped(&text)
    )?;
    writeln!(output, "    </testcase>")
}
