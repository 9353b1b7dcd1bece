//! Parses lines of JSON to `serde_json::Value`, and does nothing else.
//!
//! Cedar switches on serde_json's `preserve_order`, which changes the cost of a `Value` in every
//! program that links it. So this is a package of its own, to be built alone.

use std::error::Error;
use std::fs::{self, File};
use std::hint::black_box;
use std::io::{self, BufRead, BufReader};

use cpu_time::ThreadTime;
use serde_json::{Value, json};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const BUFFER_BYTES: usize = 1 << 16;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    if keeps_order() {
        return Err("serde_json has `preserve_order`: build with `--package baseline`".into());
    }
    match &Vec::from_iter(std::env::args().skip(1))[..] {
        [job, file] if job == "passes" => time_passes(file),
        [job, file] if job == "stream" => stream(file),
        _ => Err("usage: baseline (passes | stream) FILE".into()),
    }
}

fn keeps_order() -> bool {
    json!({"b": 0, "a": 0}).to_string().starts_with(r#"{"b""#)
}

/// Answers each line of standard input with the nanoseconds of one pass over the file's lines, so
/// that the caller can interleave these passes with its own.
fn time_passes(file: &str) -> Result<()> {
    let lines: Vec<Vec<u8>> = fs::read_to_string(file)?.lines().map(Vec::from).collect();
    for signal in io::stdin().lines() {
        signal?;
        let start = ThreadTime::now();
        for line in &lines {
            black_box(serde_json::from_slice::<Value>(black_box(line))?);
        }
        let elapsed = start.elapsed();
        println!("{}", elapsed.as_nanos());
    }
    Ok(())
}

/// Reads the file and parses each line, for the caller to time from outside.
fn stream(file: &str) -> Result<()> {
    let mut reader = BufReader::with_capacity(BUFFER_BYTES, File::open(file)?);
    let mut line = Vec::new();
    while reader.read_until(b'\n', &mut line)? > 0 {
        black_box(serde_json::from_slice::<Value>(&line)?);
        line.clear();
    }
    Ok(())
}
