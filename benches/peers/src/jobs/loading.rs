//! Loading from text and from a bundle: its CPU time, and the peak of resident memory. By the wall
//! clock, a busy machine would count most against the longest load.
//!
//! Each load has a fresh process, as a process has only one peak. Cedar loads one policy set: the
//! slicing that its decisions need is the host's work, and is not held against it.

use std::env;
use std::hint::black_box;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use cpu_time::ProcessTime;
use lictor::Program;

use super::Language;
use crate::engines::cedar;
use crate::figures::{Load, Loading};
use crate::workload::{Workload, read};

const ROUNDS: usize = 3;

pub(super) fn measure(workload: &Workload, languages: &[Language]) -> Result<Loading> {
    let unmeasured = |language| Load {
        language,
        milliseconds: f64::INFINITY,
        peak_mebibytes: 0.0,
        bundle_milliseconds: None,
    };
    let mut cedar = unmeasured("cedar");
    let mut lictor: Vec<_> = languages.iter().map(|language| unmeasured(language.name)).collect();
    for _ in 0..ROUNDS {
        for load in lictor.iter_mut().chain([&mut cedar]) {
            let (milliseconds, peak_mebibytes) = run_child(&workload.policies(load.language))?;
            load.milliseconds = load.milliseconds.min(milliseconds);
            load.peak_mebibytes = load.peak_mebibytes.max(peak_mebibytes);
        }
    }
    for (load, language) in lictor.iter_mut().zip(languages) {
        load.bundle_milliseconds = Some(time_bundle(&language.program)?);
    }
    Ok(Loading { cedar, lictor })
}

fn time_bundle(program: &Program) -> Result<f64> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("policies.lictor");
    program.save(&path)?;
    (0..ROUNDS).try_fold(f64::INFINITY, |fastest, _| Ok(fastest.min(run_child(&path)?.0)))
}

fn run_child(policies: &Path) -> Result<(f64, f64)> {
    let mut command = Command::new(env::current_exe()?);
    let output = command.arg("--load").arg(policies).stderr(Stdio::inherit()).output()?;
    ensure!(output.status.success(), "cannot load `{}`", policies.display());
    Ok(serde_json::from_slice(&output.stdout)?)
}

/// Prints the milliseconds and the peak, for [`run_child`].
pub fn load_as_child(policies: &Path) -> Result<()> {
    if policies.join("policies.cedar").exists() {
        report(|| cedar::parse(policies))
    } else {
        report(|| Ok(Program::load(policies)?))
    }
}

fn report<T>(load: impl FnOnce() -> Result<T>) -> Result<()> {
    let start = ProcessTime::now();
    let loaded = black_box(load()?);
    println!("[{}, {}]", start.elapsed().as_secs_f64() * 1e3, peak_mebibytes()?);
    // The process ends here, and to free each policy would only make the run longer.
    std::mem::forget(loaded);
    Ok(())
}

/// From Linux's `/proc`, as the peak that `getrusage` gives can be inherited from the parent.
fn peak_mebibytes() -> Result<f64> {
    let status = read(Path::new("/proc/self/status"))?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    Ok(peak.context("the system tells no peak of memory")?.trim().parse::<f64>()? / 1024.0)
}
