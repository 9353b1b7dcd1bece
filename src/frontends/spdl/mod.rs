//! SPDL, the Security Policy Definition Language of Speedle.
//!
//! Text files and JSON stores are read into one [`store::Store`], which is then lowered. Conditions
//! are parsed last, straight into the IR, as what a name means depends on the store's functions.

pub(crate) mod answer;
mod bindings;
mod condition;
#[cfg(feature = "remote")]
mod declarations;
pub(crate) mod describe;
mod json_store;
mod lower;
pub(crate) mod permissions;
pub(crate) mod request;
mod statement;
mod store;
mod text_file;
mod words;

use bumpalo::Bump;

#[cfg(feature = "remote")]
pub(crate) use self::declarations::{Declaration, declarations};
pub(crate) use self::lower::ROLES_ENTRY;
use self::store::Store;
use super::{Format, Frontend, Job, Traits, Wire};
use crate::base::diagnostic::RawDiagnostics;
use crate::base::source::File;
use crate::compiler::module::Module;

pub(super) const FRONTEND: Frontend = Frontend {
    lower,
    wire: Wire {
        format: Format::Spdl,
        name: "spdl",
        fields: &request::FIELDS,
        paths: &request::PATHS,
        read: request::read,
        fill: request::fill,
        write: |verdict, _, output| answer::write(verdict, output),
    },
    callback: |_, _| None,
    callback_names: |callbacks| callbacks.functions.keys().cloned().collect(),
    traits: Traits { has_principals: true, ..Traits::NONE },
};

fn lower<'a>(mut job: Job<'a, '_>, module: Module<'a>) -> Module<'a> {
    let store = read(&mut job);
    lower::decisions(&store, job, module)
}

fn read<'a>(job: &mut Job<'a, '_>) -> Store<'a> {
    let mut store = Store::default();
    for &file in job.files {
        read_file(file, job.arena, &mut store, job.diagnostics);
    }
    store
}

fn read_file<'a>(
    file: File<'a>,
    arena: &'a Bump,
    store: &mut Store<'a>,
    diagnostics: &mut RawDiagnostics,
) {
    if file.is_json() {
        json_store::read(file, arena, store, diagnostics);
    } else {
        text_file::read(file, arena, store, diagnostics);
    }
}
