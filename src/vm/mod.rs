//! The virtual machine: the bytecode, and the interpreter that runs it.
//!
//! Nothing here knows a policy language. A [`Program`] is immutable and verified once; all that a
//! decision changes lives in the caller's [`Scratch`].

pub(crate) mod attribute_source;
pub(crate) mod bytecode;
pub(crate) mod census;
mod combine;
mod dispatch;
pub(crate) mod filled;
pub(crate) mod host;
pub(crate) mod index_walk;
pub(crate) mod machine;
pub(crate) mod prefetch;
pub(crate) mod prefilter;
pub(crate) mod roles;
pub(crate) mod scratch;
pub(crate) mod sink;
mod stack;
pub(crate) mod trace;
pub(crate) mod verdict;

pub(crate) use scratch::Scratch;
