//! Asks the processor for memory before it is read. This is a hint, and changes no answer.
//!
//! A request that has waited in a queue, or was built on another thread, is in no near cache. To
//! follow its pointers then takes one miss after another, where asked for together they overlap.

use crate::value::owned::Input;

const LINE_BYTES: usize = 64;

/// Of a larger request, a decision is unlikely to read most.
const MOST_BYTES: usize = 2048;

/// The addresses of the start of a owned request.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extent {
    end: usize,
    lines: usize,
}

impl Extent {
    /// An arena is filled from its end, and a copy starts with the identities and the fields.
    pub(crate) fn of(copy: Input<'_>) -> Self {
        let end = match copy.identities {
            [] => copy.fields.as_ptr_range().end.addr(),
            identities => identities.as_ptr_range().end.addr(),
        };
        Self { end, lines: copy.footprint().min(MOST_BYTES).div_ceil(LINE_BYTES) }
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

/// For items whose first line is about to be read anyway.
#[inline(always)]
pub(super) fn prefetch_second_line<T>(items: &[T]) {
    prefetch(items.as_ptr().addr().wrapping_add(LINE_BYTES));
}

#[inline(always)]
fn prefetch(address: usize) {
    // Any index is allowed, as nothing is read.
    let origin: &[u8] = &[];
    prefetch_index::prefetch_index(origin, address.wrapping_sub(origin.as_ptr().addr()));
}
