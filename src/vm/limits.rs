//! Every bound on what a policy or a request may cost.

/// How deep an expression, a JSON value or a chain of policy sets may nest. It is fixed because it
/// protects the native stack: at this depth a debug build still fits a 2 MiB thread.
pub(crate) const NESTING: usize = 200;

/// How deep a computed value may nest: room for a literal around a part of the request.
pub(crate) const VALUE_NESTING: usize = 2 * NESTING;

/// The most text that one store may hold, so that every offset and id fits 32 bits with room over.
pub(crate) const STORE_BYTES: usize = 1 << 30;

/// The most significant digits that exact arithmetic takes or gives. Its time is quadratic in them.
pub(crate) const DECIMAL_DIGITS: usize = 1000;

/// A scratch arena that one outsized request grew past this is freed, not kept.
pub(crate) const RETAINED_ARENA_BYTES: usize = 16 << 20;

/// How many words and punctuation marks the text of a jq or JMESPath query may have.
#[cfg(feature = "queries")]
pub(crate) const QUERY_TOKENS: usize = 4096;

/// How many parts of a jq program or of a schema may be under way, one inside the other.
#[cfg(feature = "queries")]
pub(crate) const QUERY_RECURSION: usize = 2048;

/// How deep the JSON of a schema may nest, and how long a chain of subschemas one value may meet.
#[cfg(feature = "queries")]
pub(crate) const SCHEMA_NESTING: usize = 64;

/// How many subschemas a schema may apply to one value, counting each as often as it is reached.
#[cfg(feature = "queries")]
pub(crate) const SCHEMA_FAN_OUT: usize = 100_000;

/// Bounds on what one decision may cost. Passing one is an error, never a permit.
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
}
