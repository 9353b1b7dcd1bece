//! An index that a host can put in front of an engine that scans all its policies.

use anyhow::Result;
use foldhash::HashMap;

/// For each key, something made from only the policies that can apply to it.
pub struct Slices<T> {
    named: HashMap<String, T>,
    /// For a key that no policy names.
    other: T,
}

impl<T> Slices<T> {
    /// `keys` gives the keys to which a policy applies, or `None` if it applies to all.
    pub fn new<Policy: Copy>(
        policies: impl IntoIterator<Item = Policy>,
        keys: impl Fn(Policy) -> Option<Vec<String>>,
        make: impl Fn(Vec<Policy>) -> Result<T>,
    ) -> Result<Self> {
        let (mut groups, mut general) = (HashMap::<_, Vec<_>>::default(), Vec::new());
        for policy in policies {
            let Some(keys) = keys(policy) else {
                general.push(policy);
                continue;
            };
            for key in keys {
                groups.entry(key).or_default().push(policy);
            }
        }
        let named = (groups.into_iter())
            .map(|(key, own)| Ok((key, make([&general[..], &own].concat())?)))
            .collect::<Result<_>>()?;
        Ok(Self { named, other: make(general)? })
    }

    pub fn get(&self, key: &str) -> &T {
        self.named.get(key).unwrap_or(&self.other)
    }
}
