//! All outgoing HTTP: a client of a decision service, SAPL's `http` finders, and Speedle's custom
//! functions and token asserter.
//!
//! The calls run on one background thread, so the caller needs no async runtime, and may have any.
//! Only the asserter's calls run on the caller's Tokio runtime. No call goes through a proxy.

#[cfg(feature = "spdl")]
mod asserter;
#[cfg(feature = "sapl")]
mod board;
#[cfg(feature = "sapl")]
mod client;
#[cfg(feature = "sapl")]
pub(crate) mod events;
mod failure;
#[cfg(feature = "sapl")]
mod finders;
#[cfg(feature = "spdl")]
pub(crate) mod functions;
#[cfg(feature = "sapl")]
mod poller;
mod runtime;
mod transport;
mod trust;

#[cfg(feature = "spdl")]
pub use self::asserter::Asserter;
#[cfg(feature = "sapl")]
pub use self::client::Client;
#[cfg(feature = "sapl")]
pub use self::finders::HttpFinders;
pub use self::transport::SettingError;
use crate::stream::backoff::Backoff;
