//! Casbin, with no cache of decisions. It scans every row, so each tenant or service has an
//! enforcer of its own.

use std::cell::{Cell, RefCell};
use std::path::Path;

use anyhow::{Context, Result};
use casbin::function_map::OperatorFunction;
use casbin::rhai::{Dynamic, ImmutableString};
use casbin::{CoreApi, DefaultModel, Enforcer, StringAdapter};
use foldhash::HashMap;
use regex::Regex;

use super::Engine;
use super::slices::Slices;
use crate::workload::{Family, read};

pub enum Casbin {
    Whole(Box<Enforcer>),
    /// By the first field of the rows, which is also that of the requests.
    Sliced(Box<Slices<Enforcer>>),
}

impl Casbin {
    pub fn load(folder: &Path, family: Family) -> Result<Self> {
        let (model, rows) = (read(&folder.join("model.conf"))?, read(&folder.join("policy.csv"))?);
        let runtime = tokio::runtime::Builder::new_current_thread().build()?;
        let make = |rows: Vec<&str>| runtime.block_on(enforcer(&model, rows.join("\n")));
        Ok(match family {
            Family::Documents | Family::Roles => Self::Whole(make(rows.lines().collect())?.into()),
            Family::Tenants | Family::Paths => {
                Self::Sliced(Slices::new(rows.lines(), scopes, make)?.into())
            }
        })
    }

    fn enforce(&self, fields: Vec<Dynamic>) -> Result<bool> {
        let enforcer: &Enforcer = match self {
            Self::Whole(enforcer) => enforcer,
            Self::Sliced(enforcers) => {
                let scope = fields.first().and_then(|field| field.as_immutable_string_ref().ok());
                enforcers.get(&scope.context("the request names no tenant or service")?)
            }
        };
        Ok(enforcer.enforce(fields)?)
    }
}

async fn enforcer(model: &str, rows: String) -> Result<Enforcer> {
    let model = DefaultModel::from_str(model).await?;
    let mut enforcer = Enforcer::new(model, StringAdapter::new(rows)).await?;
    let matcher = |text, pattern| regex_match(text, pattern).unwrap_or(false).into();
    enforcer.add_function("regexMatch", OperatorFunction::Arg2(matcher));
    Ok(enforcer)
}

fn scopes(row: &str) -> Option<Vec<String>> {
    row.split(", ").nth(1).filter(|scope| *scope != "*").map(|scope| vec![scope.to_owned()])
}

/// Casbin's own `regexMatch` compiles its pattern on every call.
fn regex_match(text: Dynamic, pattern: Dynamic) -> Option<bool> {
    thread_local!(static COMPILED: RefCell<HashMap<ImmutableString, Regex>> = RefCell::default());
    let (text, pattern) =
        (text.into_immutable_string().ok()?, pattern.into_immutable_string().ok()?);
    COMPILED.with_borrow_mut(|compiled| {
        if let Some(regex) = compiled.get(&pattern) {
            return Some(regex.is_match(&text));
        }
        let regex = Regex::new(&pattern).ok()?;
        Some(compiled.entry(pattern).or_insert(regex).is_match(&text))
    })
}

/// `enforce` takes its arguments by value, so each decision uses up a copy.
pub struct Arguments {
    fields: Vec<Dynamic>,
    copy: Cell<Vec<Dynamic>>,
}

impl Engine for Casbin {
    type Request<'json> = Arguments;

    fn build(&self, json: &[u8]) -> Result<Arguments> {
        let fields: Vec<Dynamic> = serde_json::from_slice(json)?;
        Ok(Arguments { copy: Cell::new(fields.clone()), fields })
    }

    fn restore(request: &Arguments) {
        request.copy.set(request.fields.clone());
    }

    fn decide(&mut self, request: &Arguments) -> Result<bool> {
        self.enforce(request.copy.take())
    }

    fn decide_json(&mut self, json: &[u8]) -> Result<bool> {
        self.enforce(serde_json::from_slice(json)?)
    }
}
