//! The figures as Markdown, with each ratio held against its goal.

use std::fmt;

use crate::figures::{Figures, LanguageFigures, Loading, Times, WorkloadFigures};
use crate::workload::{FEW_TENANTS, MANY_TENANTS};

const OVER_FASTEST_PEER: Goal = Goal::AtLeast(20.0);
const SHARE_OF_PARSING: Goal = Goal::AtMost(0.75);
const SHARE_OF_PARSING_LOOP: Goal = Goal::AtMost(1.0);
const GROWTH: Goal = Goal::AtMost(2.0);
const LOADING_OVER_CEDAR: Goal = Goal::AtLeast(4.0);
const BUNDLE_OVER_TEXT: Goal = Goal::AtLeast(4.0);
const PEAK_MEBIBYTES: Goal = Goal::AtMost(256.0);
const TWO_THREADS: Goal = Goal::AtLeast(1.8);
const ALLOCATIONS: Goal = Goal::AtMost(0.0);

#[derive(Clone, Copy)]
enum Goal {
    AtLeast(f64),
    AtMost(f64),
}

impl Goal {
    fn judge(self, figure: f64) -> String {
        let is_met = match self {
            Self::AtLeast(bound) => figure >= bound,
            Self::AtMost(bound) => figure <= bound,
        };
        let verdict = match is_met {
            // A difference of two times can come out below zero.
            _ if figure < 0.0 => "**lost in noise**",
            true => "met",
            false => "**missed**",
        };
        verdict.to_owned()
    }
}

impl fmt::Display for Goal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AtLeast(bound) => write!(formatter, "At least {bound}"),
            Self::AtMost(bound) => write!(formatter, "At most {bound}"),
        }
    }
}

pub fn print(figures: &Figures) {
    if let Some(seed) = figures.seed {
        println!("Seed {seed}.\n");
    }
    times(figures);
    load_failures(figures);
    against_peers(figures);
    against_parsing(figures);
    command(figures);
    growth(figures);
    figures.loading.iter().for_each(loading);
    threads(figures);
    allocations(figures);
}

/// A column for each workload, and a row for each engine.
fn times(figures: &Figures) {
    let mut labels = Vec::new();
    for (label, _) in figures.workloads.iter().flat_map(labelled_times) {
        if !labels.contains(&label) {
            labels.push(label);
        }
    }
    labels.sort_by_key(|label| !label.starts_with("Lictor"));
    let rows = labels.iter().map(|label| {
        let cells = figures.workloads.iter().map(|workload| {
            let found = labelled_times(workload).find(|(other, _)| other == label);
            found.map_or(String::new(), |(_, times)| {
                format!("{} / {}", whole(times.built_ns), whole(times.json_ns))
            })
        });
        [label.clone()].into_iter().chain(cells).collect()
    });
    let names = Vec::from_iter(figures.workloads.iter().map(|workload| workload.name));
    let head = format!("Engine | {}", names.join(" | "));
    table("Nanoseconds a decision: on a built request / from JSON bytes", &head, rows);
}

fn labelled_times(workload: &WorkloadFigures) -> impl Iterator<Item = (String, &Times)> {
    let lictor = workload.lictor.iter().map(|language| &language.times);
    let others = workload.peers.iter().chain(&workload.floor);
    (lictor.map(|times| (format!("Lictor, {}", times.name), times)))
        .chain(others.map(|times| (times.name.to_owned(), times)))
}

fn load_failures(figures: &Figures) {
    let rows = figures.workloads.iter().flat_map(|workload| {
        workload.load_failures.iter().map(|failure| {
            let message = failure.message.lines().next().unwrap_or_default().replace('|', "\\|");
            vec![workload.name.to_owned(), failure.language.to_owned(), message]
        })
    });
    table("What Lictor did not load", "Workload | Language | Error", rows);
}

fn against_peers(figures: &Figures) {
    let head = format!("Lictor, ns | Fastest peer | Its ns | Times faster | {OVER_FASTEST_PEER}");
    language_table(figures, "A decision on a built request", &head, |workload, language| {
        let (own, peer) = (language.times.built_ns, workload.fastest_peer()?);
        let ratio = peer.built_ns / own;
        let (name, verdict) = (peer.name.to_owned(), OVER_FASTEST_PEER.judge(ratio));
        Some(vec![whole(own), name, whole(peer.built_ns), format!("{ratio:.1}"), verdict])
    });
}

