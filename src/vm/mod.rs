//! The virtual machine: values, the instruction set, and the loop that runs it.
//!
//! Nothing here knows a policy language. A [`Program`] is immutable and verified once; all that a
//! decision changes lives in the caller's [`Scratch`].

pub(crate) mod affixes;
pub(crate) mod census;
mod combine;
pub(crate) mod context;
pub(crate) mod decimal;
mod directory;
mod disassemble;
mod dispatch;
pub(crate) mod fault;
pub(crate) mod follow;
pub(crate) mod frozen;
pub(crate) mod host;
pub(crate) mod index;
pub(crate) mod instruction;
pub(crate) mod json;
pub(crate) mod key;
pub(crate) mod limits;
pub(crate) mod machine;
pub(crate) mod number;
pub(crate) mod operations;
pub(crate) mod outcome;
#[cfg(feature = "queries")]
pub(crate) mod outside;
pub(crate) mod pattern;
pub(crate) mod prefetch;
pub(crate) mod program;
pub(crate) mod roles;
mod saved;
pub(crate) mod scratch;
pub(crate) mod screen;
mod select;
mod short_text;
pub(crate) mod shortcuts;
pub(crate) mod slots;
mod stack;
pub(crate) mod table;
pub(crate) mod time;
pub(crate) mod trace;
pub(crate) mod typed;
pub(crate) mod value;
pub(crate) mod verdict;
pub(crate) mod verify;

pub(crate) use program::Program;
pub(crate) use scratch::Scratch;
