//! Narrows down which prefixes, or suffixes, of a text are worth looking up.
//!
//! The affixes themselves are cases of a hash table. Policies end theirs at a few lengths, mostly
//! on a separator, so one or two look-ups are left of a whole text. A trie in their place costs a
//! mispredicted branch and a cache miss at each fork.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::base::table::SwitchId;

/// The end of a text at which the affixes sit.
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
    /// Shortest first.
    cuts: Box<[Cut]>,
}

/// The affixes of one length.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Cut {
    length: usize,
    /// A bit for each byte that one of them has next to the cut, by [`EDGES`].
    edges: u64,
}

/// Punctuation and digits have numbers of their own, and letters share the rest.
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
        let cuts = cuts.into_iter().map(|(length, edges)| Cut { length, edges });
        Self { end, switch, cuts: cuts.collect() }
    }

    /// How many lengths a search may go through.
    #[inline]
    pub(crate) fn lengths(&self) -> usize {
        self.cuts.len()
    }

    /// Calls `visit` with each affix of `text` that may be among the keys. None that is is left out.
    #[inline(always)]
    pub(crate) fn search<'t, E>(
        &self,
        text: &'t str,
        mut visit: impl FnMut(&'t str) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut cuts = self.cuts.iter();
        loop {
            // Each end has a loop of its own, which is then a few instructions.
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
    fn next_cut(self, cuts: &mut std::slice::Iter<'_, Cut>, text: &str) -> Option<usize> {
        loop {
            let cut = cuts.next()?;
            if cut.edges >> self.edge(text, cut.length)? & 1 == 1 {
                return Some(cut.length);
            }
        }
    }

    /// A number below 64 for the innermost byte of the affix of that length, if the text has one.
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
