//! All that calls out over HTTP: a client of a decision service, SAPL's `http` finders, and the
//! custom functions of Speedle's stores.
//!
//! The calls run on one background thread, so the caller needs no async runtime, and may have any.
//! They go through no proxy.

#[cfg(feature = "sapl")]
mod board;
#[cfg(feature = "sapl")]
mod client;
#[cfg(feature = "sapl")]
mod events;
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

#[cfg(feature = "sapl")]
pub use self::client::Client;
#[cfg(feature = "sapl")]
pub use self::finders::HttpFinders;
pub use self::transport::SettingError;
use crate::stream::backoff::Backoff;
