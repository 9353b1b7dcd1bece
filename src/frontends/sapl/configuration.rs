//! Reads `pdp.json`.

use bumpalo::Bump;

use super::Combining;
use crate::base::diagnostic::{Finding, Findings, Parsed, choices, quote};
use crate::base::source::File;
use crate::frontends::document::{self, Node};
use crate::value::json::Numbers;
use crate::value::{Member, Value};

#[derive(Default)]
pub(super) struct Configuration<'a> {
    pub(super) algorithm: Option<Combining>,
    pub(super) variables: &'a [Member<'a>],
}

pub(super) fn read<'a>(
    files: &[File<'a>],
    arena: &'a Bump,
    findings: &mut Findings,
) -> Configuration<'a> {
    let Some((first, others)) = files.split_first() else { return Configuration::default() };
    for other in others {
        let finding =
            Finding::at(other.span(0..0), format!("the store has `{}` already", first.name));
        findings.error(finding.help("a store has one `pdp.json`"));
    }
    let configuration =
        document::parse(*first, arena).and_then(|root| fields(&root, arena, findings));
    findings.keep(configuration).unwrap_or_default()
}

fn fields<'a>(
    root: &Node<'a>,
    arena: &'a Bump,
    findings: &mut Findings,
) -> Parsed<Configuration<'a>> {
    let mut configuration = Configuration::default();
    root.check_own_keys(findings);
    for entry in root.entries("`pdp.json`")? {
        match entry.name() {
            "algorithm" => configuration.algorithm = findings.keep(algorithm(&entry.value)),
            "variables" => match entry.value.value(Numbers::Exact, arena)? {
                Value::Object(variables) => configuration.variables = variables,
                _ => {
                    findings.error(entry.value.mismatch("`variables`", crate::value::Kinds::OBJECT))
                }
            },
            key => {
                let finding =
                    Finding::at(entry.key.span, format!("the key {} is ignored", quote(key)));
                findings.warn(finding.suggest(key, ["algorithm", "variables"]));
            }
        }
    }
    Ok(configuration)
}

fn algorithm(node: &Node<'_>) -> Parsed<Combining> {
    let written = node.text("`algorithm`")?;
    let shouted = |name: &str| name.to_uppercase().replace('-', "_");
    let known =
        Combining::NAMES.into_iter().find(|(name, _)| written == *name || written == shouted(name));
    let valid = Combining::NAMES.map(|(name, _)| shouted(name));
    let valid = || valid.iter().map(String::as_str).filter(|name| *name != "FIRST_APPLICABLE");
    let help = format!("expected {}", choices(valid()));
    match known {
        Some((_, Combining::FirstApplicable)) => Err(Finding::at(
            node.span,
            "documents have no order, so none can be the first applicable",
        )
        .help(help)),
        Some((_, combining)) => Ok(combining),
        None => Err(Finding::at(node.span, format!("unknown algorithm {}", quote(written)))
            .help(help)
            .suggest(written, valid())),
    }
}
