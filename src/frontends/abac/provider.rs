//! The names by which lowered policies ask the attribute providers of the host.

/// The name under which bytecode calls the providers. No policy can spell it.
pub(crate) const FUNCTION: &str = "(attribute providers)";

/// Returns the name of the slot that holds a path's value, falling back on the attribute providers.
pub(crate) fn slot_name(path_name: &str) -> String {
    format!("{path_name} or provided")
}
