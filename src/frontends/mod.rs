//! The languages. Each parses its files, lowers them to the IR, and reads and writes its own form
//! of request and answer. None knows of another; what they share sits beside them here.

#[cfg(feature = "abac")]
pub(crate) mod abac;
pub(crate) mod authzen;
pub(crate) mod document;
mod extras;
mod job;
pub(crate) mod paths;
#[cfg(feature = "peel")]
pub(crate) mod peel;
#[cfg(feature = "sapl")]
pub(crate) mod sapl;
#[cfg(feature = "spdl")]
pub(crate) mod spdl;
pub(crate) mod table;
#[cfg(any(feature = "spdl", feature = "abac", feature = "sapl"))]
mod tokens;
mod tree;

use std::io::{self, Write};

pub use self::job::Algorithm;
#[cfg(any(feature = "sapl", feature = "streams"))]
pub(crate) use self::job::HostFinder;
pub(crate) use self::job::{Callbacks, Job, LanguageOptions, Request};
pub use self::table::Format;
#[cfg_attr(not(all_languages), allow(unused_imports, reason = "a build may have no language"))]
use self::table::Frontend;
pub(crate) use self::table::{LanguageId, Traits, Wire};
use crate::builtins::error::Fault;

/// Writes `before`, and the fault's message as a JSON string.
fn write_error(before: &str, fault: Fault<'_>, output: &mut dyn Write) -> io::Result<()> {
    write!(output, "{before}{}", serde_json::json!(fault.to_string()))
}
