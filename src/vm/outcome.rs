//! What a rule or a set of rules comes to, and how a set gets there.

/// What the policies say about a request. Only [`Outcome::Permit`] grants access.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Outcome {
    /// The request is allowed.
    Permit,
    /// A policy forbids the request.
    Deny,
    /// No policy applies.
    NotApplicable,
    /// An error kept the policies from deciding.
    Indeterminate,
}

/// How a set combines the outcomes of its rules. A rule that is not applicable changes nothing
/// under any of them, which is what lets the index leave such rules out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Algorithm {
    /// The first outcome other than not applicable.
    FirstApplicable,
    /// Runs every rule, and reports all that apply. Indeterminate if any rule is.
    Survey,
}

/// The outcomes that a set has seen so far.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally(u8);

impl Tally {
    #[inline]
    pub(crate) fn add(&mut self, outcome: Outcome) {
        self.0 |= 1 << outcome as u8;
    }

    /// The first of `ranking` that was seen.
    #[inline]
    fn best(self, ranking: &[Outcome]) -> Outcome {
        let seen = |outcome: &Outcome| self.0 >> *outcome as u8 & 1 == 1;
        ranking.iter().copied().find(seen).unwrap_or(Outcome::NotApplicable)
    }
}

impl Algorithm {
    /// Whether `outcome` is the set's outcome at once, with no look at later rules.
    #[inline]
    pub(crate) fn stops_at(self, outcome: Outcome) -> bool {
        match self {
            Self::FirstApplicable => outcome != Outcome::NotApplicable,
            Self::Survey => outcome == Outcome::Indeterminate,
        }
    }

    /// The outcome of a set that ran to its end.
    #[inline]
    pub(crate) fn conclude(self, tally: Tally) -> Outcome {
        match self {
            Self::FirstApplicable => Outcome::NotApplicable,
            Self::Survey => tally.best(&[Outcome::Deny, Outcome::Permit]),
        }
    }

    /// Whether a rule that came to `outcome` is among the reasons for the set's `result`.
    #[inline]
    pub(crate) fn credits(self, outcome: Outcome, result: Outcome) -> bool {
        outcome == result || self == Self::Survey && result != Outcome::Indeterminate
    }
}
