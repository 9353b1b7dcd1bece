//! Python's inline flags: `(?i)` at the start of a pattern, and `(?i-s:..)` anywhere.

use super::Parser;
use crate::builtins::pattern::dialect::Parsed;
use crate::builtins::pattern::dialect::set::Folding;

#[derive(Clone, Copy, Default)]
pub(super) struct Flags {
    pub(super) ascii: bool,
    pub(super) ignore_case: bool,
    pub(super) multiline: bool,
    pub(super) dot_matches_newline: bool,
    pub(super) verbose: bool,
}

impl Flags {
    pub(super) fn new(ignore_case: bool) -> Self {
        Self { ignore_case, ..Self::default() }
    }

    pub(super) fn folding(self) -> Folding {
        match (self.ignore_case, self.ascii) {
            (false, _) => Folding::None,
            (true, true) => Folding::Ascii,
            (true, false) => Folding::SimpleAndTurkic,
        }
    }

    fn set(&mut self, letters: &str, on: bool) {
        for letter in letters.chars() {
            match letter {
                'i' => self.ignore_case = on,
                'm' => self.multiline = on,
                's' => self.dot_matches_newline = on,
                'x' => self.verbose = on,
                _ => self.ascii = letter == 'a',
            }
        }
    }
}

const SWITCHABLE: &str = "imsx";
/// All flag letters. `a` and `u` choose between ASCII and Unicode, so neither can be turned off.
const EVERY_FLAG: &str = "aimsux";

impl Parser<'_> {
    /// Reads the flags for the whole pattern, which only comments and ignored blanks may precede.
    pub(super) fn leading_flags(&mut self) -> Parsed<()> {
        let mut seen = String::new();
        loop {
            while self.skip_ignored()? {}
            let mut ahead = self.cursor;
            if !ahead.eat("(?") {
                return Ok(());
            }
            let letters = ahead.take_while(|letter| EVERY_FLAG.contains(letter));
            if letters.is_empty() || !ahead.eat(")") {
                return Ok(());
            }
            let start = std::mem::replace(&mut self.cursor, ahead).offset();
            seen.extend(['a', 'u'].into_iter().filter(|&one| letters.contains(one)));
            self.check_alphabet(start, &seen)?;
            // After that check, `seen` can only hold repeats of one letter.
            seen.truncate(1);
            self.flags.set(letters, true);
        }
    }

    /// Reads and applies the flags of the group that opened at `start`, through its `:`.
    pub(super) fn scoped_flags(&mut self, start: usize) -> Parsed<()> {
        let on = self.cursor.take_while(|letter| EVERY_FLAG.contains(letter));
        let has_dash = self.cursor.eat("-");
        let off = self.cursor.take_while(|letter| SWITCHABLE.contains(letter));
        match self.cursor.take() {
            Some(':') if !has_dash || !off.is_empty() => self.check_alphabet(start, on)?,
            Some(')') if !has_dash && !on.is_empty() => {
                return Err(self.cursor.error(start, "must be at the start of the pattern"));
            }
            _ => return Err(self.cursor.error(start, "is not a known kind of group or flag")),
        }
        if SWITCHABLE.chars().any(|letter| on.contains(letter) && off.contains(letter)) {
            return Err(self.cursor.error(start, "turns a flag both on and off"));
        }
        self.flags.set(on, true);
        self.flags.set(off, false);
        Ok(())
    }

    fn check_alphabet(&self, start: usize, letters: &str) -> Parsed<()> {
        if letters.contains('a') && letters.contains('u') {
            return Err(self.cursor.error(start, "combines the flags `a` and `u`"));
        }
        Ok(())
    }
}
