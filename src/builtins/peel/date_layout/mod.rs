//! Reads dates and times by the patterns of Java's `DateTimeFormatter`, in English.
//!
//! A pattern, here called a layout, is only a few letters long, so it is interpreted directly, with
//! no compilation or allocation. No token is visited more than twice.

mod fields;
mod token;

pub(crate) use self::fields::Parts;
use self::fields::{Field, Fields};
pub(crate) use self::token::LayoutError;
use self::token::{Token, Tokens};
use crate::base::limits::LAYOUT_NESTING;
use crate::value::time::Scanner;

pub(crate) fn validate_layout(layout: &str) -> Result<(), LayoutError> {
    let mut depth = 0_usize;
    for token in Tokens::new(layout) {
        match token? {
            Token::Open if depth == LAYOUT_NESTING => return Err(LayoutError::TooDeep),
            Token::Open => depth += 1,
            Token::Close => depth = depth.checked_sub(1).ok_or(LayoutError::StrayBracket)?,
            _ => {}
        }
    }
    Ok(())
}

/// Parses `text` with `layout`. Returns `None` unless the layout is valid and matches all of
/// `text`.
pub(crate) fn read_by_layout(text: &str, layout: &str) -> Option<Parts> {
    let mut fields = Fields::default();
    Scanner::whole(text, |text| section(&mut Tokens::new(layout), text, &mut fields, 0))?;
    fields.resolve()
}

/// Matches `text` against the tokens up to the `]` that closes this section, or to the end of the
/// layout.
fn section(
    tokens: &mut Tokens<'_>,
    text: &mut Scanner<'_>,
    fields: &mut Fields,
    depth: usize,
) -> Option<()> {
    let mut fits = true;
    while let Some(token) = tokens.next() {
        match token.ok()? {
            Token::Close if depth > 0 => break,
            Token::Open if depth < LAYOUT_NESTING => {
                let mut tried = *fields;
                if text.attempt(|text| section(tokens, text, &mut tried, depth + 1)).is_some() {
                    *fields = tried;
                }
            }
            // After a mismatch, the rest of the section's tokens must still be consumed.
            token => fits = fits && read_token(token, tokens, text, fields).is_some(),
        }
    }
    fits.then_some(())
}

fn read_token(
    token: Token<'_>,
    following: &Tokens<'_>,
    text: &mut Scanner<'_>,
    fields: &mut Fields,
) -> Option<()> {
    match token {
        Token::Literal(literal) => text.literal(literal),
        Token::Number { field, fewest, most } => {
            let reserved = if fewest < most { adjacent_digits(following.clone()) } else { 0 };
            let length = text.digits_ahead(most + reserved).saturating_sub(reserved);
            fields.set(field, text.number(length.max(fewest))?)
        }
        Token::ShortYear => fields.set(Field::Year, 2000 + text.number::<u32>(2)?),
        Token::Fraction(length) if text.digits_ahead(length) == length => {
            fields.set(Field::Nanosecond, text.fraction(length)?)
        }
        Token::Name { field, names, length } => {
            let is_next = |name: &&str| text.literal(name.get(..length).unwrap_or(name)).is_some();
            fields.set(field, names.iter().position(is_next)? as u32 + 1)
        }
        Token::Offset { accepts_z, colons, fewest, most } => {
            let zero = accepts_z.then(|| text.literal("Z")).flatten().map(|()| 0);
            let offset = zero.or_else(|| text.signed_offset(colons, fewest, most))?;
            (*fields.offset.get_or_insert(offset) == offset).then_some(())
        }
        Token::Fraction(_) | Token::Open | Token::Close => None,
    }
}

/// Counts the digits needed by the fixed-width fields that come next. A variable-width field must
/// leave these unread, as in `Hmm`.
fn adjacent_digits(following: Tokens<'_>) -> usize {
    let widths = following.map_while(|token| match token.ok()? {
        Token::Number { fewest, most, .. } => (fewest == most).then_some(most),
        Token::ShortYear => Some(2),
        Token::Fraction(length) => Some(length),
        _ => None,
    });
    widths.sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::time::{Offset, Precision};

    fn read(text: &str, layout: &str) -> String {
        let Some(Parts { date, time, offset }) = read_by_layout(text, layout) else {
            return String::new();
        };
        let date = date.map(|date| date.to_string());
        let time = time.map(|time| time.written(Precision::Brief).to_string());
        let parts = [date, time, offset.map(|offset| Offset(offset).to_string())];
        parts.into_iter().flatten().collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn layouts_read_as_java_reads_them() {
        for (layout, text, expected) in [
            ("d/M/yy", "5/11/99", "2099-11-05"),
            ("dd.MM.yyyy", "31.04.2024", "2024-04-30"),
            ("dd.MM.yyyy", "1.04.2024", ""),
            ("EEE, MMMM d uuuu", "Sun, September 1 2024", "2024-09-01"),
            ("EEEE d MMM uuuu", "Monday 1 Sep 2024", ""),
            ("uuuu-DDD", "2023-366", ""),
            ("yyyyMMdd'T'HmmX", "20240229T905+0930", "2024-02-29 09:05 +09:30"),
            ("yyyy-MM-dd HH:mm", "2024-12-31 24:00", "2025-01-01 00:00"),
            ("h 'o''clock' a", "12 o'clock AM", "00:00"),
            ("hh:mm", "03:00", ""),
            ("HH[:mm[:ss.SS]][XXX]", "10:11Z", "10:11 Z"),
            ("HH[:mm[:ss.SS]][xxx]", "10:11:12.05", "10:11:12.050"),
            ("HH[:mm'x'][:mm]", "10:11", "10:11"),
        ] {
            assert_eq!(validate_layout(layout), Ok(()));
            assert_eq!(read(text, layout), expected, "{layout}");
        }
    }

    #[test]
    fn mistakes_are_named() {
        for (layout, error) in [
            ("bbbb", LayoutError::Unknown('b')),
            ("ddd", LayoutError::Count('d', 3)),
            ("ww", LayoutError::Unsupported('w')),
            ("H#", LayoutError::Reserved('#')),
            ("H'h", LayoutError::OpenQuote),
            ("H]", LayoutError::StrayBracket),
            (&"[".repeat(100_000), LayoutError::TooDeep),
        ] {
            assert_eq!(validate_layout(layout), Err(error));
            assert_eq!(read("1", layout), "");
        }
    }
}
