//! The outcomes of rules and sets, and the algorithms that combine them.

use serde::{Deserialize, Serialize};

use crate::value::Value;

/// What the policies say about a request. Only [`Outcome::Permit`] grants access.
///
/// ```
/// # #[cfg(feature = "spdl")] {
/// let program = lictor::Program::from_text("rules.spdl", "grant user ann read doc")?;
/// let outcome = program.decide_json(b"{}", &mut lictor::Scratch::new())?.outcome();
/// assert_eq!(outcome, lictor::Outcome::NotApplicable);
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Outcome {
    /// The request is allowed.
    Permit,
    /// A policy forbids the request.
    Deny,
    /// No policy applies.
    NotApplicable,
    /// An error or an unavailable value prevented the policies from deciding.
    Indeterminate,
    /// Indeterminate, where the outcome could have been a permit but not a denial. Only PEEL makes
    /// this distinction.
    IndeterminatePermit,
    /// Indeterminate, where the outcome could have been a denial but not a permit. Only PEEL makes
    /// this distinction.
    IndeterminateDeny,
}

/// Serialises an outcome, for `#[serde(with)]`. A derive would make the saved form part of the
/// public API.
pub(crate) mod saved {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    use super::Outcome;

    pub(crate) fn serialize<S: Serializer>(outcome: &Outcome, to: S) -> Result<S::Ok, S::Error> {
        to.serialize_u8(*outcome as u8)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Outcome, D::Error> {
        let outcome = Outcome::ALL.get(usize::from(u8::deserialize(from)?));
        outcome.copied().ok_or_else(|| D::Error::custom("no outcome"))
    }
}

use Outcome::{Deny, Indeterminate, IndeterminateDeny, IndeterminatePermit, NotApplicable, Permit};

impl Outcome {
    pub(crate) const ALL: [Self; 6] =
        [Permit, Deny, NotApplicable, Indeterminate, IndeterminatePermit, IndeterminateDeny];

    /// Returns the outcome as a bytecode value: its index in [`Self::ALL`].
    pub(crate) fn value(self) -> Value<'static> {
        Value::Integer(self as i64)
    }

    pub(crate) fn of(value: Value<'_>) -> Self {
        let position = value.as_integer().and_then(|position| usize::try_from(position).ok());
        position.and_then(|position| Self::ALL.get(position).copied()).unwrap_or(Indeterminate)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Outcomes(u8);

impl Outcomes {
    pub(crate) const NONE: Self = Self(0);
    pub(crate) const APPLICABLE: Self = Self(!(1 << NotApplicable as u8));

    pub(crate) fn of(outcomes: &[Outcome]) -> Self {
        outcomes.iter().copied().fold(Self::NONE, Self::with)
    }

    #[cfg_attr(not(all_languages), allow(dead_code, reason = "not every language needs it"))]
    pub(crate) fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    #[inline]
    pub(crate) fn with(self, outcome: Outcome) -> Self {
        Self(self.0 | 1 << outcome as u8)
    }

    #[inline]
    pub(crate) fn has(self, outcome: Outcome) -> bool {
        self.0 >> outcome as u8 & 1 == 1
    }
}

/// How a set combines the outcomes of its rules. Every algorithm ignores rules that are not
/// applicable, which is what lets the index skip them.
///
/// Two permits *conflict* if one of them transforms the resource. Conflicting permits do not count
/// as a permit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Algorithm {
    /// The first applicable rule's outcome, but indeterminate if any rule that ran is
    /// indeterminate.
    First,
    /// The first permit or denial. If there is neither, indeterminate if any rule is indeterminate.
    FirstDecisive,
    /// Like `FirstDecisive`, but indeterminate if any applicable rule follows that permit or
    /// denial. The set stops at a second permit or denial.
    OnlyDecisive,
    /// The outcome of the only applicable rule. Indeterminate if a second rule applies, or if any
    /// rule is indeterminate.
    OnlyOne,
    DenyOverrides,
    PermitOverrides,
    /// A permit if any rule permits, and otherwise a denial.
    DenyUnlessPermit,
    /// A denial if any rule denies or permits conflict, and otherwise a permit.
    PermitUnlessDeny,
    /// The given outcome if any rule has it. Otherwise the opposite outcome, provided that no rule
    /// is indeterminate. From the first indeterminate rule on, the set stops at any outcome other
    /// than [`Outcome::IndeterminatePermit`].
    StrictlyUnless(#[serde(with = "saved")] Outcome),
    /// Keeps every applicable rule as a reason, whatever its outcome. Indeterminate if any rule is
    /// indeterminate.
    CollectAll,
}

/// The outcomes that a set has seen so far.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    seen: Outcomes,
    first: Option<Outcome>,
    pub(crate) count: u32,
    pub(crate) permits: u32,
    /// Whether the last outcome came after a permit or a denial.
    is_after_decision: bool,
}

impl Tally {
    #[inline]
    pub(crate) fn add(&mut self, outcome: Outcome) {
        self.is_after_decision = self.seen.has(Permit) || self.seen.has(Deny);
        self.seen = self.seen.with(outcome);
        self.first.get_or_insert(outcome);
        self.count += 1;
        self.permits += u32::from(outcome == Permit);
    }

