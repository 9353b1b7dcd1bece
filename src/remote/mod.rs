//! All that calls out over HTTP: a client of a decision service, SAPL's `http` finders, and the
//! custom functions of Speedle's stores.
//!
//! The calls run on one background thread, so the caller needs no async runtime, and may have any.
//! They go through no proxy.

#[cfg(feature = "sapl")]
mod client;
#[cfg(feature = "sapl")]
mod finders;
#[cfg(feature = "spdl")]
pub(crate) mod functions;
mod transport;

#[cfg(feature = "sapl")]
pub use self::client::Client;
#[cfg(feature = "sapl")]
pub use self::finders::HttpFinders;
pub use self::transport::SettingError;
