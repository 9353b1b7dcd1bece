//! SAPL's runtime: exact arithmetic, selection and filter steps, and its function libraries.

pub(crate) mod arithmetic;
pub(crate) mod filter;
pub(crate) mod text;
pub(crate) mod time;