    fn has_unknown(self) -> bool {
        [Indeterminate, IndeterminatePermit, IndeterminateDeny]
            .into_iter()
            .any(|it| self.seen.has(it))
    }

    /// XACML's overrides algorithm, in which `winner` overrides `loser`. Each is a pair of an
    /// outcome and its indeterminate form.
    #[inline]
    fn overrides(self, winner: (Outcome, Outcome), loser: (Outcome, Outcome)) -> Outcome {
        let has = |outcome| self.seen.has(outcome);
        if has(winner.0) {
            return winner.0;
        }
        if has(winner.1) && (has(loser.0) || has(loser.1)) {
            return Indeterminate;
        }
        [Indeterminate, winner.1, loser.0, loser.1]
            .into_iter()
            .find(|it| has(*it))
            .unwrap_or(NotApplicable)
    }
}

impl Algorithm {
    /// Returns the algorithm's result for a set with a single rule, indexed by that rule's outcome.
    pub(crate) fn alone(self) -> [Outcome; Outcome::ALL.len()] {
        Outcome::ALL.map(|outcome| {
            let mut tally = Tally::default();
            if outcome != NotApplicable {
                tally.add(outcome);
            }
            self.conclude(tally, false)
        })
    }

    /// Whether the algorithm can stop after the `outcome` just tallied. This is in addition to the
    /// set's own `stops`.
    #[inline]
    pub(crate) fn is_settled(self, tally: Tally, outcome: Outcome) -> bool {
        match self {
            // A later fault could only turn the denial into another outcome that is not a permit.
            Self::First => tally.count == 1 && outcome == Deny,
            Self::OnlyOne => tally.count > 1,
            Self::OnlyDecisive => tally.is_after_decision && matches!(outcome, Permit | Deny),
            Self::StrictlyUnless(_) => tally.has_unknown() && outcome != IndeterminatePermit,
            _ => false,
        }
    }

    #[inline]
    pub(crate) fn conclude(self, mut tally: Tally, conflict: bool) -> Outcome {
        const PERMITS: (Outcome, Outcome) = (Permit, IndeterminatePermit);
        const DENIALS: (Outcome, Outcome) = (Deny, IndeterminateDeny);
        if conflict {
            tally.seen = Outcomes(tally.seen.0 & !(1 << Permit as u8)).with(Indeterminate);
        }
        let has = |outcome| tally.seen.has(outcome);
        match self {
            Self::DenyOverrides => tally.overrides(DENIALS, PERMITS),
            Self::PermitOverrides => tally.overrides(PERMITS, DENIALS),
            Self::DenyUnlessPermit if has(Permit) => Permit,
            Self::DenyUnlessPermit => Deny,
            Self::PermitUnlessDeny if has(Deny) || conflict => Deny,
            Self::PermitUnlessDeny => Permit,
            Self::OnlyDecisive if tally.is_after_decision => Indeterminate,
            Self::FirstDecisive | Self::OnlyDecisive if has(Permit) => Permit,
            Self::FirstDecisive | Self::OnlyDecisive if has(Deny) => Deny,
            Self::StrictlyUnless(winner) if has(winner) => winner,
            Self::OnlyOne if tally.count > 1 => Indeterminate,
            Self::StrictlyUnless(_) if tally.has_unknown() => Indeterminate,
            Self::StrictlyUnless(Permit) => Deny,
            Self::StrictlyUnless(_) => Permit,
            _ if has(Indeterminate) => Indeterminate,
            Self::First
            | Self::FirstDecisive
            | Self::OnlyDecisive
            | Self::OnlyOne
            | Self::CollectAll => tally.first.unwrap_or(NotApplicable),
        }
    }
}
