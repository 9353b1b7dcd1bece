//! Narrows down which prefixes or suffixes of a string are worth looking up.
//!
//! The affixes themselves are keys in a hash table. Those in policies have few distinct lengths and
//! mostly end on a separator, so a string usually needs only one or two look-ups. A trie would
//! instead cost a mispredicted branch and a cache miss at each fork.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::base::table::SwitchId;

/// Whether the affixes are prefixes or suffixes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum End {
    Front,
    Back,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Affixes {
    pub(crate) end: End,
    /// The table that has the affixes as its cases.
    pub(crate) switch: SwitchId,
    /// One entry for each distinct affix length, shortest first.
    cuts: Box<[LengthGroup]>,
}

/// A summary of all the affixes of one length.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct LengthGroup {
    length: usize,
    /// A bit for the innermost byte of each affix (the last of a prefix, the first of a suffix),
    /// numbered by [`EDGES`].
    edges: u64,
}

/// Maps a byte to a bit number below 64. Digits and common punctuation get distinct numbers, and
/// letters share those of the control characters.
const EDGES: [u8; 256] = {
    let (mut edges, mut byte) = ([0; 256], 0);
    while byte < edges.len() {
        edges[byte] = if byte < 64 { byte as u8 } else { byte as u8 % 32 };
        byte += 1;
    }
    edges
};

impl Affixes {
    /// No key may be empty.
    pub(crate) fn new<'k>(end: End, switch: SwitchId, keys: impl Iterator<Item = &'k str>) -> Self {
        let mut cuts: BTreeMap<usize, u64> = BTreeMap::new();
        for key in keys {
            *cuts.entry(key.len()).or_default() |= 1 << end.edge(key, key.len()).unwrap_or(0);
        }
        let cuts = cuts.into_iter().map(|(length, edges)| LengthGroup { length, edges });
        Self { end, switch, cuts: cuts.collect() }
    }

    /// Returns the number of distinct affix lengths, which bounds the work of a search.
    #[inline]
    pub(crate) fn lengths(&self) -> usize {
        self.cuts.len()
    }

    /// Calls `visit` with each affix of `text` that may be a key. There can be false positives, but
    /// no key is missed.
    #[inline(always)]
    pub(crate) fn search<'t, E>(
        &self,
        text: &'t str,
        mut visit: impl FnMut(&'t str) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut cuts = self.cuts.iter();
        loop {
            // Matching on the end here gives each case a specialised loop of a few instructions.
            let affix = match self.end {
                End::Front => End::Front.next_cut(&mut cuts, text).map(|length| text.get(..length)),
                End::Back => End::Back
                    .next_cut(&mut cuts, text)
                    .map(|length| text.get(text.len() - length..)),
            };
            match affix {
                Some(Some(affix)) => visit(affix)?,
                Some(None) => {}
                None => return Ok(()),
            }
        }
    }
}

impl End {
    #[inline(always)]
    fn next_cut(self, cuts: &mut std::slice::Iter<'_, LengthGroup>, text: &str) -> Option<usize> {
        loop {
            let cut = cuts.next()?;
            if cut.edges >> self.edge(text, cut.length)? & 1 == 1 {
                return Some(cut.length);
            }
        }
    }

    /// Returns the bit number for the innermost byte of the affix of that length, or `None` if
    /// `text` is too short.
    #[inline(always)]
    fn edge(self, text: &str, length: usize) -> Option<u8> {
        let position = match self {
            Self::Front => length.wrapping_sub(1),
            Self::Back => text.len().wrapping_sub(length),
        };
        text.as_bytes().get(position).map(|byte| EDGES[usize::from(*byte)] % 64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn looked_up<'t>(affixes: &Affixes, text: &'t str) -> Vec<&'t str> {
        let mut found = Vec::new();
        let searched = affixes.search::<()>(text, |affix| {
            found.push(affix);
            Ok(())
        });
        searched.map(|()| found).unwrap()
    }

    #[test]
    fn no_key_at_the_end_of_a_text_is_left_out() {
        const KEYS: [&str; 6] = ["a", "ab", "abab", "b", "bab", "é"];
        for end in [End::Front, End::Back] {
            let affixes = Affixes::new(end, SwitchId(0), KEYS.into_iter());
            for text in ["", "a", "aba", "abab", "ababa", "bab", "cab", "ba", "éé", "aé", "ée"]
            {
                let mut found = looked_up(&affixes, text);
                found.retain(|affix| KEYS.contains(affix));
                found.sort_unstable();
                let at_end = |key: &&str| match end {
                    End::Front => text.starts_with(key),
                    End::Back => text.ends_with(key),
                };
                assert_eq!(found, Vec::from_iter(KEYS.into_iter().filter(at_end)), "{text}");
            }
        }
    }

    #[test]
    fn only_cuts_at_a_known_byte_are_looked_up() {
        let affixes = Affixes::new(End::Front, SwitchId(0), ["a/", "ab/", "abc/"].into_iter());
        assert_eq!(looked_up(&affixes, "xy/o/"), ["xy/"]);
    }
}
