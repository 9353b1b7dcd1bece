//! The time of a decision, on a built request and from JSON, for all engines in one race.

use std::cell::RefCell;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::rc::Rc;
use std::time::Duration;

use anyhow::{Context, Result};

use super::{Language, check};
use crate::engines::casbin::Casbin;
use crate::engines::cedar::Cedar;
use crate::engines::lictor::Lictor;
use crate::engines::regorus::Regorus;
use crate::engines::{Engine, floor};
use crate::figures::Times;
use crate::timer::{Timer, race, time_pass};
use crate::tools::Tools;
use crate::workload::{Family, Workload};

pub struct Results {
    /// For each language, with the nanoseconds in which serde_json parses the same request.
    pub lictor: Vec<(Times, f64)>,
    pub peers: Vec<Times>,
    pub floor: Option<Times>,
}

pub fn measure(workload: &Workload, languages: &[Language], tools: &Tools) -> Result<Results> {
    let peer_lines = workload.family.map(|_| PeerLines::read(workload)).transpose()?;
    let mut lictor = Vec::new();
    for Language { name, program, lines, .. } in languages {
        let mut baseline = Baseline::start(tools, &workload.request_file(name))?;
        let parsing = Timer::new(lines.len(), move || baseline.time_pass());
        lictor.push((Entrant::new(name, Lictor::new(program), workload, lines)?, parsing));
    }
    let (mut peers, mut floor) = (Vec::new(), None);
    if let Some((family, lines)) = workload.family.zip(peer_lines.as_ref()) {
        peers = enter_peers(workload, family, lines)?;
        floor = Some(enter_floor(workload, family, &lines.rego)?);
    }

    let mut timers = Vec::from_iter(peers.iter_mut().chain(&mut floor).flat_map(Entrant::timers));
    for (entrant, parsing) in &mut lictor {
        timers.extend(entrant.timers());
        timers.push(parsing);
    }
    race(&mut timers)?;

    let lictor = lictor.iter().map(|(entrant, parsing)| (entrant.times(), parsing.nanoseconds()));
    Ok(Results {
        lictor: lictor.collect(),
        peers: peers.iter().map(Entrant::times).collect(),
        floor: floor.as_ref().map(Entrant::times),
    })
}

struct PeerLines {
    cedar: Vec<Vec<u8>>,
    rego: Vec<Vec<u8>>,
    casbin: Vec<Vec<u8>>,
}

impl PeerLines {
    fn read(workload: &Workload) -> Result<Self> {
        Ok(Self {
            cedar: workload.requests("cedar")?,
            rego: workload.requests("rego")?,
            casbin: workload.requests("casbin")?,
        })
    }
}

fn enter_peers<'a>(
    workload: &Workload,
    family: Family,
    lines: &'a PeerLines,
) -> Result<Vec<Entrant<'a>>> {
    let cedar = Cedar::load(&workload.policies("cedar"))?;
    let regorus = Regorus::load(&workload.policies("rego"))?;
    let casbin = Casbin::load(&workload.policies("casbin"), family)?;
    Ok(vec![
        Entrant::new("Cedar", cedar, workload, &lines.cedar)?,
        Entrant::new("regorus", regorus, workload, &lines.rego)?,
        Entrant::new("Casbin", casbin, workload, &lines.casbin)?,
    ])
}

fn enter_floor<'a>(
    workload: &Workload,
    family: Family,
    lines: &'a [Vec<u8>],
) -> Result<Entrant<'a>> {
    let (name, folder) = ("plain Rust", workload.policies("rego"));
    match family {
        Family::Documents => Entrant::new(name, floor::Documents, workload, lines),
        Family::Roles => Entrant::new(name, floor::Roles::load(&folder)?, workload, lines),
        Family::Tenants => Entrant::new(name, floor::Tenants::load(&folder)?, workload, lines),
        Family::Paths => Entrant::new(name, floor::Paths::load(&folder)?, workload, lines),
    }
}

/// An engine that has given the right answer to every request, by both routes.
struct Entrant<'a> {
    name: &'static str,
    built: Timer<'a>,
    json: Timer<'a>,
}

impl<'a> Entrant<'a> {
    fn new<E: Engine + 'a>(
        name: &'static str,
        mut engine: E,
        workload: &Workload,
        lines: &'a [Vec<u8>],
    ) -> Result<Self> {
        let requests: Vec<_> =
            lines.iter().map(|line| engine.build(line)).collect::<Result<_>>()?;
        check::answers(workload, &requests, |request| engine.decide(request))
            .and_then(|()| check::answers(workload, lines, |line| engine.decide_json(line)))
            .with_context(|| format!("while checking {name}"))?;

        let engine = Rc::new(RefCell::new(engine));
        let same_engine = Rc::clone(&engine);
        let built = Timer::new(lines.len(), move || {
            requests.iter().for_each(E::restore);
            let engine = &mut *engine.borrow_mut();
            time_pass(&requests, |request| engine.decide(request))
        });
        let json = Timer::new(lines.len(), move || {
            let engine = &mut *same_engine.borrow_mut();
            time_pass(lines, |line| engine.decide_json(line))
        });
        Ok(Self { name, built, json })
    }

    fn timers(&mut self) -> [&mut Timer<'a>; 2] {
        [&mut self.built, &mut self.json]
    }

    fn times(&self) -> Times {
        let Self { name, built, json } = self;
        Times { name, built_ns: built.nanoseconds(), json_ns: json.nanoseconds() }
    }
}

/// A process that times serde_json on a file's lines whenever it is asked, and waits in between.
struct Baseline(Child);

impl Baseline {
    fn start(tools: &Tools, requests: &Path) -> Result<Self> {
        let mut command = Command::new(&tools.baseline);
        command.arg("passes").arg(requests).stdin(Stdio::piped()).stdout(Stdio::piped());
        Ok(Self(command.spawn()?))
    }

    fn time_pass(&mut self) -> Result<Duration> {
        let Child { stdin, stdout, .. } = &mut self.0;
        let (input, output) = stdin.as_mut().zip(stdout.as_mut()).context("no pipes")?;
        writeln!(input)?;
        let answer = BufReader::new(output).lines().next().context("the baseline has ended")??;
        Ok(Duration::from_nanos(answer.parse()?))
    }
}

impl Drop for Baseline {
    fn drop(&mut self) {
        // To wait closes its input, at which it ends.
        let _ = self.0.wait();
    }
}
