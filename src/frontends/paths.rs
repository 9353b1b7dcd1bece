//! Where the fields of a request's format lie in its JSON.

/// The keys that lead from the root of a request to a value.
pub(crate) type Keys = &'static [&'static str];

/// The parts of one format's JSON that its reader looks at.
pub(crate) struct RequestPaths {
    /// In the order of the format's fields.
    pub(crate) fields: &'static [FieldPath],
    /// The values without which the reader refuses a request.
    pub(crate) required: &'static [Keys],
    /// The values from which the reader works out the subject's principals.
    pub(crate) principals: &'static [Keys],
}

/// Where a field gets its value.
#[derive(Clone, Copy)]
pub(crate) enum FieldPath {
    /// It is the value at this path.
    At(Keys),
    /// It is worked out from the values at these paths.
    From(&'static [Keys]),
    /// It is an object of these members of the request's root.
    Gathers(&'static [&'static str]),
}
