//! Numbers, strings, and the strings that are times.

use super::{Parser, Term};
use crate::base::diagnostic::{DiagnosticKind, Parsed};
use crate::base::span::Span;
use crate::builtins::spdl::CalendarFunction;
use crate::compiler::ir::Expression;
use crate::value::Value;
use crate::value::number::{double_if_exact, parse_finite};
use crate::value::time::{Calendar, Moment};

impl<'a> Parser<'a, '_> {
    pub(super) fn number(&mut self, written: &'a str, span: Span) -> Parsed<Term<'a>> {
        let arena = self.module.arena;
        let number = match written.split_once(['x', 'X']) {
            Some((_, hex)) => u64::from_str_radix(hex, 16).ok().map(|it| Value::whole(it, arena)),
            None => parse_finite(written, arena),
        };
        let number = match number
            .ok_or_else(|| DiagnosticKind::Limit.at(span, "this number is too large"))?
        {
            Value::Integer(integer) => double_if_exact(integer),
            other => other,
        };
        Ok(Expression::constant(number, span).into())
    }

    pub(super) fn string(&mut self, written: &'a str, span: Span) -> Parsed<Term<'a>> {
        let mut inside = written.chars();
        inside.next();
        inside.next_back();
        let text = match inside.as_str() {
            plain if !plain.contains('\\') => plain,
            escaped => self.module.arena.alloc_str(&drop_backslashes(escaped)),
        };
        let seconds = |seconds: i64| Expression::constant(Value::Double(seconds as f64), span);
        if let Some(moment) = Moment::parse_rfc3339(text) {
            return Ok(seconds(moment.seconds).into());
        }
        let call = |function, arguments: &[_]| self.module.call(function, arguments, span);
        let string = Expression::constant(Value::Text(text), span);
        let expression = match short_time(text) {
            None => string,
            Some((wall, Some(offset))) => {
                call(CalendarFunction::TextOrSeconds, &[string, seconds(wall - offset)])
            }
            // The local zone is the clock's, which is known only when a request is decided.
            Some((wall, None)) => {
                let instant = call(CalendarFunction::FromLocal, &[seconds(wall)]);
                call(CalendarFunction::TextOrSeconds, &[string, instant])
            }
        };
        Ok(Term { text: Some(text), ..expression.into() })
    }
}

/// Removes escapes. A backslash only makes the next character literal, so `\n` is `n`.
fn drop_backslashes(text: &str) -> String {
    let mut characters = text.chars();
    std::iter::from_fn(|| {
        characters.next().and_then(|it| if it == '\\' { characters.next() } else { Some(it) })
    })
    .collect()
}

/// The forms that may follow a date, with `0` for any digit and `+` for either sign.
const SHORT_TIMES: [&str; 10] = [
    "",
    " 00:00",
    " 00:00:00",
    " 00:00:00+00:00",
    "T00Z",
    "T00+0000",
    "T00:00Z",
    "T00:00+0000",
    "T00:00:00Z",
    "T00:00:00+0000",
];

/// Parses a time that is not RFC 3339. Returns the wall-clock time in seconds, and the offset if
/// one is given.
fn short_time(text: &str) -> Option<(i64, Option<i64>)> {
    let (date, time) = text.split_at_checked("0000-00-00".len())?;
    let fits = |text: &str, form: &str| {
        let same = |(byte, wanted): (u8, u8)| match wanted {
            b'0' => byte.is_ascii_digit(),
            b'+' => matches!(byte, b'+' | b'-'),
            _ => byte == wanted,
        };
        text.len() == form.len() && text.bytes().zip(form.bytes()).all(same)
    };
    let time = without_fraction(time);
    let unzoned = ["T00", "T00:00", "T00:00:00"];
    if !fits(date, "0000-00-00")
        || !SHORT_TIMES.iter().chain(&unzoned).any(|form| fits(&time, form))
    {
        return None;
    }
    let (clock, zone) = time.split_at(time.find(['Z', '+', '-']).unwrap_or(time.len()));
    let number = |text: &str, at: usize| {
        text.get(at..at + 2).and_then(|it| it.parse().ok()).unwrap_or(0_u32)
    };
    let calendar = Calendar {
        year: date[..4].parse().ok()?,
        month: number(date, 5),
        day: number(date, 8),
        hour: number(clock, 1),
        minute: number(clock, 4),
        second: number(clock, 7),
    };
    let (hours, minutes) = (number(zone, 1), number(zone, zone.len().saturating_sub(2)));
    let offset =
        i64::from(hours * 3600 + minutes * 60) * if zone.starts_with('-') { -1 } else { 1 };
    (hours < 24 && minutes < 60)
        .then_some((calendar.seconds()?, (!zone.is_empty()).then_some(offset)))
}

/// Removes a fraction after the seconds, since SPDL's times are whole seconds.
fn without_fraction(time: &str) -> String {
    match time.split_once('.') {
        Some((clock, rest))
            if clock.len() == " 00:00:00".len()
                && rest.starts_with(|it: char| it.is_ascii_digit()) =>
        {
            [clock, rest.trim_start_matches(|it: char| it.is_ascii_digit())].concat()
        }
        _ => time.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::short_time;

    #[test]
    fn short_times_are_read_with_their_offsets() {
        let (midnight, eight) = (1_590_969_600, 1_590_998_400);
        for (text, expected) in [
            ("2020-06-01", Some((midnight, None))),
            ("2020-06-01 08:00", Some((eight, None))),
            ("2020-06-01T08", Some((eight, None))),
            ("2020-06-01T08Z", Some((eight, Some(0)))),
            ("2020-06-01 08:00:00-02:30", Some((eight, Some(-9000)))),
            ("2020-06-01T08:00:00.25+0200", Some((eight, Some(7200)))),
            ("2020-06-31", None),
            ("2020-6-1", None),
            ("2020-06-01 25:00", None),
            ("2020-06-01T08+0260", None),
            ("2020-06-01 report", None),
        ] {
            assert_eq!(short_time(text), expected, "{text}");
        }
    }
}
