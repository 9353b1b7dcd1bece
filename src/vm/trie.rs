//! A radix trie, to find every stored prefix (or suffix) of a text in one walk.

use super::table::{Stretch, narrow};

/// The end of a text at which a trie's keys sit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum End {
    Front,
    Back,
}

#[derive(Clone, Debug)]
pub(crate) struct Trie {
    pub(crate) end: End,
    /// Breadth first from the root, so that the children of a node are adjacent.
    nodes: Vec<Node>,
    /// For each node, the byte that leads to it. Apart from the nodes, for a compact search.
    leads: Vec<u8>,
    labels: Vec<u8>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Node {
    /// The bytes that must follow the lead.
    label: Stretch,
    children: Stretch,
    /// Empty where no key ends here.
    value: Stretch,
}

impl Trie {
    /// The keys must differ from each other.
    pub(crate) fn new<'k>(end: End, entries: impl Iterator<Item = (&'k [u8], Stretch)>) -> Self {
        let mut entries: Vec<_> = entries.map(|(key, value)| (end.orient(key), value)).collect();
        entries.sort_unstable();
        let mut trie = Self { end, nodes: Vec::new(), leads: vec![0], labels: Vec::new() };
        let mut pending = vec![(entries.as_slice(), 0)];
        while let Some(&(group, depth)) = pending.get(trie.nodes.len()) {
            let mut node = Node::default();
            if let (Some((first, value)), Some((last, _))) = (group.first(), group.last()) {
                let shared = first[depth..].iter().zip(&last[depth..]).take_while(|(a, b)| a == b);
                node.label = Stretch::append(&mut trie.labels, shared.map(|(byte, _)| *byte));
                let depth = depth + node.label.range().len();
                let ends_here = first.len() == depth;
                if ends_here {
                    node.value = *value;
                }
                node.children.start = narrow(pending.len());
                let longer = &group[usize::from(ends_here)..];
                for branch in longer.chunk_by(|a, b| a.0[depth] == b.0[depth]) {
                    trie.leads.push(branch[0].0[depth]);
                    pending.push((branch, depth + 1));
                }
                node.children.end = narrow(pending.len());
            }
            trie.nodes.push(node);
        }
        trie
    }

    /// Calls `visit` with the value of each key that `text` starts (or ends) with.
    #[inline]
    pub(crate) fn find<E>(
        &self,
        text: &[u8],
        visit: impl FnMut(Stretch) -> Result<(), E>,
    ) -> Result<(), E> {
        match self.end {
            End::Front => self.walk(text.iter(), visit),
            End::Back => self.walk(text.iter().rev(), visit),
        }
    }

    fn walk<'t, E>(
        &self,
        mut text: impl Iterator<Item = &'t u8>,
        mut visit: impl FnMut(Stretch) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut node = &self.nodes[0];
        while node.label.of(&self.labels).iter().all(|byte| text.next() == Some(byte)) {
            if !node.value.is_empty() {
                visit(node.value)?;
            }
            let leads = node.children.of(&self.leads);
            match text.next().and_then(|byte| leads.iter().position(|lead| lead == byte)) {
                Some(child) => node = &self.nodes[node.children.start as usize + child],
                None => break,
            }
        }
        Ok(())
    }

    pub(crate) fn values(&self) -> Vec<Stretch> {
        self.nodes.iter().map(|node| node.value).filter(|value| !value.is_empty()).collect()
    }

    /// The keys and their values, in order.
    pub(crate) fn entries(&self) -> Vec<(Vec<u8>, Stretch)> {
        let mut entries = Vec::new();
        let mut pending = vec![(0, Vec::new())];
        while let Some((position, mut key)) = pending.pop() {
            let node = &self.nodes[position];
            key.extend(node.label.of(&self.labels));
            let extended = |child: usize| (child, [&key[..], &[self.leads[child]]].concat());
            pending.extend(node.children.range().rev().map(extended));
            if !node.value.is_empty() {
                entries.push((self.end.orient(&key), node.value));
            }
        }
        entries
    }
}

impl End {
    fn orient(self, key: &[u8]) -> Vec<u8> {
        match self {
            Self::Front => key.to_vec(),
            Self::Back => key.iter().rev().copied().collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const KEYS: [&str; 6] = ["", "a", "ab", "abab", "b", "bab"];

    #[test]
    fn a_walk_finds_exactly_the_keys_at_its_end() {
        let value = |position| Stretch { start: narrow(position), end: narrow(position + 1) };
        for end in [End::Front, End::Back] {
            let entries = KEYS.iter().enumerate().map(|(at, key)| (key.as_bytes(), value(at)));
            let trie = Trie::new(end, entries);
            assert_eq!(trie.entries().len(), KEYS.len());
            for text in ["", "a", "aba", "abab", "ababa", "bab", "cab", "ba"] {
                let mut found = Vec::new();
                let walked = trie.find::<()>(text.as_bytes(), |value| {
                    found.push(KEYS[value.start as usize]);
                    Ok(())
                });
                found.sort_unstable();
                let at_end = |key: &&str| match end {
                    End::Front => text.starts_with(key),
                    End::Back => text.ends_with(key),
                };
                assert_eq!((walked, found), (Ok(()), KEYS.into_iter().filter(at_end).collect()));
            }
        }
    }
}
