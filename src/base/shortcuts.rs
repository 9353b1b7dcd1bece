//! The optimisations, each with a switch of its own, so that tests can show that none changes an answer.
//!
//! Most switches act while policies load. The others act while a decision runs, and exist only in
//! an [instrumented](IS_INSTRUMENTED) build, so that they cost no other build anything.

use std::cell::Cell;

/// Whether this is a build for tests. Benchmarks have the feature too, but no debug assertions.
pub(crate) const IS_INSTRUMENTED: bool = cfg!(all(feature = "unstable-testing", debug_assertions));

macro_rules! shortcuts {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// An optimisation that tests can turn off.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
#[cfg_attr(not(all_languages), allow(dead_code, reason = "a language has shortcuts of its own"))]
        pub enum Shortcut {
            $($(#[$doc])* $name,)*
        }

        impl Shortcut {
            /// Every shortcut.
            #[cfg(feature = "unstable-testing")]
            pub const ALL: &[Self] = &[$(Self::$name),*];
        }
    };
}

shortcuts! {
    // In lowering.
    /// A path of constant keys is a slot, and not a series of look-ups.
    MemberSlots,
    /// A conversion of a slot is a slot too, and so runs once.
    DerivedSlots,
    /// A comparison of operands whose types are known needs no cast.
    TypedComparisons,

    // In the code.
    /// Whatever does not depend on the request is worked out at load.
    Folding,
    /// An eager junction skips the operands that cannot fault.
    LazyJunctions,
    /// `a == 1 || a == 2` is one search of a list.
    MergedEqualities,
    /// A long constant list is a hash set.
    HashedLists,
    /// One instruction loads, tests and branches.
    FusedInstructions,
    /// A route with one case compares, and needs no table.
    LoneRoutes,
    /// A pattern of literals and gaps needs no regex engine.
    WildcardPatterns,
    /// An anchored pattern with no choice to make needs no regex engine.
    ChainPatterns,

    // In the index.
    /// The whole index. Without it every rule is a candidate.
    Index,
    /// Rules are found by a slot's value.
    ValueIndex,
    /// Rules are found by the items of a slot's array.
    ItemIndex,
    /// Rules are found by the start of a slot's text.
    PrefixIndex,
    /// Rules are found by the end of a slot's text.
    SuffixIndex,
    /// Rules are found by a substring of a slot's text.
    InfixIndex,
    /// Rules are found by the subject's principals and roles.
    RoleIndex,
    /// Tests that could fault are indexed too, behind a check of kinds.
    Guards,
    /// A few cases are compared in turn, and need no table.
    InlineProbes,
    /// A few short strings are compared as machine words.
    WordProbes,
    /// A principal is compared by name, with no look at the role graph.
    NamedProbes,
    /// A leaf runs only the tests that the index has not made.
    Remainders,
    /// Equal remainders share one block.
    SharedBlocks,
    /// The index makes a block's first simple tests.
    Prefilters,
    /// A look-up whose key is known early is prefetched.
    Prefetch,

    // In the role graph.
    /// An unconditional grant is an edge, and not a rule.
    RoleEdges,
    /// All that a role leads to is kept as runs of numbers.
    RoleClosures,
    /// All that a role leads to is kept as a row of bits.
    RoleMatrix,
    /// A principal's entry holds its few direct roles.
    DirectRoles,

    // In the machine, and so switched only in an instrumented build.
    /// A member is first looked for where the last request had it.
    MemberHints,
    /// A wide object that is searched often gets a sorted key index.
    KeyIndexes,
    /// A conversion that would give its argument back is not called.
    SkippedConversions,
    /// The usual arithmetic is done in the loop itself.
    InlineArithmetic,
    /// Relations between the usual values have code of their own.
    InlineRelations,
    /// A block that is only an ending does not enter the loop.
    BareEndings,
    /// The outcome of a set with one candidate is looked up in a table.
    LoneCandidates,
    /// The index asks about a few roles in turn, and does not gather all that are held.
    RoleQuestions,
}

/// The shortcuts that are on, which by default are all.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Shortcuts {
    /// A bit for each [`Shortcut`].
    off: u64,
}

impl Shortcuts {
    #[cfg(feature = "unstable-testing")]
    pub(crate) fn without(self, shortcuts: &[Shortcut]) -> Self {
        Self { off: shortcuts.iter().fold(self.off, |off, shortcut| off | 1 << *shortcut as u8) }
    }

    /// Ask only where the shortcut would apply, as the census counts a yes as a use.
    #[inline]
    pub(crate) fn allow(self, shortcut: Shortcut) -> bool {
        let is_on = self.off >> shortcut as u8 & 1 == 0;
        if IS_INSTRUMENTED && is_on {
            USED.set(USED.get() | 1 << shortcut as u8);
        }
        is_on
    }
}

thread_local! {
    /// A bit for each shortcut that this thread has taken. Only an instrumented build sets any.
    static USED: Cell<u64> = const { Cell::new(0) };
}

/// Returns the shortcuts that this thread has taken since the last call.
#[cfg(feature = "unstable-testing")]
pub(crate) fn take_used() -> impl Iterator<Item = Shortcut> {
    let used = USED.take();
    Shortcut::ALL.iter().copied().filter(move |shortcut| used >> *shortcut as u8 & 1 == 1)
}

/// [`Shortcuts`] for a running decision. Unless the build is instrumented, this is empty.
#[derive(Clone, Copy, Default)]
pub(crate) struct MachineShortcuts([Shortcuts; IS_INSTRUMENTED as usize]);

impl MachineShortcuts {
    pub(crate) fn new(shortcuts: Shortcuts) -> Self {
        Self([shortcuts; IS_INSTRUMENTED as usize])
    }

    #[inline(always)]
    pub(crate) fn allow(self, shortcut: Shortcut) -> bool {
        !IS_INSTRUMENTED || self.0.first().is_none_or(|shortcuts| shortcuts.allow(shortcut))
    }
}
