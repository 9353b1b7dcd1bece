//! Times a decision on each workload, beside serde_json's parsing of the same request.
//!
//! One iteration is one request, and the 2,000 requests of a workload take turns, so that neither
//! the caches nor the branch predictor sees just one.

mod support;

use std::hint::black_box;
use std::time::Duration;

use criterion::{Bencher, Criterion};
use lictor::{Program, Scratch};

use self::support::{Failure, LANGUAGES, WORKLOADS, Workload};

fn main() -> Result<(), Failure> {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2))
        .configure_from_args();
    for language in LANGUAGES {
        for name in WORKLOADS {
            if let Some(workload) = Workload::load(name, language)? {
                measure(&mut criterion, &format!("{language}/{name}"), &workload);
            }
        }
    }
    criterion.final_summary();
    Ok(())
}

fn measure(criterion: &mut Criterion, name: &str, workload: &Workload) {
    let Workload { policies, program, lines, requests } = workload;
    let mut scratch = Scratch::new();
    let mut group = criterion.benchmark_group(name);
    group.bench_function("built", |bencher| {
        in_turn(bencher, requests, |request| program.decide(request, &mut scratch).is_permit());
    });
    group.bench_function("json", |bencher| {
        in_turn(bencher, lines, |line| {
            program.decide_json(line, &mut scratch).is_ok_and(|it| it.is_permit())
        });
    });
    group.bench_function("serde_json", |bencher| {
        in_turn(bencher, lines, |line| serde_json::from_slice::<serde_json::Value>(line));
    });
    group.sample_size(10).sampling_mode(criterion::SamplingMode::Flat);
    group
        .bench_function("load", |bencher| bencher.iter_with_large_drop(|| Program::load(policies)));
    group.finish();
}

fn in_turn<T, Output>(bencher: &mut Bencher<'_>, inputs: &[T], mut work: impl FnMut(&T) -> Output) {
    let mut turns = inputs.iter().cycle();
    bencher.iter(|| turns.next().map(|input| work(black_box(input))));
}
