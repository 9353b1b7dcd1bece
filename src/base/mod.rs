//! Foundations for every layer: ids and tables, sources and spans, limits, and raw diagnostics.

pub(crate) mod diagnostic;
pub(crate) mod diagnostic_kind;
pub(crate) mod encoding;
pub(crate) mod error_kind;
pub(crate) mod limits;
pub(crate) mod short_text;
pub(crate) mod shortcuts;
pub(crate) mod source;
pub(crate) mod span;
pub(crate) mod suggest;
pub(crate) mod table;
