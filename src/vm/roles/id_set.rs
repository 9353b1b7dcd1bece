//! A bit set of ids that is filled by ranges, and cleared in time proportional to its contents.

use crate::base::table::IdRange;

const BITS: usize = u64::BITS as usize;

#[derive(Debug, Default)]
pub(crate) struct IdSet {
    words: Vec<u64>,
    /// The ranges in insertion order. They may overlap.
    runs: Vec<IdRange>,
}

impl IdSet {
    /// Empties the set, and makes room for the numbers below `capacity`.
    #[inline]
    pub(crate) fn reset(&mut self, capacity: usize) {
        const QUICKER_TO_WIPE: usize = 32;
        if self.words.len() <= QUICKER_TO_WIPE {
            self.words.fill(0);
        } else {
            for run in &self.runs {
                let (first, last) = (run.start as usize / BITS, (run.end as usize - 1) / BITS);
                self.words[first] = 0;
                if first != last {
                    self.words[first..=last].fill(0);
                }
            }
        }
        self.runs.clear();
        if self.words.len() * BITS < capacity {
            self.words.resize(capacity.div_ceil(BITS), 0);
        }
    }

    #[inline]
    pub(crate) fn contains(&self, id: u32) -> bool {
        self.words.get(id as usize / BITS).is_some_and(|word| word >> (id as usize % BITS) & 1 == 1)
    }

    #[inline]
    pub(crate) fn insert(&mut self, id: u32) {
        self.insert_run(IdRange { start: id, end: id + 1 });
    }

    /// The run must not be empty.
    #[inline]
    pub(crate) fn insert_run(&mut self, run: IdRange) {
        self.runs.push(run);
        let (first, last) = (run.start as usize, run.end as usize - 1);
        let (head, tail) = (u64::MAX << (first % BITS), u64::MAX >> (BITS - 1 - last % BITS));
        let (first, last) = (first / BITS, last / BITS);
        if first == last {
            self.words[first] |= head & tail;
        } else {
            self.words[first] |= head;
            self.words[first + 1..last].fill(u64::MAX);
            self.words[last] |= tail;
        }
    }

    #[inline]
    pub(crate) fn runs(&self) -> &[IdRange] {
        &self.runs
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_sets_exactly_its_bits_and_a_reset_clears_them() {
        for capacity in [300, 5000] {
            let mut set = IdSet::default();
            for (start, end) in [(0, 1), (63, 65), (5, 64), (64, 128), (1, 300), (299, 300)] {
                set.reset(capacity);
                set.insert_run(IdRange { start, end });
                assert!((0..400).filter(|&id| set.contains(id)).eq(start..end));
            }
        }
    }
}
