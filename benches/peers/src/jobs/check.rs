//! Holds the engines' answers against those of the generator's model.

use anyhow::{Context, Result, ensure};
use lictor::{Decision, Scratch};
use serde_json::{Value, json};

use super::Language;
use crate::workload::{Workload, read};

pub fn answers<T>(
    workload: &Workload,
    requests: &[T],
    mut decide: impl FnMut(&T) -> Result<bool>,
) -> Result<()> {
    for ((request, &expected), line) in requests.iter().zip(&workload.expected).zip(1..) {
        let allowed = decide(request).with_context(|| format!("request {line} failed"))?;
        ensure!(allowed == expected, "request {line} got the wrong answer");
    }
    Ok(())
}

/// The obligations, the advice and the transformed resource, where the workload has them.
pub fn extras(workload: &Workload, language: &Language) -> Result<()> {
    let file = workload.folder.join("extras.jsonl");
    if !file.exists() {
        return Ok(());
    }
    let Language { program, lines, requests, .. } = language;
    let mut scratch = Scratch::new();
    for ((request, line), expected) in requests.iter().zip(lines).zip(read(&file)?.lines()) {
        let expected: Value = serde_json::from_str(expected)?;
        let built = extras_of(program.decide(request, &mut scratch));
        for found in [built, extras_of(program.decide_json(line, &mut scratch)?)] {
            ensure!(found == expected, "a decision comes with {found}, not with {expected}");
        }
    }
    Ok(())
}

fn extras_of(decision: Decision<'_>) -> Value {
    json!({
        "obligations": Vec::from_iter(decision.obligations()),
        "advice": Vec::from_iter(decision.advice()),
        "resource": decision.resource(),
    })
}
