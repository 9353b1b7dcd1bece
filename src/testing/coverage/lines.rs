//! Coverage line by line, as reports show it.

use std::collections::BTreeMap;

use super::{File, Item, Kind, Place, Ratio};
use crate::api::explain::one_line;

/// The sets, policies and conditions that start on one line.
#[derive(Default)]
pub(super) struct Line<'a> {
    pub(super) items: Vec<(Place, &'a Item)>,
}

impl File {
    /// Groups the file's items by the line on which they start, numbered from 1.
    pub(super) fn lines(&self) -> BTreeMap<usize, Line<'_>> {
        let mut lines = BTreeMap::<_, Line<'_>>::new();
        for (place, item) in &self.items {
            lines.entry(self.line_of(place.start)).or_default().items.push((*place, item));
        }
        lines
    }

    pub(super) fn line_of(&self, offset: u32) -> usize {
        self.source.line(offset as usize).0
    }

    /// Describes the uncovered part of an item, or returns `None` if it is fully covered.
    pub(super) fn gap(&self, place: Place, item: &Item) -> Option<String> {
        let lack = match (place.kind, item.held > 0, item.failed > 0) {
            (Kind::Set, false, _) => "set never matched",
            (Kind::Policy, false, _) => "policy never applied",
            (Kind::Condition, false, false) => "never true or false",
            (Kind::Condition, false, true) => "never true",
            (Kind::Condition, true, false) => "never false",
            _ => return None,
        };
        let text = self.source.text.get(place.start as usize..place.end as usize);
        Some(format!("{lack}: {}", one_line(item.name.as_deref().or(text).unwrap_or_default())))
    }
}

impl<'a> Line<'a> {
    /// Returns the hit count of the line's least exercised item, so that a line is covered only if
    /// all its items are.
    pub(super) fn hits(&self) -> u64 {
        self.items.iter().map(|(_, item)| item.held + item.failed).min().unwrap_or(0)
    }

    pub(super) fn conditions(&self) -> impl Iterator<Item = &'a Item> {
        self.items.iter().filter(|(place, _)| place.kind == Kind::Condition).map(|(_, item)| *item)
    }

    pub(super) fn branches(&self) -> Ratio {
        let ratios = self.conditions().map(|item| item.ratio(Kind::Condition));
        ratios.fold(Ratio::default(), Ratio::plus)
    }

    /// Returns the combined coverage of all items on the line.
    pub(super) fn ratio(&self) -> Ratio {
        let ratios = self.items.iter().map(|(place, item)| item.ratio(place.kind));
        ratios.fold(Ratio::default(), Ratio::plus)
    }
}