fn against_parsing(figures: &Figures) {
    let head = format!("Lictor, ns | serde_json to a `Value`, ns | Ratio | {SHARE_OF_PARSING}");
    language_table(figures, "JSON bytes to decision", &head, |workload, language| {
        let cells = || compare(language.times.json_ns, language.serde_json_ns, SHARE_OF_PARSING);
        // A workload without peers is there for the cost of its rules, so this goal is not for it.
        (!workload.peers.is_empty()).then(cells)
    });
}

fn command(figures: &Figures) {
    let head = format!("`lictor eval`, ns | Parsing loop, ns | Ratio | {SHARE_OF_PARSING_LOOP}");
    language_table(figures, "A line of a file of requests", &head, |_, language| {
        let times = language.command.as_ref()?;
        Some(compare(times.eval_ns, times.parse_ns, SHARE_OF_PARSING_LOOP))
    });
}

fn growth(figures: &Figures) {
    let rows = figures.growth.iter().map(|growth| {
        let cells = compare(growth.many_tenants_ns, growth.few_tenants_ns, GROWTH);
        [vec![growth.language.to_owned()], cells].concat()
    });
    let head = format!("Language | {MANY_TENANTS}, ns | {FEW_TENANTS}, ns | Ratio | {GROWTH}");
    table("A thousand times the policies", &head, rows);
}

fn loading(Loading { cedar, lictor }: &Loading) {
    let rows = lictor.iter().map(|load| {
        let ratio = cedar.milliseconds / load.milliseconds;
        let bundle = load.bundle_milliseconds.unwrap_or(f64::NAN);
        vec![
            load.language.to_owned(),
            whole(load.milliseconds),
            format!("{ratio:.1}"),
            LOADING_OVER_CEDAR.judge(ratio),
            whole(load.peak_mebibytes),
            PEAK_MEBIBYTES.judge(load.peak_mebibytes),
            whole(bundle),
            format!("{:.1}", load.milliseconds / bundle),
            BUNDLE_OVER_TEXT.judge(load.milliseconds / bundle),
        ]
    });
    let (time, peak) = (whole(cedar.milliseconds), whole(cedar.peak_mebibytes));
    let title = format!("Loading {MANY_TENANTS}, which takes Cedar {time} ms and {peak} MiB");
    let head = format!(
        "Language | ms | Times faster | {LOADING_OVER_CEDAR} | Peak MiB | {PEAK_MEBIBYTES} | \
         From a bundle, ms | Times faster | {BUNDLE_OVER_TEXT}"
    );
    table(&title, &head, rows);
}

fn threads(figures: &Figures) {
    let head = format!("With a program each | On one program | {TWO_THREADS}");
    language_table(figures, "Two threads against one", &head, |_, language| {
        let speedups = language.threads.as_ref()?;
        let (apart, sharing) = (speedups.two_programs, speedups.one_program);
        Some(vec![format!("{apart:.2}"), format!("{sharing:.2}"), TWO_THREADS.judge(sharing)])
    });
}

fn allocations(figures: &Figures) {
    let head = format!("Built | From JSON | {ALLOCATIONS}");
    language_table(figures, "Heap allocations in a warm pass", &head, |_, language| {
        let (built, json) = (language.allocations.built as f64, language.allocations.json as f64);
        Some(vec![whole(built), whole(json), ALLOCATIONS.judge(built + json)])
    });
}

fn compare(time: f64, reference: f64, goal: Goal) -> Vec<String> {
    let ratio = time / reference;
    vec![whole(time), whole(reference), format!("{ratio:.2}"), goal.judge(ratio)]
}

/// A row for each workload and language that has cells.
fn language_table(
    figures: &Figures,
    title: &str,
    head: &str,
    cells: impl Fn(&WorkloadFigures, &LanguageFigures) -> Option<Vec<String>> + Copy,
) {
    let rows = figures.workloads.iter().flat_map(|workload| {
        workload.lictor.iter().filter_map(move |language| {
            let names = vec![workload.name.to_owned(), language.times.name.to_owned()];
            Some([names, cells(workload, language)?].concat())
        })
    });
    table(title, &format!("Workload | Language | {head}"), rows);
}

/// Prints nothing if there are no rows.
fn table(title: &str, head: &str, rows: impl Iterator<Item = Vec<String>>) {
    let body: String = rows.map(|cells| format!("| {} |\n", cells.join(" | "))).collect();
    if !body.is_empty() {
        let rule = " --- |".repeat(head.split('|').count());
        println!("## {title}\n\n| {head} |\n|{rule}\n{body}");
    }
}

/// Rounded, with commas between the thousands.
pub fn whole(number: f64) -> String {
    let number = number.round() as i64;
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", whole((number / 1000) as f64), number % 1000),
    }
}
