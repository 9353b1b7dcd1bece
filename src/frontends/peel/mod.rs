//! PEEL, the expression language of PolicyEngine, and its JSON catalogs.
//!
//! Both forms are read into one tree of commands. The tree is checked, its references are linked,
//! and the entities reachable from the entry are lowered.

mod catalog;
mod check;
mod command;
mod link;
mod literal;
mod lower;
mod text;
mod tree;
pub(crate) mod wire;

use bumpalo::Bump;

use super::{Format, Frontend, Job, Traits, Wire};
use crate::compiler::module::Module;

pub(super) const FRONTEND: Frontend = Frontend {
    lower,
    wire: Wire {
        format: Format::Peel,
        name: "peel",
        fields: &wire::FIELDS,
        paths: &wire::PATHS,
        read: |reader| super::tree::read_whole(reader, wire::read),
        fill: |reader, sink| super::tree::fill(reader, sink, wire::read),
        write: |verdict, options, output| wire::write(verdict, !options.has_outputs, output),
    },
    callback: |_, _| None,
    callback_names: |_| Vec::new(),
    traits: Traits { has_partial_errors: true, ..Traits::NONE },
};

fn lower<'a>(job: Job<'a, '_>, mut module: Module<'a>) -> Module<'a> {
    // The tree is large, and of no use once it is lowered.
    let nodes = Bump::new();
    let mut forest = tree::Forest::default();
    for &file in job.files {
        let arenas = tree::Arenas { nodes: &nodes, values: job.arena };
        if file.is_json() {
            catalog::read(file, arenas, &mut forest, job.diagnostics);
        } else {
            text::read(file, arenas, &mut forest, job.diagnostics);
        }
    }
    check::all(&forest.roots, job.arena, &job.limits, job.diagnostics);
    // Linking a catalog with parts missing would only report their absence again.
    if !job.diagnostics.has_errors()
        && let Some(first) = job.files.first()
        && let Some(links) = link::all(
            &forest,
            first.span(0..0),
            job.limits.nesting,
            job.options.peel_entry.as_deref(),
            job.diagnostics,
        )
    {
        lower::entry(&links, job.request, &mut module, job.diagnostics);
    }
    module
}
