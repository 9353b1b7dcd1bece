//! The integration tests, in one binary so that they link once. They use the public API, and
//! `lictor::unstable`.

#![allow(clippy::unwrap_used, clippy::panic, reason = "a test fails by panicking")]

#[cfg(feature = "abac")]
mod abac;
#[cfg(all(feature = "spdl", feature = "abac", feature = "sapl", feature = "peel"))]
mod api;
#[cfg(all(
    feature = "cli",
    feature = "spdl",
    feature = "abac",
    feature = "sapl",
    feature = "peel"
))]
mod bundles;
#[cfg(all(feature = "cli", feature = "spdl"))]
mod cli;
#[cfg(feature = "cli")]
mod command;
#[cfg(feature = "spdl")]
mod config;
mod conformance;
mod cut_down;
#[cfg(feature = "spdl")]
mod files;
#[cfg(all(feature = "spdl", feature = "abac", feature = "sapl"))]
mod languages;
mod layers;
#[cfg(all(
    feature = "cli",
    feature = "spdl",
    feature = "abac",
    feature = "sapl",
    feature = "peel"
))]
mod limits;
#[cfg(all(
    feature = "cli",
    feature = "spdl",
    feature = "abac",
    feature = "sapl",
    feature = "peel"
))]
mod mixed;
#[cfg(feature = "peel")]
mod peel;
#[cfg(all(feature = "spdl", feature = "abac", feature = "sapl", feature = "peel"))]
mod properties;
mod reference;
#[cfg(all(feature = "spdl", feature = "abac", feature = "sapl", feature = "peel"))]
mod requests;
#[cfg(feature = "sapl")]
mod sapl;
mod snapshots;
#[cfg(feature = "spdl")]
mod spdl;
mod support;
#[cfg(all(
    feature = "cli",
    feature = "spdl",
    feature = "abac",
    feature = "sapl",
    feature = "peel"
))]
mod tools;
