//! Values that own their arena, and so can be kept and shared between threads.

use std::fmt;

use bumpalo::Bump;
use self_cell::{MutBorrow, self_cell};

use super::Value;
use super::identity::Identity;

/// A request as the VM reads it: the fields of its format, and the subject's identities.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Input<'a> {
    pub(crate) fields: &'a [Value<'a>],
    pub(crate) identities: &'a [Identity<'a>],
}

impl Input<'_> {
    /// Estimates the arena bytes that a copy needs.
    pub(crate) fn footprint(self) -> usize {
        let names = self.identities.iter().map(|it| it.name.len() + it.domain.len());
        Value::Array(self.fields).footprint() + size_of_val(self.identities) + names.sum::<usize>()
    }

    pub(crate) fn copy_into<'b>(self, arena: &'b Bump) -> Input<'b> {
        let identities = self.identities.iter().map(|identity| Identity {
            kind: identity.kind,
            name: arena.alloc_str(identity.name),
            domain: arena.alloc_str(identity.domain),
        });
        let fields = self.fields.iter().map(|field| field.copy_into(arena));
        Input {
            identities: arena.alloc_slice_fill_iter(identities),
            fields: arena.alloc_slice_fill_iter(fields),
        }
    }
}

self_cell! {
    /// Values stored together with their arena. `MutBorrow` lends the arena only once, to the
    /// constructor, which is what makes this type `Sync`.
    pub(crate) struct OwnedValues {
        owner: MutBorrow<Bump>,
        #[covariant]
        dependent: Input,
    }
}

impl OwnedValues {
    pub(crate) fn try_build<E>(
        build: impl for<'a> FnOnce(&'a Bump) -> Result<Input<'a>, E>,
    ) -> Result<Self, E> {
        Self::try_new(MutBorrow::new(Bump::new()), |arena| build(arena.borrow_mut()))
    }

    /// Copies the input into one contiguous allocation, so that reading it touches few cache lines.
    pub(crate) fn copy_of(input: Input<'_>) -> Self {
        let arena = Bump::with_capacity(input.footprint());
        Self::new(MutBorrow::new(arena), |arena| input.copy_into(arena.borrow_mut()))
    }

    pub(crate) fn of(values: &[Value<'_>]) -> Self {
        Self::copy_of(Input { fields: values, identities: &[] })
    }

    #[inline]
    pub(crate) fn input(&self) -> Input<'_> {
        *self.borrow_dependent()
    }

    #[inline]
    pub(crate) fn values(&self) -> &[Value<'_>] {
        self.borrow_dependent().fields
    }
}

impl Default for OwnedValues {
    fn default() -> Self {
        Self::of(&[])
    }
}

impl Clone for OwnedValues {
    fn clone(&self) -> Self {
        Self::copy_of(self.input())
    }
}

impl fmt::Debug for OwnedValues {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.input().fmt(formatter)
    }
}
