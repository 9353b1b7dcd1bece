//! Reads `pdp.json`.

use bumpalo::Bump;

use super::Combining;
use crate::base::diagnostic::{DiagnosticKind, Parsed, RawDiagnostics, choices, quote};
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
    diagnostics: &mut RawDiagnostics,
) -> Configuration<'a> {
    let Some((first, others)) = files.split_first() else { return Configuration::default() };
    for other in others {
        let diagnostic = DiagnosticKind::Duplicate
            .at(other.span(0..0), format!("the store has `{}` already", first.name));
        diagnostics.error(diagnostic.help("a store has one `pdp.json`"));
    }
    let configuration =
        document::parse(*first, arena).and_then(|root| fields(&root, arena, diagnostics));
    diagnostics.keep(configuration).unwrap_or_default()
}

fn fields<'a>(
    root: &Node<'a>,
    arena: &'a Bump,
    diagnostics: &mut RawDiagnostics,
) -> Parsed<Configuration<'a>> {
    let mut configuration = Configuration::default();
    root.check_own_keys(diagnostics);
    for entry in root.entries("`pdp.json`")? {
        match entry.name() {
            "algorithm" => configuration.algorithm = diagnostics.keep(algorithm(&entry.value)),
            "variables" => match entry.value.value(Numbers::Exact, arena)? {
                Value::Object(variables) => configuration.variables = variables,
                _ => diagnostics
                    .error(entry.value.mismatch("`variables`", crate::value::TypeSet::OBJECT)),
            },
            key => {
                let diagnostic = DiagnosticKind::IgnoredKey
                    .at(entry.key.span, format!("the key {} is ignored", quote(key)));
                diagnostics.warn(diagnostic.suggest(key, ["algorithm", "variables"]));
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
    if let Some((_, combining)) = known.filter(|(_, it)| *it != Combining::FirstApplicable) {
        return Ok(combining);
    }
    let valid = Combining::NAMES.map(|(name, _)| shouted(name));
    let valid = || valid.iter().map(String::as_str).filter(|name| *name != "FIRST_APPLICABLE");
    let help = format!("expected {}", choices(valid()));
    match known {
        Some(_) => Err(DiagnosticKind::InvalidValue
            .at(node.span, "documents have no order, so none can be the first applicable")
            .help(help)),
        None => Err(DiagnosticKind::UnknownName
            .at(node.span, format!("unknown algorithm {}", quote(written)))
            .help(help)
            .suggest(written, valid())),
    }
}
