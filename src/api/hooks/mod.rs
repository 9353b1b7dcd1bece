//! Internal hooks for subscriptions, calls over HTTP and policy tests, which need more than the
//! public API.
//!
//! Those layers go through these hooks, and never name the VM or the bytecode.

#[cfg(feature = "testing")]
pub(crate) mod coverage;
#[cfg(feature = "testing")]
mod mocks;
mod subscriptions;

pub(crate) use crate::vm::attribute_source::AttributeSource;
pub(crate) use crate::vm::bytecode::program::{Finder, Provider};
pub(crate) use crate::vm::host::CallError;
#[cfg(any(feature = "sapl", all(feature = "spdl", feature = "remote")))]
pub(crate) use crate::vm::host::Callback;
