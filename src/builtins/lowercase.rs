//! Puts text in lower case by the full Unicode rules, as `str::to_lowercase` does, but in an arena.

use std::sync::LazyLock;

use bumpalo::Bump;
use bumpalo::collections::String as ArenaString;
use regex_syntax::hir::{Class, ClassUnicode, HirKind};

use super::context::Context;
use super::error::EvalResult;

/// [`lowercase_in`], within the budget of a decision.
pub(super) fn lowercase<'a>(text: &'a str, context: &mut Context<'a>) -> EvalResult<'a, &'a str> {
    context.charge_for_text(text)?;
    if text.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase()) {
        return Ok(text);
    }
    context.reserve::<u8>(text.len())?;
    let lower = lowercase_in(text, context.arena);
    // A few characters grow, and none by more than half.
    context.reserve::<u8>(lower.len().saturating_sub(text.len()))?;
    Ok(lower)
}

pub(crate) fn lowercase_in<'a>(text: &str, arena: &'a Bump) -> &'a str {
    let mut lower = ArenaString::with_capacity_in(text.len(), arena);
    for (at, character) in text.char_indices() {
        match character {
            'Σ' if ends_word(&text[..at], &text[at + character.len_utf8()..]) => lower.push('ς'),
            _ => character.to_lowercase().for_each(|it| lower.push(it)),
        }
    }
    lower.into_bump_str()
}

/// Unicode's condition `Final_Sigma`, for a sigma between these two texts.
fn ends_word(before: &str, after: &str) -> bool {
    leads_to_cased(before.chars().rev()) && !leads_to_cased(after.chars())
}

fn leads_to_cased(mut characters: impl Iterator<Item = char>) -> bool {
    characters.find(|character| !is_case_ignorable(*character)).is_some_and(|character| {
        // A letter in title case is neither lower nor upper case, but has a lower-case form.
        character.is_lowercase()
            || character.is_uppercase()
            || character.to_lowercase().ne([character])
    })
}

/// Accents, apostrophes and the like. The standard library keeps its table of them private.
fn is_case_ignorable(character: char) -> bool {
    static TABLE: LazyLock<ClassUnicode> = LazyLock::new(|| {
        match regex_syntax::parse(r"\p{Case_Ignorable}").map(|tree| tree.into_kind()) {
            Ok(HirKind::Class(Class::Unicode(class))) => class,
            _ => ClassUnicode::empty(),
        }
    });
    let ranges = TABLE.ranges();
    let next = ranges.partition_point(|range| range.end() < character);
    ranges.get(next).is_some_and(|range| range.start() <= character)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_neighbourhood_of_a_sigma_agrees_with_the_standard_library() {
        let parts = ["", "Σ", "Α", "a", "ǅ", "İ", "ʰ", "\u{301}", "'", ".", " ", "1", "中"];
        let pairs = Vec::from_iter(parts.iter().flat_map(|a| parts.map(|b| format!("{a}{b}"))));
        let arena = Bump::new();
        for before in &pairs {
            for after in &pairs {
                let text = format!("{before}Σ{after}");
                assert_eq!(lowercase_in(&text, &arena), text.to_lowercase(), "{text}");
            }
        }
    }

    #[test]
    fn a_sigma_needs_no_heap_once_the_table_is_built() {
        let arena = Bump::with_capacity(1024);
        let lower = || assert_eq!(lowercase_in("ΟΔΟ\u{301}Σ Σ'Α", &arena), "οδο\u{301}ς σ'α");
        lower();
        assert_eq!(allocation_counter::measure(lower).count_total, 0);
    }
}
