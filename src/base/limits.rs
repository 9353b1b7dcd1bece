//! Every bound on what a policy or a request may cost.

/// The ceiling of [`Limits::nesting`], and how deep the machine follows sets and slots. It protects
/// the native stack: at this depth a debug build still fits a 2 MiB thread.
pub(crate) const NESTING: usize = 200;

/// How deep a computed value may nest: room for a literal around a part of the request.
pub(crate) const VALUE_NESTING: usize = 2 * NESTING;

/// The ceiling of [`Limits::store_bytes`], so that every offset and id fits 32 bits with room over.
pub(crate) const STORE_BYTES: usize = 1 << 30;

/// How many times [`Limits::store_bytes`] a bundle may be, with the bytecode beside its sources.
pub(crate) const BUNDLE_GROWTH: usize = 64;

/// The ceiling of [`Limits::request_bytes`], which holds also where no program is at hand.
pub(crate) const REQUEST_BYTES: usize = 64 << 20;

/// The floor of [`Limits::decimal_digits`]. Arithmetic within 128 bits does not count its digits.
const FEWEST_DIGITS: usize = 100;

/// The most zeros with which a decimal is padded before it is written with an exponent.
#[cfg_attr(not(all_languages), allow(dead_code, reason = "not every language needs it"))]
pub(crate) const DECIMAL_PADDING: usize = 1000;

/// How many errors one load reports, and how many warnings. The others are only counted.
pub(crate) const DIAGNOSTICS: usize = 1000;

/// How deep the groups of a pattern may nest.
#[cfg_attr(not(all_languages), allow(dead_code, reason = "not every language needs it"))]
pub(crate) const PATTERN_NESTING: usize = 100;

/// How deep the optional parts of a date's layout may nest.
#[cfg(feature = "peel")]
pub(crate) const LAYOUT_NESTING: usize = 16;

/// A scratch arena that one outsized request grew past this is freed, not kept.
pub(crate) const RETAINED_ARENA_BYTES: usize = 16 << 20;

/// How many words and punctuation marks the text of a jq or JMESPath query may have.
#[cfg(feature = "queries")]
pub(crate) const QUERY_TOKENS: usize = 4096;

/// How many parts of a jq program or of a schema may be under way, one inside the other.
#[cfg(feature = "queries")]
pub(crate) const QUERY_RECURSION: usize = 2048;

/// How deep the groups of a pattern in jq may nest. It compiles within the stack's spare room.
#[cfg(feature = "queries")]
pub(crate) const QUERY_PATTERN_NESTING: u32 = 32;

/// How deep the JSON of a schema may nest, and how long a chain of subschemas one value may meet.
#[cfg(feature = "queries")]
pub(crate) const SCHEMA_NESTING: usize = 64;

/// How many subschemas a schema may apply to one value, counting each as often as it is reached.
#[cfg(feature = "queries")]
pub(crate) const SCHEMA_FAN_OUT: usize = 100_000;

/// How many finders one subscription may follow. A filter can use one for each item of an array.
#[cfg(feature = "streams")]
pub(crate) const FOLLOWED_FINDERS: usize = 1000;

/// The longest reply of a function's webhook.
#[cfg(all(feature = "remote", feature = "spdl"))]
pub(crate) const WEBHOOK_REPLY_BYTES: usize = 1 << 20;

/// The longest event that the remote client takes from a service.
#[cfg(all(feature = "remote", feature = "sapl"))]
pub(crate) const EVENT_BYTES: usize = 16 << 20;

/// Bounds on policies, on requests and on what one decision may cost. Policies or JSON that pass
/// one are refused, and a decision that passes one is indeterminate.
///
/// ```
/// let limits = lictor::Limits::default().steps(100_000);
/// let loader = lictor::Loader::new().limits(limits);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    pub(crate) steps: usize,
    pub(crate) arena_bytes: usize,
    pub(crate) pattern_bytes: usize,
    pub(crate) backtracking: usize,
    pub(crate) store_bytes: usize,
    pub(crate) request_bytes: usize,
    pub(crate) nesting: usize,
    pub(crate) chain_length: usize,
    pub(crate) decimal_digits: usize,
    pub(crate) output_bytes: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self::DEFAULT
    }
}

impl Limits {
    pub(crate) const DEFAULT: Self = Self {
        steps: 50_000_000,
        arena_bytes: 64 << 20,
        pattern_bytes: 32 << 20,
        backtracking: 250_000,
        store_bytes: STORE_BYTES,
        request_bytes: 16 << 20,
        nesting: NESTING,
        chain_length: 1_000_000,
        decimal_digits: 1000,
        output_bytes: 64 << 20,
    };

    /// The steps of one decision. An instruction is one step, and an operation pays more for each
    /// item or stretch of text that it goes through. Default: 50,000,000.
    #[must_use]
    pub const fn steps(self, steps: usize) -> Self {
        Self { steps, ..self }
    }

    /// The bytes of the values that one decision may compute. Default: 64 MiB.
    #[must_use]
    pub const fn arena_bytes(self, arena_bytes: usize) -> Self {
        Self { arena_bytes, ..self }
    }

    /// The size of one compiled regular expression. Default: 32 MiB.
    #[must_use]
    pub const fn pattern_bytes(self, pattern_bytes: usize) -> Self {
        Self { pattern_bytes, ..self }
    }

    /// How often one match may backtrack. Only patterns with look-around, back-references and the
    /// like backtrack at all. Default: 250,000.
    #[must_use]
    pub const fn backtracking(self, backtracking: usize) -> Self {
        Self { backtracking, ..self }
    }

    /// The text of all the files of a store, and so of any one. Default, and at most: 1 GiB.
    #[must_use]
    pub const fn store_bytes(self, store_bytes: usize) -> Self {
        Self { store_bytes: at_most(store_bytes, STORE_BYTES), ..self }
    }

    /// The JSON of one request. Default: 16 MiB. At most: 64 MiB.
    #[must_use]
    pub const fn request_bytes(self, request_bytes: usize) -> Self {
        Self { request_bytes: at_most(request_bytes, REQUEST_BYTES), ..self }
    }

    /// How deep expressions, references and the JSON of policies and requests may nest. Default,
    /// and at most: 200.
    #[must_use]
    pub const fn nesting(self, nesting: usize) -> Self {
        Self { nesting: at_most(nesting, NESTING), ..self }
    }

    /// The operands of one chain, such as `a && b && c` or `a + b + c`, and the pairs of a
    /// principal and a role in one statement. Default: 1,000,000.
    #[must_use]
    pub const fn chain_length(self, chain_length: usize) -> Self {
        Self { chain_length, ..self }
    }

    /// The significant digits that exact arithmetic takes or gives. Its steps are quadratic in
    /// them. Default: 1,000. At least: 100.
    #[must_use]
    pub const fn decimal_digits(self, digits: usize) -> Self {
        Self { decimal_digits: if digits < FEWEST_DIGITS { FEWEST_DIGITS } else { digits }, ..self }
    }

    /// The JSON of the obligations, advice, transformed resources and `data` that the policies of
    /// one decision give. A fraction or a date counts as the longest that it could be. Default: 64 MiB.
    #[must_use]
    pub const fn output_bytes(self, output_bytes: usize) -> Self {
        Self { output_bytes, ..self }
    }
}

const fn at_most(value: usize, ceiling: usize) -> usize {
    if value > ceiling { ceiling } else { value }
}
