//! What a run measures. `--json` writes these types as they are.

use serde::Serialize;

#[derive(Serialize)]
pub struct Figures {
    /// Unknown for workloads that the caller brings.
    pub seed: Option<u64>,
    pub workloads: Vec<WorkloadFigures>,
    pub growth: Vec<Growth>,
    pub loading: Option<Loading>,
}

#[derive(Serialize)]
pub struct WorkloadFigures {
    pub name: &'static str,
    pub lictor: Vec<LanguageFigures>,
    pub load_failures: Vec<LoadFailure>,
    pub peers: Vec<Times>,
    pub floor: Option<Times>,
}

impl WorkloadFigures {
    pub fn fastest_peer(&self) -> Option<&Times> {
        self.peers.iter().min_by(|a, b| a.built_ns.total_cmp(&b.built_ns))
    }

    pub fn slowest_language(&self) -> Option<&Times> {
        let times = self.lictor.iter().map(|language| &language.times);
        times.max_by(|a, b| a.built_ns.total_cmp(&b.built_ns))
    }
}

/// The time of one decision.
#[derive(Serialize)]
pub struct Times {
    /// An engine, or one of Lictor's languages.
    pub name: &'static str,
    pub built_ns: f64,
    pub json_ns: f64,
}

#[derive(Serialize)]
pub struct LanguageFigures {
    #[serde(flatten)]
    pub times: Times,
    pub serde_json_ns: f64,
    pub command: Option<CommandTimes>,
    pub threads: Option<Speedups>,
    pub allocations: Allocations,
}

#[derive(Serialize)]
pub struct LoadFailure {
    pub language: &'static str,
    pub message: String,
}

/// The time of one line of a file.
#[derive(Serialize)]
pub struct CommandTimes {
    pub eval_ns: f64,
    pub parse_ns: f64,
}

/// The decisions a second of two threads, over those of one.
#[derive(Serialize)]
pub struct Speedups {
    pub one_program: f64,
    /// With nothing shared, which shows what the machine allows.
    pub two_programs: f64,
}

/// In one warm pass over all requests.
#[derive(Serialize)]
pub struct Allocations {
    pub built: usize,
    pub json: usize,
}

#[derive(Serialize)]
pub struct Growth {
    pub language: &'static str,
    pub few_tenants_ns: f64,
    pub many_tenants_ns: f64,
}

#[derive(Serialize)]
pub struct Loading {
    pub cedar: Load,
    pub lictor: Vec<Load>,
}

#[derive(Serialize)]
pub struct Load {
    pub language: &'static str,
    pub milliseconds: f64,
    pub peak_mebibytes: f64,
    /// From a bundle, which only Lictor has.
    pub bundle_milliseconds: Option<f64>,
}
