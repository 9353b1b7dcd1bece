//! Prefetches memory into the CPU cache. This is only a hint, and changes no answer.
//!
//! A request that has waited in a queue, or was built on another thread, is not in this core's
//! cache. Following its pointers then causes one miss after another, whereas prefetched misses
//! overlap.

use crate::value::owned::Input;

const LINE_BYTES: usize = 64;

/// The most bytes to prefetch. A decision is unlikely to read most of a larger request.
const MAX_BYTES: usize = 2048;

/// The memory range to prefetch for an owned request.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extent {
    end: usize,
    lines: usize,
}

impl Extent {
    /// Computes the range for a copied request. An arena fills downwards, and a copy allocates the
    /// identities and then the fields first, so they mark the upper end.
    pub(crate) fn of(copy: Input<'_>) -> Self {
        let end = match copy.identities {
            [] => copy.fields.as_ptr_range().end.addr(),
            identities => identities.as_ptr_range().end.addr(),
        };
        Self { end, lines: copy.footprint().min(MAX_BYTES).div_ceil(LINE_BYTES) }
    }

    #[inline(always)]
    pub(crate) fn prefetch(self) {
        const AT_A_TIME: usize = 4;
        let mut address = self.end.wrapping_sub(1);
        for _ in 0..=self.lines / AT_A_TIME {
            for _ in 0..AT_A_TIME {
                prefetch(address);
                address = address.wrapping_sub(LINE_BYTES);
            }
        }
    }
}

/// Prefetches the second cache line of `items`, whose first line is about to be read anyway.
#[inline(always)]
pub(super) fn prefetch_second_line<T>(items: &[T]) {
    prefetch(items.as_ptr().addr().wrapping_add(LINE_BYTES));
}

#[inline(always)]
fn prefetch(address: usize) {
    // An out-of-bounds index is allowed, as a prefetch reads nothing.
    let origin: &[u8] = &[];
    prefetch_index::prefetch_index(origin, address.wrapping_sub(origin.as_ptr().addr()));
}
