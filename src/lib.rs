//! A policy VM. It compiles authorization policies to indexed bytecode, and decides requests with
//! no lock and no heap allocation.
//!
//! ```
//! # #[cfg(feature = "spdl")] {
//! use lictor::{Program, Request, Scratch};
//!
//! let policies = "grant role member borrow book if open_loans < 5\n\
//!                 grant user ann role member";
//! let program = Program::from_text("library.spdl", policies)?;
//!
//! let request =
//!     Request::spdl().user("ann").action("borrow").resource("book").attribute("open_loans", 2).build()?;
//!
//! let mut scratch = Scratch::new(); // One for each thread, reused.
//! let decision = program.decide(&request, &mut scratch);
//! assert!(decision.is_allowed());
//! assert_eq!(decision.policies().next().map(|policy| policy.line()), Some(1));
//! # }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Start at [`Program`]. [`Loader`] adds custom functions, a clock and limits.
//!
//! # Features
//!
//! All are on by default, and each only adds to the API.
//!
//! | Feature | Adds |
//! | --- | --- |
//! | `spdl`, `abac`, `sapl`, `peel` | A language |
//! | `streams` | The module `stream`: subscriptions, reloading and enforcement |
//! | `remote` | The module `remote`: calls over HTTP |
//! | `testing` | The module `testing`: policy tests and coverage |
//! | `cli` | The command `lictor` |
//! | `server` | The module `server`: the HTTP service; and the command, with `lictor serve` |

mod api;
mod base;
mod builtins;
mod compiler;
mod frontends;
#[cfg(all(feature = "unstable-testing", all_languages))]
mod generator;
#[cfg(feature = "unstable-testing")]
mod reference;
#[cfg(feature = "remote")]
pub mod remote;
#[cfg(feature = "server")]
pub mod server;
mod store;
#[cfg(feature = "streams")]
pub mod stream;
#[cfg(feature = "testing")]
pub mod testing;
mod value;
mod vm;

pub use api::answer::Answer;
pub use api::attribute_paths::AttributePath;
pub use api::decision::{Decision, Policy, Reading};
pub use api::explain::{Attempt, Explanation};
pub use api::loader::Loader;
pub use api::program::Program;
pub use api::request::Request;
pub use api::request_error::RequestError;
pub use api::value::{Value, ValueRef};
pub use base::diagnostic_kind::DiagnosticKind;
pub use base::encoding::Encoding;
pub use base::error_kind::ErrorKind;
pub use base::limits::Limits;
pub use frontends::Format;
pub use store::Combining;
pub use store::config::{Config, ConfigError};
pub use store::diagnostic::{Diagnostic, LoadError};
pub use value::time::Clock;
pub use vm::bytecode::outcome::Outcome;
pub use vm::scratch::Scratch;

/// What only py-ABAC has.
#[cfg(feature = "abac")]
pub mod abac {
    pub use crate::api::abac::provider::Lookup;
    pub use crate::frontends::Algorithm;
    pub use crate::frontends::abac::Element;
}

/// The request that policies in every language can answer.
pub mod authzen {
    pub use crate::api::authzen::RequestBuilder;
}

/// What only SPDL has.
#[cfg(feature = "spdl")]
pub mod spdl {
    pub use crate::api::spdl::RequestBuilder;
    pub use crate::frontends::spdl::permissions::Permission;
}

/// For this project's own tests and fuzz targets. None of it is part of the API.
#[cfg(feature = "unstable-testing")]
#[doc(hidden)]
pub mod unstable {
    pub use crate::api::unstable::*;
    #[cfg(all_languages)]
    pub use crate::generator::{Case, Choices, Store};
    #[cfg(all(feature = "remote", feature = "sapl"))]
    pub use crate::remote::events::{Event, EventReader, TooLong};
    #[cfg(feature = "server")]
    pub use crate::server::decision_log::secrets::without_secrets;
}

#[cfg(all(doctest, feature = "spdl"))]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(all(doctest, feature = "sapl", feature = "remote"))]
#[doc = include_str!("../docs/streams.md")]
struct Streams;
