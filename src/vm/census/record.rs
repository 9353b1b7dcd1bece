//! Collects a thread's census events, and reports which kinds never occurred.

use std::cell::RefCell;
use std::collections::HashSet;
use std::mem::discriminant;

use foldhash::fast::FixedState;
use serde::de::DeserializeOwned;

use super::Event;
use crate::base::shortcuts::{Shortcut, take_used};
use crate::builtins::Relation;
use crate::value::TypeSet;
use crate::vm::bytecode::index::Probe;
use crate::vm::bytecode::prefilter::Predicate;

thread_local!(static OPEN: RefCell<Option<Census>> = const { RefCell::new(None) });

pub(super) fn add(event: Event) {
    // This fails only during thread shutdown, when no census is open.
    let _ = OPEN.try_with(|open| open.borrow_mut().as_mut().map(|it| it.0.insert(plain(event))));
}

/// Normalises an event, so that type guards which differ only in allowing undefined count as one
/// kind.
fn plain(event: Event) -> Event {
    match event {
        Event::Guard { types, holds } => {
            Event::Guard { types: types.without(TypeSet::UNDEFINED), holds }
        }
        _ => event,
    }
}

/// The shortcuts, probes, guards and checks that some work has used. Without debug assertions
/// nothing is counted.
#[derive(Debug, Default)]
pub struct Census(HashSet<Event, FixedState>);

impl Census {
    /// Runs `work`, and records every event that it causes on this thread.
    pub fn count<T>(&mut self, work: impl FnOnce() -> T) -> T {
        OPEN.set(Some(std::mem::take(self)));
        take_used().for_each(drop);
        let result = work();
        *self = OPEN.take().unwrap_or_default();
        self.0.extend(take_used().map(Event::Shortcut));
        result
    }

    /// Whether the shortcut was taken.
    pub fn has(&self, shortcut: Shortcut) -> bool {
        self.0.contains(&Event::Shortcut(shortcut))
    }

    /// Returns a description of each possible kind of event, and whether it has occurred.
    pub fn kinds(&self) -> Vec<(String, bool)> {
        let shortcuts =
            Shortcut::ALL.iter().map(|it| (format!("shortcut {it:?}"), Event::Shortcut(*it)));
        let probes = variants::<Probe>()
            .map(|it| (format!("probe {}", name(it)), Event::Probe(discriminant(&it))));
        let all = shortcuts.chain(probes).chain(self.guards()).chain(checks());
        all.map(|(name, event)| (name, self.0.contains(&event))).collect()
    }

    /// Returns the type guard events to expect: for the types that relations need, for a boolean,
    /// for a required attribute, and for any other guard that occurred.
    fn guards(&self) -> impl Iterator<Item = (String, Event)> {
        let needed = nested_variants::<Relation>()
            .flat_map(|relation| {
                [None, Some(TypeSet::TEXT)].map(|known| relation.safe_types(known))
            })
            .flatten()
            .flat_map(<[TypeSet; 2]>::from);
        let met = self.0.iter().filter_map(|event| match event {
            Event::Guard { types, .. } => Some(*types),
            _ => None,
        });
        let all = needed.chain(met).chain([TypeSet::BOOL, TypeSet::ANY]);
        let all =
            std::collections::BTreeSet::from_iter(all.map(|it| it.without(TypeSet::UNDEFINED)));
        all.into_iter().flat_map(|types| {
            [(true, "holds"), (false, "fails")].map(|(holds, verb)| {
                (format!("guard for {types} {verb}"), Event::Guard { types, holds })
            })
        })
    }
}

fn checks() -> impl Iterator<Item = (String, Event)> {
    let results = [(Some(true), "passes"), (Some(false), "fails"), (None, "has no answer")];
    let all = variants::<Predicate>().flat_map(move |it| results.map(|result| (it, result)));
    all.filter(|check| !matches!(check, (Predicate::IsText, (Some(false), _)))).map(
        |(predicate, (passes, verb))| {
            let event = Event::Check { predicate: discriminant(&predicate), passes };
            (format!("check {} {verb}", name(predicate)), event)
        },
    )
}

/// Returns one value of each variant of an enum, so that no list has to be kept in sync with the
/// enum. Each is decoded by postcard from the variant's number followed by zeros for its fields.
fn variants<T: DeserializeOwned>() -> impl Iterator<Item = T> {
    VARIANT_NUMBERS.filter_map(|variant| decode(variant, 0))
}

/// [`variants`], and for a variant that holds an enum, each variant of that. Some come many times.
fn nested_variants<T: DeserializeOwned>() -> impl Iterator<Item = T> {
    let outer = VARIANT_NUMBERS.filter(|outer| decode::<T>(*outer, 0).is_some());
    outer.flat_map(|outer| VARIANT_NUMBERS.filter_map(move |inner| decode(outer, inner)))
}

const VARIANT_NUMBERS: std::ops::Range<u8> = 0..128;

fn decode<T: DeserializeOwned>(variant: u8, first_field: u8) -> Option<T> {
    let mut bytes = [0; 64];
    bytes[..2].copy_from_slice(&[variant, first_field]);
    postcard::from_bytes(&bytes).ok()
}

fn name(variant: impl std::fmt::Debug) -> String {
    format!("{variant:?}").chars().take_while(char::is_ascii_alphanumeric).collect()
}
