//! Java's inline flags. `(?i)` holds to the end of the group around it, across any `|`.

use crate::builtins::pattern::dialect::cursor::Cursor;
use crate::builtins::pattern::dialect::set::Folding;

#[derive(Clone, Copy, Default)]
pub(super) struct Flags {
    pub(super) ignore_case: bool,
    pub(super) multiline: bool,
    pub(super) dot_matches_all: bool,
    pub(super) comments: bool,
    /// Whether only a line feed ends a line.
    pub(super) unix_lines: bool,
    unicode_case: bool,
    pub(super) unicode_classes: bool,
}

impl Flags {
    pub(super) fn folding(self) -> Folding {
        match (self.ignore_case, self.unicode_case) {
            (false, _) => Folding::None,
            (true, false) => Folding::Ascii,
            (true, true) => Folding::SimpleAndTurkic,
        }
    }

    /// Reads the letters to turn on, and after a `-` those to turn off.
    pub(super) fn read(&mut self, cursor: &mut Cursor<'_>) {
        self.switch(cursor, true);
        if cursor.eat("-") {
            self.switch(cursor, false);
        }
    }

    fn switch(&mut self, cursor: &mut Cursor<'_>, on: bool) {
        for letter in cursor.take_while(|letter| "imsxduU".contains(letter)).chars() {
            match letter {
                'i' => self.ignore_case = on,
                'm' => self.multiline = on,
                's' => self.dot_matches_all = on,
                'x' => self.comments = on,
                'd' => self.unix_lines = on,
                'u' => self.unicode_case = on,
                _ => (self.unicode_classes, self.unicode_case) = (on, on),
            }
        }
    }
}
