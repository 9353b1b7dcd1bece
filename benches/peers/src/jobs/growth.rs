//! How a decision's time grows from 100 policies to 100,000.
//!
//! The two have a race of their own, as the machine's speed drifts between workloads.

use anyhow::Result;

use super::Language;
use crate::engines::Engine;
use crate::engines::lictor::Lictor;
use crate::figures::Growth;
use crate::timer::{Timer, race, time_pass};

pub fn measure(few_tenants: &[Language], many_tenants: &[Language]) -> Result<Vec<Growth>> {
    let partner = |few: &Language| many_tenants.iter().find(|many| many.name == few.name);
    few_tenants.iter().filter_map(|few| Some(compare(few, partner(few)?))).collect()
}

fn compare(few: &Language, many: &Language) -> Result<Growth> {
    let mut timers = [few, many].map(timer);
    race(&mut timers.each_mut())?;
    let [few_tenants_ns, many_tenants_ns] = timers.map(|timer| timer.nanoseconds());
    Ok(Growth { language: few.name, few_tenants_ns, many_tenants_ns })
}

fn timer(Language { program, requests, .. }: &Language) -> Timer<'_> {
    let mut engine = Lictor::new(program);
    Timer::new(requests.len(), move || time_pass(requests, |request| engine.decide(request)))
}
