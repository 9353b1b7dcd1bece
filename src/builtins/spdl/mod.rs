//! SPDL's runtime: arithmetic in doubles, the calendar attributes, and arrays.

pub(crate) mod arithmetic;
pub(crate) mod array;
pub(crate) mod calendar;
