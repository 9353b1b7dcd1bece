//! regorus, on its bytecode VM, which beats its interpreter. One VM serves all requests.

use std::path::Path;

use anyhow::Result;
use regorus::Value;
use regorus::languages::rego::compiler::Compiler;
use regorus::rvm::RegoVM;

use super::Engine;
use crate::workload::read;

const RULE: &str = "data.bench.allow";

pub struct Regorus(RegoVM);

impl Regorus {
    pub fn load(folder: &Path) -> Result<Self> {
        let mut engine = regorus::Engine::new();
        engine.add_policy("policy.rego".to_owned(), read(&folder.join("policy.rego"))?)?;
        let policy = engine.compile_with_entrypoint(&RULE.into())?;
        let mut machine = RegoVM::new();
        machine.load_program(Compiler::compile_from_policy(&policy, &[RULE])?);
        machine.set_data(Value::from_json_str(&read(&folder.join("data.json"))?)?)?;
        Ok(Self(machine))
    }
}

impl Engine for Regorus {
    type Request<'json> = Value;

    fn build(&self, json: &[u8]) -> Result<Value> {
        Ok(serde_json::from_slice(json)?)
    }

    fn decide(&mut self, request: &Value) -> Result<bool> {
        // The clone only counts a reference.
        self.0.set_input(request.clone());
        Ok(matches!(self.0.execute()?, Value::Bool(true)))
    }
}
