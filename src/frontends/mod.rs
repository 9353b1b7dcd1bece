//! The languages. Each parses its files, lowers them to the IR, and reads and writes its own form
//! of request and answer. None knows of another; what they share sits beside them here.

pub(crate) mod document;
pub(crate) mod finding;
pub(crate) mod source;
#[cfg(feature = "spdl")]
pub(crate) mod spdl;
mod suggest;

use std::collections::BTreeMap;

use bumpalo::Bump;

use self::finding::Findings;
use self::source::File;
use crate::vm::host::Callback;
use crate::vm::limits::Limits;

/// What the embedder has set, as far as it bears on the meaning of policies.
#[derive(Clone, Default)]
pub(crate) struct Settings {
    pub(crate) limits: Limits,
    pub(crate) functions: BTreeMap<String, Callback>,
}

/// What a frontend is given to lower.
pub(crate) struct Job<'a, 'f> {
    pub(crate) files: &'f [File<'a>],
    pub(crate) arena: &'a Bump,
    pub(crate) settings: &'a Settings,
    pub(crate) findings: &'f mut Findings,
}
