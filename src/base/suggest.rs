//! Suggests the intended name for a misspelt one.

/// Longer names get no suggestion, because edit distance takes quadratic time.
const LONGEST: usize = 100;
const MAX_COMPARED: usize = 2000;

/// Returns the valid name closest to `written`, ignoring case, if any is close enough. Longer names
/// are allowed more typos.
pub(super) fn nearest<'n>(
    written: &str,
    valid: impl IntoIterator<Item = &'n str>,
) -> Option<&'n str> {
    let written = Some(written).filter(|it| it.len() <= LONGEST)?.to_lowercase();
    let max_edits = (written.chars().count() / 3).max(1);
    let distances = valid
        .into_iter()
        .filter(|name| name.len().abs_diff(written.len()) <= max_edits)
        .take(MAX_COMPARED)
        .map(|name| (strsim::osa_distance(&written, &name.to_lowercase()), name));
    distances.filter(|(distance, _)| *distance <= max_edits).min_by_key(|it| it.0).map(|it| it.1)
}

#[cfg(test)]
mod tests {
    use super::nearest;

    #[test]
    fn a_slip_finds_its_name_and_another_word_finds_none() {
        let names = ["grant", "deny", "principals"];
        assert_eq!(nearest("gratn", names), Some("grant"));
        assert_eq!(nearest("DENY", names), Some("deny"));
        assert_eq!(nearest("principle", names), Some("principals"));
        assert_eq!(nearest("allow", names), None);
    }
}
