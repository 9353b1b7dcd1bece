//! Two threads on one program against one thread, by the wall clock.

use std::sync::Barrier;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use lictor::{Program, Request};
use nix::sched::{CpuSet, sched_getaffinity, sched_setaffinity};
use nix::unistd::Pid;

use super::Language;
use crate::engines::Engine;
use crate::engines::lictor::Lictor;
use crate::figures::Speedups;
use crate::timer::pass;
use crate::workload::Workload;

const ROUNDS: usize = 15;

/// A virtual machine can lose much of its second core for seconds. So the rounds go on, up to this
/// many, while two threads that share nothing are this far from twice as fast as one.
const MOST_ROUNDS: usize = 150;
const FREE_CORES: f64 = 1.85;

/// Long beside the time that a thread takes to wake.
const RUN: Duration = Duration::from_millis(20);

pub fn measure(workload: &Workload, language: &Language) -> Result<Speedups> {
    let Language { name, program, requests, .. } = language;
    let twin = Program::load(workload.policies(name))?;
    let passes = RUN.div_duration_f64(time_threads(&[program], requests, 1)?).ceil() as usize;
    let teams: [&[&Program]; 3] = [&[program], &[program, program], &[program, &twin]];
    let mut fastest = [Duration::MAX; 3];
    let speedups = |[alone, sharing, apart]: [Duration; 3]| {
        let speedup = |pair| 2.0 * alone.div_duration_f64(pair);
        Speedups { one_program: speedup(sharing), two_programs: speedup(apart) }
    };
    for round in 0..MOST_ROUNDS {
        if round >= ROUNDS && speedups(fastest).two_programs >= FREE_CORES {
            break;
        }
        for (team, fastest) in teams.iter().zip(&mut fastest) {
            *fastest = time_threads(team, requests, passes)?.min(*fastest);
        }
    }
    Ok(speedups(fastest))
}

/// With a thread for each program, the time from the first one's start to the last one's end.
fn time_threads(programs: &[&Program], requests: &[Request], passes: usize) -> Result<Duration> {
    let barrier = &Barrier::new(programs.len());
    let spans: Vec<_> = thread::scope(|scope| {
        let spawn = |(core, &program)| {
            scope.spawn(move || {
                // A thread that fails must still meet the others at the barrier.
                let pinned = keep_to_core(core);
                pinned.and(work(program, requests, passes, barrier))
            })
        };
        let threads: Vec<_> = programs.iter().enumerate().map(spawn).collect();
        let ended = threads.into_iter().map(|thread| thread.join());
        ended.map(|span| span.map_err(|_| anyhow!("a thread panicked"))?).collect::<Result<_>>()
    })?;
    let start = spans.iter().map(|(start, _)| *start).min().context("no threads")?;
    Ok(spans.iter().map(|(_, end)| *end).fold(start, Instant::max) - start)
}

/// Counts among the cores that it may use. Left alone, two new threads often start on the same one.
fn keep_to_core(number: usize) -> Result<()> {
    let (this_thread, mut only) = (Pid::from_raw(0), CpuSet::new());
    let allowed = sched_getaffinity(this_thread)?;
    let cores =
        Vec::from_iter((0..CpuSet::count()).filter(|core| allowed.is_set(*core) == Ok(true)));
    only.set(cores[number % cores.len()])?;
    Ok(sched_setaffinity(this_thread, &only)?)
}

fn work(
    program: &Program,
    requests: &[Request],
    passes: usize,
    barrier: &Barrier,
) -> Result<(Instant, Instant)> {
    let mut engine = Lictor::new(program);
    let mut run_pass = || pass(requests, |request| engine.decide(request));
    let warmed = run_pass();
    barrier.wait();
    let start = Instant::now();
    warmed.and_then(|()| (0..passes).try_for_each(|_| run_pass()))?;
    Ok((start, Instant::now()))
}
