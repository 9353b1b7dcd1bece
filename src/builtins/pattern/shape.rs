//! The outline of a pattern: its anchors, its literals, and what lies between them.

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, Dot, Hir, HirKind, Look};

use super::dialect::LINE_TERMINATORS;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Piece {
    Text(String),
    /// Any run of characters.
    Gap,
    /// Any run of characters but line feeds.
    LineGap,
    /// Any run of characters but the [`LINE_TERMINATORS`].
    UnbrokenGap,
    Other,
}

/// A pattern as a sequence of pieces that matches a whole string. An end that the pattern does not
/// anchor is a [`Piece::Gap`].
#[derive(Debug)]
pub(super) struct Shape {
    pub(super) pieces: Vec<Piece>,
    /// Whether one line feed may follow the last piece.
    pub(super) final_line_feed: bool,
}

/// Text that every matching string has in a certain position.
#[derive(Clone, Debug)]
pub(crate) struct Literal {
    pub(crate) position: Position,
    pub(crate) text: Box<str>,
    /// Whether every string that has this literal in this position matches the pattern.
    pub(crate) suffices: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Position {
    Whole,
    Prefix,
    Suffix,
    Infix,
}

impl Shape {
    pub(super) fn of(pattern: &Hir) -> Self {
        let mut parts = match pattern.kind() {
            HirKind::Concat(parts) => parts.as_slice(),
            HirKind::Empty => &[],
            _ => std::slice::from_ref(pattern),
        };
        let anchored_start = parts.first() == Some(&Hir::look(Look::Start));
        parts = &parts[usize::from(anchored_start)..];
        let anchored_end = parts.last() == Some(&Hir::look(Look::End));
        parts = &parts[..parts.len() - usize::from(anchored_end)];
        let final_line_feed = anchored_end && parts.last().is_some_and(is_optional_line_feed);
        parts = &parts[..parts.len() - usize::from(final_line_feed)];

        let mut shape = Self { pieces: Vec::new(), final_line_feed };
        let open = |anchored: bool| (!anchored).then_some(Piece::Gap);
        let pieces = parts.iter().map(Piece::of);
        for piece in open(anchored_start).into_iter().chain(pieces).chain(open(anchored_end)) {
            shape.push(piece);
        }
        shape
    }

    /// Appends a piece. Adjacent gaps merge into the more permissive of the two.
    fn push(&mut self, piece: Piece) {
        match (self.pieces.last_mut(), piece) {
            (Some(last @ Piece::LineGap), gap @ (Piece::Gap | Piece::LineGap)) => *last = gap,
            (Some(Piece::Gap), Piece::Gap | Piece::LineGap) => {}
            (Some(Piece::UnbrokenGap), Piece::UnbrokenGap) => {}
            (_, piece) => self.pieces.push(piece),
        }
    }

    pub(super) fn literals(&self) -> Box<[Literal]> {
        let last = self.pieces.len().saturating_sub(1);
        let texts = self.pieces.iter().enumerate().filter_map(|(at, piece)| match piece {
            Piece::Text(text) => Some((at, text)),
            _ => None,
        });
        let gaps = self.pieces.iter().filter(|piece| **piece == Piece::Gap).count();
        let suffices = gaps == last && !self.final_line_feed;
        let mut literals: Vec<_> = texts
            .map(|(at, text)| {
                let position = match (at == 0, at == last && !self.final_line_feed) {
                    (true, true) => Position::Whole,
                    (true, false) => Position::Prefix,
                    (false, true) => Position::Suffix,
                    (false, false) => Position::Infix,
                };
                Literal { position, text: text.as_str().into(), suffices }
            })
            .collect();
        literals.sort_by_key(|literal| (literal.position, usize::MAX - literal.text.len()));
        literals.dedup_by_key(|literal| literal.position);
        literals.into()
    }
}

impl Piece {
    fn of(part: &Hir) -> Self {
        match part.kind() {
            HirKind::Literal(literal) => {
                str::from_utf8(&literal.0).map_or(Self::Other, |text| Self::Text(text.to_owned()))
            }
            HirKind::Repetition(run) if (run.min, run.max) == (0, None) => match &*run.sub {
                any if *any == Hir::dot(Dot::AnyChar) => Self::Gap,
                line if *line == Hir::dot(Dot::AnyCharExceptLF) => Self::LineGap,
                line if *line == any_but_line_terminators() => Self::UnbrokenGap,
                _ => Self::Other,
            },
            _ => Self::Other,
        }
    }
}

fn any_but_line_terminators() -> Hir {
    let ranges = LINE_TERMINATORS.iter().map(|&(low, high)| ClassUnicodeRange::new(low, high));
    let mut class = ClassUnicode::new(ranges);
    class.negate();
    Hir::class(Class::Unicode(class))
}

fn is_optional_line_feed(part: &Hir) -> bool {
    matches!(part.kind(), HirKind::Repetition(run)
        if (run.min, run.max) == (0, Some(1)) && *run.sub == Hir::literal(*b"\n"))
}
