//! The measures, a file for each, and the order in which they are taken.

mod allocations;
mod check;
mod command;
mod decisions;
mod growth;
pub mod loading;
mod threads;

use anyhow::{Context, Result};
use lictor::{Program, Request};

use crate::figures::{Figures, LanguageFigures, LoadFailure, WorkloadFigures};
use crate::tools::Tools;
use crate::workload::{FEW_TENANTS, MANY_TENANTS, Workload};

/// A workload in one of Lictor's languages, loaded.
struct Language {
    name: &'static str,
    program: Program,
    lines: Vec<Vec<u8>>,
    requests: Vec<Request>,
}

pub fn run(workloads: &[Workload], tools: &Tools, seed: Option<u64>) -> Result<Figures> {
    let mut figures = Figures { seed, workloads: Vec::new(), growth: Vec::new(), loading: None };
    let mut few_tenants = Vec::new();
    for workload in workloads {
        eprintln!("measuring {}", workload.name);
        let (languages, failures) = load_languages(workload)?;
        let measured = measure(workload, &languages, failures, tools);
        figures.workloads.push(measured.with_context(|| format!("in {}", workload.name))?);
        if workload.name == FEW_TENANTS {
            few_tenants = languages;
        } else if workload.name == MANY_TENANTS {
            figures.growth = growth::measure(&few_tenants, &languages)?;
            figures.loading = Some(loading::measure(workload, &languages)?);
        }
    }
    Ok(figures)
}

fn load_languages(workload: &Workload) -> Result<(Vec<Language>, Vec<LoadFailure>)> {
    let (mut languages, mut failures) = (Vec::new(), Vec::new());
    for name in workload.lictor_languages() {
        match Program::load(workload.policies(name)) {
            Ok(program) => {
                let lines = workload.requests(name)?;
                let requests = lines.iter().map(|line| Request::from_json(program.format(), line));
                let requests = requests.collect::<Result<_, _>>()?;
                languages.push(Language { name, program, lines, requests });
            }
            Err(error) => failures.push(LoadFailure { language: name, message: error.to_string() }),
        }
    }
    Ok((languages, failures))
}

fn measure(
    workload: &Workload,
    languages: &[Language],
    load_failures: Vec<LoadFailure>,
    tools: &Tools,
) -> Result<WorkloadFigures> {
    languages.iter().try_for_each(|language| check::extras(workload, language))?;
    let decisions::Results { lictor, peers, floor } =
        decisions::measure(workload, languages, tools)?;
    let lictor = languages.iter().zip(lictor).map(|(language, (times, serde_json_ns))| {
        let command = workload.family.map(|_| command::measure(workload, language, tools));
        let threads = workload.family.map(|_| threads::measure(workload, language));
        Ok(LanguageFigures {
            times,
            serde_json_ns,
            command: command.transpose()?,
            threads: threads.transpose()?,
            allocations: allocations::measure(language)?,
        })
    });
    let lictor = lictor.collect::<Result<_>>()?;
    Ok(WorkloadFigures { name: workload.name, lictor, load_failures, peers, floor })
}
