//! Lictor, through its public API, with one scratch that is reused.

use anyhow::Result;
use lictor::{Program, Request, Scratch};

use super::Engine;

pub struct Lictor {
    program: Program,
    scratch: Scratch,
}

impl Lictor {
    pub fn new(program: &Program) -> Self {
        Self { program: program.clone(), scratch: Scratch::new() }
    }
}

impl Engine for Lictor {
    type Request<'json> = Request;

    fn build(&self, json: &[u8]) -> Result<Request> {
        Ok(Request::from_json(self.program.format(), json)?)
    }

    fn decide(&mut self, request: &Request) -> Result<bool> {
        Ok(self.program.decide(request, &mut self.scratch).is_permit())
    }

    fn decide_json(&mut self, json: &[u8]) -> Result<bool> {
        Ok(self.program.decide_json(json, &mut self.scratch)?.is_permit())
    }
}
