//! Measures Lictor beside other policy engines, on the workloads of `benches/workloads.py`.
//!
//! `engines` drives each engine in the fastest way known, `jobs` takes the measures, and `tables`
//! and `chart` show them. No engine is timed until all its answers have been checked.

mod allocator;
mod chart;
mod engines;
mod figures;
mod jobs;
mod tables;
mod timer;
mod tools;
mod workload;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Parser;

use self::figures::Figures;
use self::tools::Tools;
use self::workload::{Store, WORKLOADS};

/// Measures Lictor beside other policy engines, and prints the times and ratios as Markdown.
#[derive(Parser)]
struct Arguments {
    /// The seed of the workloads that are generated
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Run only this workload; may be repeated
    #[arg(long, value_name = "WORKLOAD", value_parser = WORKLOADS.map(|(name, _)| name))]
    only: Vec<String>,
    /// Take the workloads in this folder as they are, and generate only those that it lacks
    #[arg(long, value_name = "DIR")]
    workloads: Option<PathBuf>,
    /// Time this `lictor` command, and do not build one
    #[arg(long, value_name = "PATH")]
    lictor_binary: Option<PathBuf>,
    /// Write the figures to this file as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Draw the time of a decision to this file as SVG
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    /// Be the child process that loads these policies
    #[arg(long, hide = true)]
    load: Option<PathBuf>,
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    if let Some(policies) = &arguments.load {
        return jobs::loading::load_as_child(policies);
    }
    let figures = measure(&arguments)?;
    tables::print(&figures);
    if let Some(path) = &arguments.json {
        write(path, serde_json::to_string_pretty(&figures)? + "\n")?;
    }
    if let Some(path) = &arguments.chart {
        write(path, chart::draw(&figures)?)?;
    }
    Ok(())
}

fn measure(arguments: &Arguments) -> Result<Figures> {
    let tools = Tools::build(arguments.lictor_binary.as_deref())?;
    let store = Store::new(arguments.workloads.as_deref(), arguments.seed)?;
    let is_wanted =
        |name| arguments.only.is_empty() || arguments.only.iter().any(|only| only == name);
    let wanted = WORKLOADS.into_iter().filter(|(name, _)| is_wanted(*name));
    let workloads: Vec<_> =
        wanted.map(|(name, family)| store.open(name, family)).collect::<Result<_>>()?;
    let seed = arguments.workloads.is_none().then_some(arguments.seed);
    jobs::run(&workloads, &tools, seed)
}

fn write(path: &Path, text: String) -> Result<()> {
    fs::write(path, text).with_context(|| format!("cannot write `{}`", path.display()))
}
