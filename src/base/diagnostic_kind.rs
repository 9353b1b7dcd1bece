//! The kinds of errors and warnings that loading reports, and their codes.
//!
//! Users keep codes in their scripts and settings, so a released code never changes. A test holds
//! the list in `docs/errors.md` against this one.

macro_rules! kinds {
    (
        errors { $($(#[$error_doc:meta])+ $error:ident = $error_code:literal,)+ }
        warnings { $($(#[$warning_doc:meta])+ $warning:ident = $warning_code:literal,)+ }
    ) => {
        /// The kind of a [`Diagnostic`](crate::Diagnostic). It displays as its code.
        ///
        /// Errors share a few broad kinds, and each warning has a kind of its own.
        ///
        /// ```
        /// let error = lictor::Program::load("no/such/folder").unwrap_err();
        /// let kind = error.diagnostics()[0].kind();
        /// assert_eq!(kind, lictor::DiagnosticKind::UnreadableFile);
        /// assert_eq!(kind.code(), "unreadable-file");
        /// ```
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum DiagnosticKind {
            $($(#[$error_doc])+ $error,)+
            $(#[doc = "A warning."] $(#[$warning_doc])+ $warning,)+
        }

        impl DiagnosticKind {
            const ALL: &[Self] = &[$(Self::$error,)+ $(Self::$warning,)+];

            /// The kind's name in lower-case words with hyphens, which no release changes.
            pub fn code(self) -> &'static str {
                match self {
                    $(Self::$error => $error_code,)+
                    $(Self::$warning => $warning_code,)+
                }
            }

            pub(crate) fn is_warning(self) -> bool {
                matches!(self, $(Self::$warning)|+)
            }
        }
    };
}

kinds! {
    errors {
        /// The text does not follow the grammar of its language, or of JSON.
        Syntax = "syntax",
        /// A key, command, option, algorithm, function or id is not known.
        UnknownName = "unknown-name",
        /// A value or an operand has the wrong type.
        WrongType = "wrong-type",
        /// A value has the right type but is not allowed, such as an empty target or a date that
        /// does not exist.
        InvalidValue = "invalid-value",
        /// A regular expression, a glob or a date format does not compile.
        InvalidPattern = "invalid-pattern",
        /// A JMESPath query does not compile.
        InvalidQuery = "invalid-query",
        /// A required key, option or operand is absent.
        MissingPart = "missing-part",
        /// A construct is not allowed where it is written.
        Misplaced = "misplaced",
        /// A key, a name or an id is given twice.
        Duplicate = "duplicate",
        /// A definition refers to itself.
        Cycle = "cycle",
        /// Several services or entries could answer, and none was chosen.
        Ambiguous = "ambiguous",
        /// The policies pass a limit, or have more errors than one load reports.
        Limit = "limit",
        /// A file or a folder cannot be read, or is not in UTF-8 or UTF-16.
        UnreadableFile = "unreadable-file",
        /// A file is in none of the policy languages.
        UnknownLanguage = "unknown-language",
        /// There are no policies or no tests where some are needed.
        NothingToLoad = "nothing-to-load",
        /// A bundle is cut short or corrupt.
        DamagedBundle = "damaged-bundle",
        /// This build or this store cannot serve a language, a format, a version or a mix of
        /// inputs.
        Unsupported = "unsupported",
    }
    warnings {
        /// A policy file is empty.
        EmptyFile = "empty-file",
        /// A file looks like policies, but is not loaded because of its name.
        IgnoredFile = "ignored-file",
        /// A JSON file beside SAPL documents is in no policy language.
        IgnoredJson = "ignored-json",
        /// A `.test.json` file has no cases, so it may hold policies that are not loaded.
        TestFileWithoutCases = "test-file-without-cases",
        /// There are more warnings than one load reports.
        MoreWarnings = "more-warnings",
        /// A regular expression does not compile, so its test never holds.
        BrokenPattern = "broken-pattern",
        /// A function that a policy calls does not exist.
        UnknownFunction = "unknown-function",
        /// SPDL: the store declares a function that the host does not provide.
        UnprovidedFunction = "unprovided-function",
        /// SPDL: an attribute is named like a built-in one, but is not built in.
        UnknownBuiltIn = "unknown-built-in",
        /// SPDL: a principal in a JSON store matches nobody.
        UnmatchablePrincipal = "unmatchable-principal",
        /// SPDL: a `from` makes its principal match nobody.
        UnmatchableDomain = "unmatchable-domain",
        /// SPDL: a resource ends in a comma.
        TrailingComma = "trailing-comma",
        /// py-ABAC: `AllNotIn` or `AnyNotIn` means the reverse in py-abac 0.4.
        AmbiguousNotIn = "ambiguous-not-in",
        /// py-ABAC: the value of a `CIDR` condition is no network.
        InvalidNetwork = "invalid-network",
        /// py-ABAC: a path without `$` is a constant string.
        ConstantPath = "constant-path",
        /// py-ABAC: a `-` in a path is a subtraction.
        HyphenInPath = "hyphen-in-path",
        /// py-ABAC: an empty array of rules never holds.
        EmptyRuleArray = "empty-rule-array",
        /// SAPL: an attribute finder does not exist.
        UnknownFinder = "unknown-finder",
        /// SAPL: a variable is not defined.
        UnknownVariable = "unknown-variable",
        /// SAPL: a `var` assigns to a part of the request.
        ReservedVariable = "reserved-variable",
        /// SAPL: `@` stands outside a condition step, a filter or a subtemplate.
        UnboundRelative = "unbound-relative",
        /// SAPL: a function is given the wrong number of arguments.
        WrongArgumentCount = "wrong-argument-count",
        /// SAPL: a finder of the environment is applied to a value.
        UnexpectedLeftValue = "unexpected-left-value",
        /// SAPL: the target of a filter uses an attribute finder.
        FinderInFilter = "finder-in-filter",
        /// SAPL: an import names no function or finder.
        UnknownImport = "unknown-import",
        /// SAPL: an import names no library.
        UnknownLibrary = "unknown-library",
        /// SAPL: a name is imported twice.
        DuplicateImport = "duplicate-import",
        /// SAPL: a policy that denies has a `transform`.
        IgnoredTransform = "ignored-transform",
        /// SAPL: `pdp.json` has a key that is not known.
        IgnoredKey = "ignored-key",
        /// PEEL: a `!` negates nothing.
        IgnoredNegation = "ignored-negation",
        /// PEEL: a command is given an option that it does not have.
        IgnoredOption = "ignored-option",
        /// PEEL: a policy inside a set has a constraint of its own.
        IgnoredConstraint = "ignored-constraint",
        /// PEEL: a policy inside a set has a priority of its own.
        IgnoredPriority = "ignored-priority",
        /// PEEL: an object or array literal is not JSON of that kind, so it is null.
        BrokenJson = "broken-json",
        /// PEEL: a jq query does not compile, so it gives null.
        BrokenQuery = "broken-query",
        /// PEEL: a JSON Schema is refused, so its test is null.
        BrokenSchema = "broken-schema",
        /// PEEL: `*eq` has an empty object or array on its left, which any other contains.
        EmptyContainer = "empty-container",
    }
}

impl DiagnosticKind {
    pub(crate) fn from_code(code: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|kind| kind.code() == code)
    }
}

impl std::fmt::Display for DiagnosticKind {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(self.code())
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    /// The first column of the table under a heading of the manual.
    pub(crate) fn documented_codes(heading: &str) -> Vec<&'static str> {
        let mut sections = include_str!("../../docs/errors.md").split("\n## ");
        let section = sections.find(|section| section.starts_with(heading)).unwrap();
        section.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect()
    }

    #[test]
    fn the_manual_lists_every_code() {
        for (heading, is_warning) in [("Errors in policies", false), ("Warnings", true)] {
            let kinds = DiagnosticKind::ALL.iter().filter(|kind| kind.is_warning() == is_warning);
            assert_eq!(Vec::from_iter(kinds.map(|kind| kind.code())), documented_codes(heading));
        }
    }

    #[test]
    fn each_code_is_lower_case_words_and_names_one_kind() {
        let is_word =
            |word: &str| !word.is_empty() && word.bytes().all(|it| it.is_ascii_lowercase());
        for &kind in DiagnosticKind::ALL {
            assert!(kind.code().split('-').all(is_word), "{kind}");
            assert_eq!(DiagnosticKind::from_code(kind.code()), Some(kind));
        }
    }
}
