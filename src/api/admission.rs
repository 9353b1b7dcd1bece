//! The checks of a request that depend on the program.
//!
//! A [`Request`] can be used with any program of its format, so these checks run when it is
//! decided.

use super::program::Loaded;
use crate::Request;
use crate::base::error_kind::ErrorKind;
use crate::base::table::{Id, SlotId};
use crate::builtins::error::EvalError;
use crate::value::Value;
use crate::value::json::has_stand_in;
use crate::value::owned::Input;
use crate::vm::bytecode::slots::Layout;
use crate::vm::verdict::Details;

/// The reason why a program rejects a request.
pub(crate) struct Refusal {
    pub(crate) kind: ErrorKind,
    pub(crate) message: &'static str,
    /// The details of the indeterminate decision that the request gets.
    pub(super) details: Details<'static>,
}

impl Refusal {
    pub(crate) fn error(&self) -> EvalError<'static> {
        EvalError::Reported(self.kind, self.message)
    }
}

macro_rules! refusal {
    ($kind:ident, $message:expr) => {
        &Refusal {
            kind: ErrorKind::$kind,
            message: $message,
            details: Details {
                fault: Some(&EvalError::Reported(ErrorKind::$kind, $message)),
                ..Details::NONE
            },
        }
    };
}

pub(crate) const WRONG_FORMAT: &Refusal =
    refusal!(RefusedRequest, "the request is in another format than the policies take");

impl Loaded {
    #[inline]
    pub(crate) fn check(&self, request: &Request) -> Result<(), &'static Refusal> {
        let limits = &self.executable.host.limits;
        if request.format() != self.wire.format {
            Err(WRONG_FORMAT)
        } else if request.bytes > limits.request_bytes {
            Err(refusal!(Limit, "the request passes the limit on its size"))
        } else if request.depth > limits.nesting {
            Err(refusal!(Limit, "the request passes the limit on nesting"))
        } else if request.has_half_pair | request.has_unreadable_subject {
            self.check_unreadable_parts(request)
        } else {
            Ok(())
        }
    }

    /// Rejects a request with an unreadable part, but only if the policies need that part.
    #[cold]
    pub(super) fn check_unreadable_parts(&self, request: &Request) -> Result<(), &'static Refusal> {
        let (input, layout) = (request.input(), &self.executable.code.layout);
        // In a language without principals, the subject is just data, which may have any shape.
        let has_principals = self.has(|language| language.has_principals);
        if request.has_unreadable_subject && has_principals {
            return Err(refusal!(
                RefusedRequest,
                "the subject cannot be read: it needs a `type` and an `id` that are not empty, and \
                 its `groups` must be a string or an array of strings"
            ));
        }
        if request.has_half_pair
            && (has_principals && names_half_pair(input) || reads_half_pair(layout, input))
        {
            return Err(refusal!(
                RefusedRequest,
                "a string that the policies read has half of a surrogate pair, such as `\\ud83d`"
            ));
        }
        Ok(())
    }
}

fn names_half_pair(input: Input<'_>) -> bool {
    input.identities.iter().any(|it| has_stand_in(it.name) || has_stand_in(it.domain))
}

fn reads_half_pair(layout: &Layout, input: Input<'_>) -> bool {
    let mut fields = input.fields.iter().enumerate();
    fields.any(|(field, value)| is_read_with_half_pair(layout, SlotId::new(field), *value))
}

/// Whether policies read a string in `value` that had an unpaired surrogate. Only the paths that
/// policies name are followed.
fn is_read_with_half_pair(layout: &Layout, slot: SlotId, value: Value<'_>) -> bool {
    match value {
        Value::Text(text) => layout.slots[slot].is_read && has_stand_in(text),
        Value::Array(items) => items.iter().any(|it| is_read_with_half_pair(layout, slot, *it)),
        Value::Object(members) => members.iter().any(|member| {
            let mut slots = layout.find_all(slot, member.key);
            slots.any(|slot| is_read_with_half_pair(layout, slot, member.value))
        }),
        _ => false,
    }
}
