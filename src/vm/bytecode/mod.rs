//! A compiled program, as data: instructions and their tables, the verifier, the listing and the codec.
//!
//! The compiler writes this data and the VM reads it. Nothing here runs a decision.

pub(crate) mod affixes;
pub(crate) mod codec;
pub(crate) mod index;
pub(crate) mod instruction;
pub(crate) mod listing;
pub(crate) mod outcome;
pub(crate) mod prefilter;
pub(crate) mod program;
pub(crate) mod roles;
pub(crate) mod slots;
pub(crate) mod verify;

pub(crate) use self::program::Program;
