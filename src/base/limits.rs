//! Every bound on what a policy or a request may cost.

/// The maximum for [`Limits::nesting`], and for how deeply the VM recurses into sets and slots. It
/// protects the native stack: at this depth a debug build still fits a 2 MiB thread.
pub(crate) const NESTING: usize = 200;

/// How deep a computed value may nest. This leaves room for a literal that wraps part of the
/// request.
pub(crate) const VALUE_NESTING: usize = 2 * NESTING;

/// The maximum for [`Limits::store_bytes`], so that every offset and id fits easily in 32 bits.
pub(crate) const STORE_BYTES: usize = 1 << 30;

/// The maximum size of a bundle, as a multiple of [`Limits::store_bytes`]. A bundle holds bytecode
/// as well as sources.
pub(crate) const BUNDLE_GROWTH: usize = 64;

/// The maximum for [`Limits::request_bytes`]. It also applies to requests built without a program.
pub(crate) const REQUEST_BYTES: usize = 64 << 20;

/// The minimum for [`Limits::decimal_digits`]. Arithmetic that fits in 128 bits does not check that
/// limit.
const MIN_DIGITS: usize = 100;

/// The most zeros with which a decimal is padded before it is written with an exponent.
#[cfg_attr(not(all_languages), allow(dead_code, reason = "not every language needs it"))]
pub(crate) const DECIMAL_PADDING: usize = 1000;

/// The maximum number of errors, and separately of warnings, that one load reports. Further ones
/// are only counted.
pub(crate) const DIAGNOSTICS: usize = 1000;

/// How deep the groups of a pattern may nest.
#[cfg_attr(not(all_languages), allow(dead_code, reason = "not every language needs it"))]
pub(crate) const PATTERN_NESTING: usize = 100;

/// How deep the optional parts of a date's layout may nest.
#[cfg(feature = "peel")]
pub(crate) const LAYOUT_NESTING: usize = 16;

/// A scratch arena that has grown beyond this size is freed instead of reused.
pub(crate) const RETAINED_ARENA_BYTES: usize = 16 << 20;

/// The maximum number of tokens in a jq or JMESPath query.
#[cfg(feature = "queries")]
pub(crate) const QUERY_TOKENS: usize = 4096;

/// The maximum recursion depth when evaluating a jq program or a schema.
#[cfg(feature = "queries")]
pub(crate) const QUERY_RECURSION: usize = 2048;

/// How deep the groups of a regex in jq may nest. Compiling the regex must fit in the remaining
/// native stack.
#[cfg(feature = "queries")]
pub(crate) const QUERY_PATTERN_NESTING: u32 = 32;

/// How deep a schema's JSON may nest, and the longest chain of subschemas that may apply to one
/// value.
#[cfg(feature = "queries")]
pub(crate) const SCHEMA_NESTING: usize = 64;

/// How many subschemas a schema may apply to one value, counting each as often as it is reached.
#[cfg(feature = "queries")]
pub(crate) const SCHEMA_FAN_OUT: usize = 100_000;

/// How many finders one subscription may subscribe to. A filter can use one for each item of an
/// array.
#[cfg(feature = "streams")]
pub(crate) const FOLLOWED_FINDERS: usize = 1000;

/// The maximum size of a reply from a function's webhook.
#[cfg(all(feature = "remote", feature = "spdl"))]
pub(crate) const WEBHOOK_REPLY_BYTES: usize = 1 << 20;

/// The maximum size of an event that the remote client accepts from a service.
#[cfg(all(feature = "remote", feature = "sapl"))]
pub(crate) const EVENT_BYTES: usize = 16 << 20;

/// Limits on policies, on requests and on the cost of one decision. Policies or JSON that exceed a
/// limit are rejected, and a decision that exceeds one is indeterminate.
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

    /// Limits the steps of one decision. An instruction costs one step, and an operation costs more
    /// for each item or chunk of a string that it processes. Default: 50,000,000.
    #[must_use]
    pub const fn steps(self, steps: usize) -> Self {
        Self { steps, ..self }
    }

    /// Limits the total size in bytes of the values that one decision computes. Default: 64 MiB.
    #[must_use]
    pub const fn arena_bytes(self, arena_bytes: usize) -> Self {
        Self { arena_bytes, ..self }
    }

    /// Limits the size of one compiled regular expression. Default: 32 MiB.
    #[must_use]
    pub const fn pattern_bytes(self, pattern_bytes: usize) -> Self {
        Self { pattern_bytes, ..self }
    }

    /// Limits how often one match may backtrack. Only patterns with look-around, back-references
    /// and the like backtrack at all. Default: 250,000.
    #[must_use]
    pub const fn backtracking(self, backtracking: usize) -> Self {
        Self { backtracking, ..self }
    }

    /// Limits the total size of a store's files, and so of any one file. Default and maximum: 1
    /// GiB.
    #[must_use]
    pub const fn store_bytes(self, store_bytes: usize) -> Self {
        Self { store_bytes: at_most(store_bytes, STORE_BYTES), ..self }
    }

    /// Limits the size of one request's JSON. Default: 16 MiB. Maximum: 64 MiB.
    #[must_use]
    pub const fn request_bytes(self, request_bytes: usize) -> Self {
        Self { request_bytes: at_most(request_bytes, REQUEST_BYTES), ..self }
    }

    /// Limits the nesting depth of expressions, references and the JSON of policies and requests.
    /// Default and maximum: 200.
    #[must_use]
    pub const fn nesting(self, nesting: usize) -> Self {
        Self { nesting: at_most(nesting, NESTING), ..self }
    }

    /// Limits the number of operands in one chain, such as `a && b && c` or `a + b + c`, and the
    /// number of principal-role pairs in one statement. Default: 1,000,000.
    #[must_use]
    pub const fn chain_length(self, chain_length: usize) -> Self {
        Self { chain_length, ..self }
    }

    /// Limits the significant digits in the operands and results of exact arithmetic, whose cost in
    /// steps is quadratic in the digits. Default: 1,000. Minimum: 100.
    #[must_use]
    pub const fn decimal_digits(self, digits: usize) -> Self {
        Self { decimal_digits: if digits < MIN_DIGITS { MIN_DIGITS } else { digits }, ..self }
    }

    /// Limits the JSON size of the obligations, advice, transformed resources and `data` that one
    /// decision produces. A fraction or a date counts at its greatest possible length. Default: 64
    /// MiB.
    #[must_use]
    pub const fn output_bytes(self, output_bytes: usize) -> Self {
        Self { output_bytes, ..self }
    }
}

const fn at_most(value: usize, ceiling: usize) -> usize {
    if value > ceiling { ceiling } else { value }
}
