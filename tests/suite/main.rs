//! The integration tests, in one binary so that they link once. They use the public API only.

#![allow(clippy::unwrap_used, clippy::panic, reason = "a test fails by panicking")]

#[cfg(all(feature = "cli", feature = "spdl"))]
mod cli;
mod conformance;
#[cfg(feature = "spdl")]
mod files;
mod snapshots;
#[cfg(feature = "spdl")]
mod spdl;
mod support;
