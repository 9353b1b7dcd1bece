//! The public types for deciding. They are thin wrappers, so that the internals stay free to
//! change.

#[cfg(feature = "abac")]
pub(crate) mod abac;
pub(crate) mod admission;
pub(crate) mod answer;
pub(crate) mod attribute_paths;
pub(crate) mod authzen;
mod bundle;
pub(crate) mod decision;
pub(crate) mod explain;
#[cfg(feature = "streams")]
pub(crate) mod hooks;
pub(crate) mod loader;
#[cfg(feature = "peel")]
mod peel;
pub(crate) mod program;
mod reformat;
pub(crate) mod request;
pub(crate) mod request_error;
mod serialize;
#[cfg(feature = "spdl")]
pub(crate) mod spdl;
#[cfg(feature = "unstable-testing")]
pub mod unstable;
pub(crate) mod value;
