//! A switch for each optimisation, so that tests can show that none of them changes an answer.
//!
//! Most switches apply while policies load. The others apply while a decision runs, and exist only
//! in an [instrumented](IS_INSTRUMENTED) build, so they cost nothing in other builds.

use std::cell::Cell;

/// Whether this is a test build. Benchmarks also enable `unstable-testing`, but without debug
/// assertions.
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
    /// A path of constant keys becomes one slot instead of a series of look-ups.
    MemberSlots,
    /// A conversion of a slot gets its own slot, so it runs only once.
    DerivedSlots,
    /// A comparison of operands whose types are known needs no cast.
    TypedComparisons,

    // In code generation.
    /// Expressions that do not depend on the request are evaluated at load time.
    Folding,
    /// An eager `and` or `or` short-circuits over the operands that cannot fault.
    LazyJunctions,
    /// `a == 1 || a == 2` becomes one search of a list.
    MergedEqualities,
    /// A long constant list becomes a hash set.
    HashedLists,
    /// One instruction loads, tests and branches.
    FusedInstructions,
    /// A route with one case uses a comparison instead of a table.
    LoneRoutes,
    /// A pattern of only literals and wildcards is matched without the regex engine.
    WildcardPatterns,
    /// An anchored pattern that never has to choose between alternatives is matched without the
    /// regex engine.
    ChainPatterns,

    // In the index.
    /// The whole index. Without it every rule is a candidate.
    Index,
    /// Rules are found by a slot's value.
    ValueIndex,
    /// Rules are found by the items of a slot's array.
    ItemIndex,
    /// Rules are found by a prefix of a slot's string.
    PrefixIndex,
    /// Rules are found by a suffix of a slot's string.
    SuffixIndex,
    /// Rules are found by a substring of a slot's string.
    InfixIndex,
    /// Rules are found by the subject's principals and roles.
    RoleIndex,
    /// Tests that could fault are indexed too, behind a type guard.
    Guards,
    /// A branch with few cases compares them one by one instead of using a table.
    InlineProbes,
    /// A few short strings are compared as machine words.
    WordProbes,
    /// A principal is compared by name, without consulting the role graph.
    NamedProbes,
    /// A candidate runs only its remainder: the clauses that the index has not already proven.
    Remainders,
    /// Equal remainders share one block.
    SharedBlocks,
    /// The simple tests at the start of a block are evaluated during the index walk.
    Prefilters,
    /// A look-up whose key is known early is prefetched.
    Prefetch,

    // In the role graph.
    /// An unconditional grant becomes a graph edge instead of a rule.
    RoleEdges,
    /// The roles reachable from each role are precomputed as ranges of vertex ids.
    RoleClosures,
    /// The roles reachable from each role are precomputed as a row of a bit matrix.
    RoleMatrix,
    /// A principal with few direct roles stores them inline in its table entry.
    DirectRoles,

    // In the VM, and so switchable only in an instrumented build.
    /// An object's member is first looked for at the position that it had in the previous request.
    MemberHints,
    /// A wide object that is searched often gets a sorted key index.
    KeyIndexes,
    /// A conversion that would return its argument unchanged is skipped.
    SkippedConversions,
    /// Common arithmetic is done directly in the dispatch loop.
    InlineArithmetic,
    /// Relations between common types of value have specialised fast paths.
    InlineRelations,
    /// A block that only decides, or only combines a set, bypasses the dispatch loop.
    BareEndings,
    /// The outcome of a set with one candidate is looked up in a table.
    LoneCandidates,
    /// A probe with few roles tests each in turn, instead of computing all the subject's roles.
    RoleQuestions,
}

/// The set of enabled shortcuts. All are enabled by default.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Shortcuts {
    /// A bit for each disabled [`Shortcut`].
    off: u64,
}

impl Shortcuts {
    #[cfg(feature = "unstable-testing")]
    pub(crate) fn without(self, shortcuts: &[Shortcut]) -> Self {
        Self { off: shortcuts.iter().fold(self.off, |off, shortcut| off | 1 << *shortcut as u8) }
    }

    /// Returns whether the shortcut is enabled. Call this only where the shortcut would apply,
    /// because the census counts `true` as a use.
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
