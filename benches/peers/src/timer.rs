//! Finds the fastest pass of each of several pieces of work, which take turns.
//!
//! Noise only ever adds time, so the fastest pass is the steadiest figure, and taking turns lets a
//! busy spell of the machine fall on all alike.

use std::hint::black_box;
use std::time::Duration;

use anyhow::Result;
use cpu_time::ThreadTime;

const ROUNDS: u32 = 25;

/// The time that one timer may use. One that needs more sits out rounds, evenly spread.
const BUDGET: Duration = Duration::from_millis(1200);

/// A turn goes on for this long, and so gives quick work many passes.
const TURN: Duration = Duration::from_millis(5);

/// A pass this long loses nothing measurable to the cold caches that the other timers leave.
const LONG_PASS: Duration = Duration::from_millis(50);

pub struct Timer<'a> {
    pass: Box<dyn FnMut() -> Result<Duration> + 'a>,
    requests: usize,
    fastest: Duration,
    spent: Duration,
}

impl<'a> Timer<'a> {
    /// `pass` goes once through so many requests, and says how long that took.
    pub fn new(requests: usize, pass: impl FnMut() -> Result<Duration> + 'a) -> Self {
        Self { pass: Box::new(pass), requests, fastest: Duration::MAX, spent: Duration::ZERO }
    }

    /// For each request, in the fastest pass.
    pub fn nanoseconds(&self) -> f64 {
        self.fastest.as_nanos() as f64 / self.requests as f64
    }

    fn take_turn(&mut self) -> Result<()> {
        let end = self.spent + TURN;
        if self.run_pass()? < LONG_PASS {
            self.run_pass()?;
        }
        while self.spent < end {
            self.run_pass()?;
        }
        Ok(())
    }

    fn run_pass(&mut self) -> Result<Duration> {
        let time = (self.pass)()?;
        self.fastest = self.fastest.min(time);
        self.spent += time;
        Ok(time)
    }
}

pub fn race(timers: &mut [&mut Timer<'_>]) -> Result<()> {
    for round in 0..ROUNDS {
        for timer in timers.iter_mut().filter(|timer| timer.spent <= BUDGET * round / ROUNDS) {
            timer.take_turn()?;
        }
    }
    Ok(())
}

/// Decides each request in turn.
pub fn pass<T>(requests: &[T], mut decide: impl FnMut(&T) -> Result<bool>) -> Result<()> {
    for request in requests {
        black_box(decide(black_box(request))?);
    }
    Ok(())
}

/// The thread's CPU time for a [`pass`].
pub fn time_pass<T>(requests: &[T], decide: impl FnMut(&T) -> Result<bool>) -> Result<Duration> {
    let start = ThreadTime::now();
    pass(requests, decide)?;
    Ok(start.elapsed())
}
