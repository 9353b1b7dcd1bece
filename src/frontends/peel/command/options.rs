//! The options of the language, and which commands use each.

use super::{Action, Combining, Command, Engine, Logic, Role};
use crate::builtins::peel::{Test, Type};
use crate::vm::bytecode::outcome::Outcome;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Key {
    Id,
    Version,
    Description,
    Labels,
    DateFormat,
    TimeFormat,
    DateTimeFormat,
    Type,
    Format,
    Source,
    /// The part of a store that a query runs on.
    Part,
    Minimum,
    Strategy,
    Priority,
    Modes,
    IsJson,
    Negate,
    IgnoreCase,
    SameFields,
    SameOrder,
    StrictCheck,
    Optimize,
    Lenient,
    IgnoreErrors,
    StrictEffect,
    SkipCache,
    RunChildActions,
    FaultOnAction,
    StrictUnless,
    FailOnMissing,
    FailOnExisting,
    FailOnNullSource,
    FailOnNullMerge,
    NullAsArray,
    RunAction,
}

/// Each option's name. From `isJson` on they are boolean.
pub(crate) const KEYS: [(&str, Key); 35] = [
    ("id", Key::Id),
    ("ver", Key::Version),
    ("desc", Key::Description),
    ("labels", Key::Labels),
    ("dateFormat", Key::DateFormat),
    ("timeFormat", Key::TimeFormat),
    ("dateTimeFormat", Key::DateTimeFormat),
    ("type", Key::Type),
    ("format", Key::Format),
    ("source", Key::Source),
    ("key", Key::Part),
    ("minimumConditions", Key::Minimum),
    ("actionExecutionStrategy", Key::Strategy),
    ("priority", Key::Priority),
    ("executionMode", Key::Modes),
    ("isJson", Key::IsJson),
    ("negateResult", Key::Negate),
    ("stringIgnoreCase", Key::IgnoreCase),
    ("fieldsStrictCheck", Key::SameFields),
    ("arrayOrderStrictCheck", Key::SameOrder),
    ("strictCheck", Key::StrictCheck),
    ("optimize", Key::Optimize),
    ("lenientConstraints", Key::Lenient),
    ("ignoreErrors", Key::IgnoreErrors),
    ("strictTargetEffect", Key::StrictEffect),
    ("skipCache", Key::SkipCache),
    ("runChildActions", Key::RunChildActions),
    ("indeterminateOnActionFail", Key::FaultOnAction),
    ("strictUnlessLogic", Key::StrictUnless),
    ("failOnMissingKey", Key::FailOnMissing),
    ("failOnExistingKey", Key::FailOnExisting),
    ("failOnNullSource", Key::FailOnNullSource),
    ("failOnNullMerge", Key::FailOnNullMerge),
    ("castNullSourceToArray", Key::NullAsArray),
    ("runAction", Key::RunAction),
];

pub(crate) const SOURCES: [&str; 4] = ["request", "subject", "environment", "data"];
pub(crate) const STRATEGIES: [&str; 4] =
    ["runAll", "untilSuccess", "stopOnFailure", "rollbackOnFailure"];
pub(crate) const MODES: [(&str, &[Outcome]); 4] = [
    ("onPermit", &[Outcome::Permit]),
    ("onDeny", &[Outcome::Deny]),
    ("onNotApplicable", &[Outcome::NotApplicable]),
    (
        "onIndeterminate",
        &[Outcome::Indeterminate, Outcome::IndeterminatePermit, Outcome::IndeterminateDeny],
    ),
];

impl Key {
    pub(crate) fn name(self) -> &'static str {
        KEYS[self as usize].0
    }

    pub(crate) fn is_boolean(self) -> bool {
        self as usize >= Self::IsJson as usize
    }

    /// The default of a boolean option.
    pub(crate) fn is_on_by_default(self) -> bool {
        matches!(self, Self::StrictCheck | Self::Lenient | Self::IgnoreErrors | Self::RunAction)
    }
}

impl Command {
    /// Whether the option means anything to this command.
    pub(crate) fn uses(self, key: Key) -> bool {
        use Test::{Contains, EndsWith, Equal, IsIn, Order, StartsWith};
        let is_policy = self.role() == Some(Role::Policy);
        let compares =
            matches!(self, Self::Atomic(Equal | StartsWith | EndsWith | Contains | IsIn));
        let typed =
            |literal| matches!(self, Self::Dynamic | Self::Value) || self == Self::Literal(literal);
        match key {
            Key::Id | Key::Version | Key::Description | Key::Labels => self.role().is_some(),
            Key::DateFormat => typed(Type::Date),
            Key::TimeFormat => typed(Type::Time),
            Key::DateTimeFormat => typed(Type::DateTime),
            Key::Type | Key::Format => {
                matches!(self, Self::Dynamic | Self::Value | Self::Action(Action::Merge))
            }
            Key::IsJson => self == Self::Literal(Type::Text),
            Key::Source => matches!(self, Self::Resolver(_)),
            Key::Part => matches!(self, Self::Resolver(Engine::JmesPath | Engine::Jq)),
            Key::Negate => matches!(self, Self::Atomic(_) | Self::Schema | Self::Composite(_)),
            Key::IgnoreCase => compares || matches!(self, Self::Atomic(Order(_))),
            Key::SameFields | Key::SameOrder => compares,
            Key::StrictCheck => {
                matches!(self, Self::Composite(Logic::Any | Logic::All | Logic::AtLeast))
            }
            Key::Minimum | Key::Optimize => self == Self::Composite(Logic::AtLeast),
            Key::Strategy | Key::Lenient | Key::IgnoreErrors => is_policy,
            Key::Priority => is_policy || matches!(self, Self::Member | Self::Act),
            Key::StrictEffect => matches!(self, Self::Rule(_)),
            Key::SkipCache | Key::RunChildActions | Key::FaultOnAction => {
                matches!(self, Self::Set(_))
            }
            Key::StrictUnless => {
                matches!(self, Self::Set(Combining::DenyUnlessPermit | Combining::PermitUnlessDeny))
            }
            Key::FailOnMissing => matches!(self, Self::Action(_)),
            Key::FailOnExisting | Key::FailOnNullSource => {
                matches!(self, Self::Action(action) if action != Action::Clear)
            }
            Key::FailOnNullMerge => self == Self::Action(Action::Merge),
            Key::NullAsArray => self == Self::Action(Action::Patch),
            Key::Modes => self == Self::Act,
            Key::RunAction => self == Self::Member,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::KEYS;

    #[test]
    fn the_keys_are_listed_in_the_order_of_their_variants() {
        assert!(KEYS.iter().map(|(_, key)| *key as usize).eq(0..KEYS.len()));
    }
}
