//! Stands in for the runtime of a language whose feature is off.
//!
//! Its enums have no values, so a `match` needs no `cfg`, and saved bytecode that uses the language
//! fails to decode.

use serde::{Deserialize, Serialize};

use super::Builtin;
use super::context::Context;
use super::error::EvalResult;
use crate::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Function {}

impl Builtin for Function {
    fn apply<'a>(self, _: &[Value<'a>], _: &mut Context<'a>) -> EvalResult<'a, Value<'a>> {
        match self {}
    }

    fn is_pure(self) -> bool {
        match self {}
    }
}

#[cfg(not(feature = "abac"))]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Relation {}

#[cfg(not(feature = "abac"))]
impl Relation {
    pub(super) fn on_plain_values(self) -> Option<super::PlainRelation> {
        match self {}
    }

    pub(super) fn safe_types(self) -> crate::value::TypeSet {
        match self {}
    }

    pub(super) fn holds<'a>(
        self,
        _: Value<'a>,
        _: Value<'a>,
        _: &mut Context<'a>,
    ) -> EvalResult<'a, bool> {
        match self {}
    }
}
