//! Holds every route to a decision against the reference evaluator.

use lictor::unstable::{Shortcut, decide_by_reference, without};
use lictor::{Loader, Outcome, Program, Request, RequestError, Scratch};

use crate::support::observed;

/// Requests in JSON, each with what the reference evaluator makes of it.
pub struct Expected<'r>(Vec<(&'r str, Answer)>);

enum Answer {
    Decided(Request, String),
    /// The request can be built, but these policies need a part of it that cannot be read.
    Refused(Request, &'static str),
    Malformed(RequestError),
}

pub fn load(loader: Loader) -> Result<Program, String> {
    loader.load().map_err(|error| format!("it does not load: {error}"))
}

impl<'r> Expected<'r> {
    /// Also checks the program that has no shortcut at all.
    pub fn new(loader: &Loader, requests: &[&'r str]) -> Result<Self, String> {
        let plain = load(without(loader.clone(), Shortcut::ALL))?;
        let built =
            Vec::from_iter(requests.iter().map(|it| Request::from_json(plain.format(), it)));
        let mut decisions =
            decide_by_reference(&plain, built.iter().flatten(), observed).into_iter();
        let answers = built.into_iter().map(|built| match built {
            Ok(request) => match decisions.next().unwrap() {
                Ok(decision) => Answer::Decided(request, decision),
                Err(reason) => Answer::Refused(request, reason),
            },
            Err(error) => Answer::Malformed(error),
        });
        let expected = Self(requests.iter().copied().zip(answers).collect());
        expected.check_built("with no shortcut", &plain)?;
        Ok(expected)
    }

    pub fn check_built(&self, route: &str, program: &Program) -> Result<(), String> {
        let mut scratch = Scratch::new();
        self.0.iter().try_for_each(|(json, answer)| match answer {
            Answer::Decided(request, expected) => {
                compare(route, json, expected, &observed(program.decide(request, &mut scratch)))
            }
            Answer::Refused(request, reason) => {
                let decision = program.decide(request, &mut scratch);
                assert_eq!(decision.outcome(), Outcome::Indeterminate, "{json}");
                compare(route, json, reason, &decision.error().unwrap_or_default())
            }
            Answer::Malformed(_) => Ok(()),
        })
    }

    /// A malformed request has to be refused in the same words as when it is built.
    pub fn check_json(&self, route: &str, program: &Program) -> Result<(), String> {
        let mut scratch = Scratch::new();
        self.0.iter().try_for_each(|(json, answer)| {
            let expected = match answer {
                Answer::Decided(_, decision) => decision.clone(),
                Answer::Refused(_, reason) => (*reason).to_owned(),
                Answer::Malformed(error) => error.to_string(),
            };
            let decision = program.decide_json(json.as_bytes(), &mut scratch);
            compare(route, json, &expected, &decision.map_or_else(|it| it.to_string(), observed))
        })
    }

    /// An explanation has the same decision, names its policies, and can be written as JSON. That
    /// is slow, so only the first requests get one.
    pub fn check_explained(&self, program: &Program) -> Result<(), String> {
        let mut scratch = Scratch::new();
        let decided = self.0.iter().filter_map(|(json, answer)| match answer {
            Answer::Decided(request, decision) => Some((json, request, decision)),
            _ => None,
        });
        decided.take(4).try_for_each(|(json, request, expected)| {
            let explanation = program.explain(request, &mut scratch);
            let (decision, text) = (explanation.decision(), explanation.to_string());
            assert!(decision.policies().all(|it| text.contains(&it.to_string())), "{json}: {text}");
            let mut written = Vec::new();
            explanation.write_json(&mut written).unwrap();
            let written: Written = serde_json::from_slice(&written).unwrap();
            assert_eq!(written.outcome == "permit", decision.is_permit(), "{json}");
            compare("explained", json, expected, &observed(decision))
        })
    }
}

#[derive(serde::Deserialize)]
struct Written {
    outcome: String,
}

fn compare(route: &str, json: &str, expected: &str, got: &str) -> Result<(), String> {
    if got == expected {
        return Ok(());
    }
    Err(format!(
        "a decision differs {route}\n  request: {json}\nreference: {expected}\n       VM: {got}"
    ))
}
