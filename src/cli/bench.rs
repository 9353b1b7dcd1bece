//! `lictor bench`: how fast a user's own policies decide their own requests.

use std::hint::black_box;
use std::io::{self, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use lictor::{Program, Request, Scratch};

use crate::Status;
use crate::input::open;
use crate::report::{count, eprint_line};
use crate::requests::{Answerer, for_each_request};

const MAX_SAMPLES: usize = 2_000_000;
const MAX_LISTED: usize = 20;

struct Collector<'a> {
    program: &'a Program,
    requests: Vec<(Vec<u8>, Request)>,
    status: Status,
}

impl Answerer for Collector<'_> {
    fn answer(&mut self, json: &[u8]) -> io::Result<Result<(), String>> {
        let request =
            Request::from_json(self.program.format(), json).map_err(|error| error.to_string());
        Ok(request.map(|request| self.requests.push((json.trim_ascii().to_vec(), request))))
    }

    fn refuse(&mut self, message: &str) -> io::Result<()> {
        self.status = Status::Malformed;
        eprint_line(format_args!("error: {message}"));
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(crate) fn run(
    program: &Program,
    load_time: Duration,
    requests: &Path,
    duration: Duration,
    output: &mut impl Write,
) -> io::Result<Status> {
    let mut collector = Collector { program, requests: Vec::new(), status: Status::Success };
    for_each_request(open(Some(requests))?, &mut collector)?;
    let Collector { requests, status, .. } = collector;
    if requests.is_empty() {
        return Err(io::Error::other("there is no request to decide"));
    }
    let mut scratch = Scratch::new();
    let permits = requests
        .iter()
        .filter(|(_, request)| program.decide(request, &mut scratch).is_permit())
        .count();
    writeln!(
        output,
        "loaded {} in {load_time:.1?}",
        count(program.policies().count(), "policy", "policies")
    )?;
    writeln!(
        output,
        "{}, of which {permits} permitted, taken in turn on one thread\n",
        count(requests.len(), "request", "requests")
    )?;
    writeln!(output, "{:<16}{:>16}{:>12}{:>12}{:>12}", "", "decisions/s", "p50", "p99", "p99.9")?;
    let built = measure(&requests, duration / 2, |(_, request)| {
        program.decide(request, &mut scratch).is_permit()
    });
    writeln!(output, "{:<16}{built}", "built request")?;
    let json = measure(&requests, duration / 2, |(json, _)| {
        program.decide_json(json, &mut scratch).is_ok_and(|it| it.is_permit())
    });
    writeln!(output, "{:<16}{json}", "from JSON")?;
    writeln!(
        output,
        "\nEach percentile includes one reading of the clock, about {:?}.",
        percentiles(&[()], duration / 50, |()| true)[0]
    )?;
    write_unindexed(program, output).map(|()| status)
}

/// Measures `decide`, and returns one row of the table. The rate is timed in batches, so that
/// reading the clock does not lower it.
fn measure<T>(inputs: &[T], duration: Duration, mut decide: impl FnMut(&T) -> bool) -> String {
    const BATCH: usize = 100;
    let (start, mut turns, mut decisions) = (Instant::now(), inputs.iter().cycle(), 0);
    while decisions == 0 || start.elapsed() < duration / 2 {
        turns.by_ref().take(BATCH).for_each(|input| _ = black_box(decide(black_box(input))));
        decisions += BATCH;
    }
    let rate = decisions as f64 / start.elapsed().as_secs_f64();
    let [median, high, highest] = percentiles(inputs, duration / 2, decide)
        .map(|time| format!("{time:.0?}").replace("µs", " µs").replace("ns", " ns"));
    format!("{rate:>16.0}{median:>12}{high:>12}{highest:>12}")
}

fn percentiles<T>(
    inputs: &[T],
    duration: Duration,
    mut decide: impl FnMut(&T) -> bool,
) -> [Duration; 3] {
    let (start, mut samples) = (Instant::now(), Vec::with_capacity(MAX_SAMPLES));
    for input in inputs.iter().cycle().take(MAX_SAMPLES) {
        let before = Instant::now();
        black_box(decide(black_box(input)));
        samples.push(before.elapsed());
        if before - start > duration {
            break;
        }
    }
    samples.sort_unstable();
    [500, 990, 999].map(|thousandths| samples[samples.len() * thousandths / 1000])
}

fn write_unindexed(program: &Program, output: &mut impl Write) -> io::Result<()> {
    let unindexed: Vec<_> = program.unindexed_policies().collect();
    if unindexed.is_empty() {
        return writeln!(output, "\nThe index narrows every policy.");
    }
    writeln!(
        output,
        "\nThe index cannot narrow {}, which run whenever their set does:",
        count(unindexed.len(), "policy", "policies")
    )?;
    unindexed.iter().take(MAX_LISTED).try_for_each(|policy| writeln!(output, "  {policy}"))?;
    match unindexed.len().saturating_sub(MAX_LISTED) {
        0 => Ok(()),
        more => writeln!(output, "  and {more} more"),
    }
}
