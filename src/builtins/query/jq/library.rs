//! The built-ins that a program can call: ours, and those of jaq that are listed here.
//!
//! The lists are allow-lists, so that no new release of jaq can add access to the environment. A
//! built-in is left out if it has such access, does work that no checkpoint can count, or differs
//! from jq and is redefined in `prelude.jq`.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use jaq_core::load::parse::Def;
use jaq_core::native::Fun;

use super::{Jq, natives, rewrite};

const JAQ_NATIVES: &str = "
    ascii_downcase ascii_upcase ceil endswith error_empty explode first floor implode key_values
    keys_unsorted last limit ltrim path path_value range round rtrim skip startswith trim
    utf8bytelength";

/// The jaq definitions that are allowed. A name covers all its arities.
const JAQ_DEFINITIONS: &str = "
    @text abs add all any error first getpath isempty isinfinite last map map_values not nth nulls
    range select setpath to_entries tostring values";

/// A rewritten definition, and the names that it calls.
type Definition = (Def<&'static str>, BTreeSet<&'static str>);

static DEFINITIONS: LazyLock<Vec<Definition>> = LazyLock::new(|| {
    let theirs = jaq_core::defs().chain(jaq_std::defs());
    let theirs = theirs.filter(|definition| is_listed(definition.name, JAQ_DEFINITIONS));
    let ours = jaq_core::load::parse(include_str!("prelude.jq"), |parser| parser.defs());
    let rewritten = theirs.chain(ours.into_iter().flatten()).map(|mut definition| {
        let calls = rewrite::rewrite(&mut definition.body);
        (definition, calls)
    });
    rewritten.collect()
});

pub(super) fn natives() -> impl Iterator<Item = Fun<Jq>> {
    let theirs = jaq_core::funs().chain(jaq_std::base_funs());
    natives::all().chain(theirs.filter(|(name, ..)| is_listed(name, JAQ_NATIVES)))
}

/// Returns only the definitions that `calls` can reach, as each program compiles and keeps its own
/// copy.
pub(super) fn definitions_for(mut calls: BTreeSet<&str>) -> Vec<Def<&str>> {
    let mut needed = Vec::new();
    // A definition can call only those before it.
    for (definition, its_calls) in DEFINITIONS.iter().rev() {
        if calls.contains(definition.name) {
            calls.extend(its_calls);
            needed.push(definition.clone());
        }
    }
    needed.reverse();
    needed
}

fn is_listed(name: &str, list: &str) -> bool {
    list.split_whitespace().any(|listed| listed == name)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::builtins::query::jq::Program;

    #[test]
    fn every_definition_compiles() {
        assert!(DEFINITIONS.iter().any(|(definition, _)| definition.name == "gsub"));
        for (Def { name, args, .. }, _) in DEFINITIONS.iter() {
            let arguments = vec!["."; args.len()].join("; ");
            let call = format!("{name}({arguments})").replace("()", "");
            assert_eq!(Program::new(&call).err().map(|error| error.message), None, "{call}");
        }
    }
}
