//! SPDL, the Security Policy Definition Language of Speedle.
//!
//! Text files and JSON stores are read into one [`store::Store`], which is then lowered. Conditions
//! are parsed last, straight into the IR, as what a name means depends on the store's functions.

pub(crate) mod answer;
mod condition;
mod declarations;
mod json_store;
mod lower;
pub(crate) mod permissions;
pub(crate) mod request;
mod statement;
mod store;
mod text_file;
mod words;

pub(crate) use self::declarations::{Declaration, declarations};
pub(crate) use self::lower::ROLES_ENTRY;
use self::store::Store;
use super::Job;
use crate::compiler::module::Module;

pub(crate) fn lower<'a>(mut job: Job<'a, '_>) -> Module<'a> {
    let store = read(&mut job);
    lower::decisions(&store, job)
}

fn read<'a>(job: &mut Job<'a, '_>) -> Store<'a> {
    let mut store = Store::default();
    for &file in job.files {
        if file.is_json() {
            json_store::read(file, job.arena, &mut store, job.findings);
        } else {
            text_file::read(file, job.arena, &mut store, job.findings);
        }
    }
    store
}
