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
pub(crate) use self::job::{Callbacks, HostFinder, Job, LanguageOptions, Request};
pub use self::table::Format;
pub(crate) use self::table::{Frontend, LanguageId, Traits, Wire};
use crate::builtins::error::Fault;
use crate::builtins::{Common, Function};
use crate::compiler::ir::Expression;
use crate::compiler::module::Module;

impl Request {
    /// A part of the request, as a language that computes in doubles sees it. The common request
    /// holds exact decimals, where such a language's own reader rounds fractions as it goes.
    fn in_doubles<'a>(self, value: Expression<'a>, module: &mut Module<'a>) -> Expression<'a> {
        if self == Self::Own { value } else { module.convert(value, ROUND_FRACTIONS) }
    }
}

const ROUND_FRACTIONS: Function = Function::Common(Common::RoundFractions);

/// Writes `before`, and the fault's message as a JSON string.
fn write_error(before: &str, fault: Fault<'_>, output: &mut dyn Write) -> io::Result<()> {
    write!(output, "{before}{}", serde_json::json!(fault.to_string()))
}
