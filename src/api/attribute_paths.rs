//! The parts of a request that a program reads.
//!
//! The list comes from the program's slots, through which all bytecode reads the request. A query or
//! a computed key reads the slot that it starts from, and so counts as reading that value whole.

use std::collections::BTreeMap;
use std::fmt;

use crate::Program;
use crate::base::table::{Id, SlotId};
use crate::frontends::paths::{FieldPath, RequestPaths};
use crate::vm::bytecode::slots::{Layout, Source};

/// A part of a request that a program reads. It displays as its keys, joined by dots.
///
/// ```
/// # #[cfg(feature = "sapl")] {
/// let program = lictor::Program::from_text("a.sapl", r#"policy "a" permit subject.age > 17"#)?;
/// let paths = Vec::from_iter(program.attribute_paths());
/// assert_eq!((paths[0].keys(), paths[0].is_read_whole()), (&["subject"][..], false));
/// assert_eq!((paths[1].to_string().as_str(), paths[1].is_read_whole()), ("subject.age", true));
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AttributePath<'a> {
    keys: Vec<&'a str>,
    is_read_whole: bool,
}

impl<'a> AttributePath<'a> {
    /// The keys that lead to the value from the root of the request's JSON, in the program's
    /// [`Format`](crate::Format). In SPDL's own format, the key after `attributes` is the `name`
    /// of an attribute.
    /// A request in that format may write its other keys in any letter case.
    pub fn keys(&self) -> &[&'a str] {
        &self.keys
    }

    /// Whether the value is needed with all that it contains.
    ///
    /// If not, an object here needs only the members that have paths of their own. Any other value
    /// here is still needed whole: a policy may look into an array's items, or parse a string.
    pub fn is_read_whole(&self) -> bool {
        self.is_read_whole
    }
}

impl fmt::Display for AttributePath<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.keys.join("."))
    }
}

impl Program {
    /// The parts of a request that the policies may read, and those that the
    /// [`Format`](crate::Format) requires. A request that is cut down to these parts gets the same
    /// decision, so a host need fetch no others. A later release may find that fewer are needed.
    ///
    /// The paths are sorted by their keys, and each one's parent is listed too, so they form a tree.
    pub fn attribute_paths(&self) -> impl Iterator<Item = AttributePath<'_>> {
        let (layout, format) = (&self.0.executable.code.layout, self.0.wire.paths);
        let has_principals = self.0.has(|language| language.has_principals);
        let principals = if has_principals { format.principals } else { &[] };
        let mut read =
            Vec::from_iter(format.required.iter().chain(principals).map(|it| it.to_vec()));
        for (id, slot) in layout.slots.iter() {
            if slot.is_read && !slot.is_read_for_members {
                read.extend(paths_of_slot(layout, id, format));
            }
        }
        let mut tree = BTreeMap::new();
        for keys in read {
            for length in 1..keys.len() {
                tree.entry(keys[..length].to_vec()).or_insert(false);
            }
            tree.insert(keys, true);
        }
        tree.into_iter().map(|(keys, is_read_whole)| AttributePath { keys, is_read_whole })
    }
}

/// The parts of the request that the value of `slot` comes from.
fn paths_of_slot<'a>(
    layout: &'a Layout,
    mut slot: SlotId,
    format: &RequestPaths,
) -> Vec<Vec<&'a str>> {
    let mut members = Vec::new();
    while let Source::Member { parent, key, .. } = &layout.slots[slot].source {
        members.insert(0, &**key);
        slot = *parent;
    }
    // A slot that is no field is worked out from other slots, which are marked as read themselves.
    match format.fields.get(slot.index()) {
        None => Vec::new(),
        Some(FieldPath::At(keys)) => vec![[keys, &members[..]].concat()],
        Some(FieldPath::From(paths)) => paths.iter().map(|keys| keys.to_vec()).collect(),
        Some(FieldPath::Gathers(keys)) => match members.first() {
            None => keys.iter().map(|key| vec![*key]).collect(),
            Some(first) if keys.contains(first) => vec![members],
            Some(_) => Vec::new(),
        },
    }
}
