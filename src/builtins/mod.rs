//! The built-in operations: relations, which return true or false, and functions, which return a
//! value.
//!
//! Each language's runtime lives under its own name, is compiled only with its feature, and imports
//! no other language's. The compiler and the VM know only [`Function`] and [`Relation`].

#[cfg(feature = "abac")]
pub(crate) mod abac;
#[cfg(not(all_languages))]
mod absent;
mod common;
pub(crate) mod context;
mod decimal;
#[cfg(any(feature = "abac", feature = "sapl"))]
mod descent;
pub(crate) mod error;
mod function;
mod inline;
pub(crate) mod json;
pub(crate) mod key_index;
#[cfg(any(feature = "spdl", feature = "abac"))]
mod list;
#[cfg(any(feature = "abac", feature = "peel"))]
pub(crate) mod lowercase;
pub(crate) mod pattern;
#[cfg(feature = "peel")]
pub(crate) mod peel;
#[cfg(feature = "queries")]
pub(crate) mod query;
mod relation;
pub(crate) mod rounding;
#[cfg(feature = "sapl")]
pub(crate) mod sapl;
pub(crate) mod select;
#[cfg(feature = "spdl")]
pub(crate) mod spdl;
#[cfg(test)]
#[cfg(any(feature = "sapl", feature = "peel"))]
mod testing;

#[cfg(not(feature = "abac"))]
use self::absent as abac;
#[cfg(not(feature = "peel"))]
use self::absent as peel;
#[cfg(not(feature = "sapl"))]
use self::absent as sapl;
#[cfg(not(feature = "spdl"))]
use self::absent as spdl;
pub(crate) use self::common::Common;
use self::function::exactly;
pub(crate) use self::function::{Builtin, Function, Plain};
pub(crate) use self::inline::InlineArithmetic;
pub(crate) use self::relation::{Comparison, PlainRelation, Relation, equal};
