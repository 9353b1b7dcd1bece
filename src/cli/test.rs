//! `lictor test`: runs test files, and measures what they cover.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use lictor::LoadError;
use lictor::testing::{Coverage, Fixture, Report, Suite};

use crate::Status;
use crate::report::{count, eprint_diagnostic, eprint_line};
use crate::store::Store;

#[derive(Args)]
#[command(next_help_heading = "Tests and coverage")]
pub(crate) struct TestOptions {
    /// A test file, or a folder of them; may be repeated [default: those beside the policies]
    #[arg(long, value_name = "PATH")]
    tests: Vec<PathBuf>,
    /// Run only the cases with this text in their name, or in their file's
    #[arg(long, value_name = "TEXT")]
    filter: Option<String>,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Print how much of the policies the tests cover, and what they do not
    #[arg(long)]
    coverage: bool,
    /// Write the coverage as an LCOV trace file
    #[arg(long, value_name = "FILE")]
    lcov: Option<PathBuf>,
    /// Write the coverage as SonarQube's generic XML
    #[arg(long, value_name = "FILE")]
    sonar: Option<PathBuf>,
    /// Write the coverage as a page with coloured lines
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Fail if a smaller share of the sets has matched
    #[arg(long, value_name = "PERCENT", value_parser = parse_percent)]
    min_sets: Option<f64>,
    /// Fail if a smaller share of the policies has applied
    #[arg(long, value_name = "PERCENT", value_parser = parse_percent)]
    min_policies: Option<f64>,
    /// Fail if conditions have gone a smaller share of their two ways
    #[arg(long, value_name = "PERCENT", value_parser = parse_percent)]
    min_conditions: Option<f64>,
}

pub(crate) fn run(
    store: &Store,
    options: &TestOptions,
    output: &mut impl Write,
) -> io::Result<Status> {
    let (report, coverage) = match run_suite(store, options) {
        Ok(ran) => ran,
        Err(error) => {
            let errors = Vec::from_iter(error.diagnostics().iter().filter(|it| !it.is_warning()));
            errors.iter().copied().for_each(eprint_diagnostic);
            eprint_line(format_args!(
                "{}; no test was run",
                count(errors.len(), "error", "errors")
            ));
            return Ok(Status::Rejected);
        }
    };
    let shortfalls = shortfalls(options, &coverage);
    let passes = report.is_success() && shortfalls.is_empty();
    let shown = Some(&coverage).filter(|_| options.coverage || !shortfalls.is_empty());
    print(&report, shown, &shortfalls, output)?;
    save(options.junit.as_deref(), |file| report.write_junit(file))?;
    save(options.lcov.as_deref(), |file| coverage.write_lcov(file))?;
    save(options.sonar.as_deref(), |file| coverage.write_sonar(file))?;
    save(options.html.as_deref(), |file| coverage.write_html(file))?;
    Ok(if passes { Status::Success } else { Status::Rejected })
}

fn run_suite(store: &Store, options: &TestOptions) -> Result<(Report, Coverage), LoadError> {
    let fixture = Fixture::new(store.loader())?;
    // Warnings with a line number are left to `lictor check`, as they name the functions that tests
    // mock.
    let warnings = fixture.program().warnings().iter();
    warnings.filter(|warning| warning.line().is_none()).for_each(eprint_diagnostic);
    let beside = std::slice::from_ref(&store.path);
    let suite =
        Suite::load(&fixture, if options.tests.is_empty() { beside } else { &options.tests })?;
    let report = suite.filter(options.filter.as_deref().unwrap_or_default()).run();
    Ok((report, fixture.coverage()))
}

fn shortfalls(options: &TestOptions, coverage: &Coverage) -> Vec<String> {
    let thresholds = [
        ("sets", coverage.sets(), options.min_sets),
        ("policies", coverage.policies(), options.min_policies),
        ("conditions", coverage.conditions(), options.min_conditions),
    ];
    let missed = thresholds.into_iter().filter_map(|(what, ratio, least)| {
        let least = least.filter(|least| ratio.percent() < *least)?;
        Some(format!("the coverage of {what} is {ratio}, below {least}%"))
    });
    missed.collect()
}

fn print(
    report: &Report,
    coverage: Option<&Coverage>,
    shortfalls: &[String],
    output: &mut impl Write,
) -> io::Result<()> {
    let mut failed = 0;
    for result in report.results() {
        let Some(failure) = result.failure() else { continue };
        failed += 1;
        writeln!(output, "FAILED {}:{}: {}", result.file(), result.line(), result.name())?;
        for line in failure.to_string().lines() {
            writeln!(output, "{}{line}", if line.is_empty() { "" } else { "  " })?;
        }
        writeln!(output)?;
    }
    coverage.map_or(Ok(()), |coverage| writeln!(output, "{coverage}"))?;
    shortfalls.iter().try_for_each(|shortfall| writeln!(output, "FAILED: {shortfall}"))?;
    if report.results().is_empty() {
        writeln!(output, "FAILED: no case matches the filter")?;
    }
    writeln!(output, "{} passed, {failed} failed", report.results().len() - failed)?;
    output.flush()
}

fn save(
    path: Option<&Path>,
    write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> io::Result<()> {
    let Some(path) = path else { return Ok(()) };
    let saved = path.parent().map_or(Ok(()), std::fs::create_dir_all).and_then(|()| {
        let mut file = BufWriter::new(File::create(path)?);
        write(&mut file).and_then(|()| file.flush())
    });
    saved.map_err(|error| io::Error::other(format!("cannot write `{}`: {error}", path.display())))
}

fn parse_percent(text: &str) -> Result<f64, &'static str> {
    let percent = text.trim_end_matches('%').parse().ok();
    percent.filter(|it| (0.0..=100.0).contains(it)).ok_or("expected a number from 0 to 100")
}
