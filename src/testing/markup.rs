//! Escapes text for XML and HTML.

use std::fmt::{self, Write};

/// Displays a string escaped for use as an element's content or a quoted attribute.
pub(super) struct Escaped<'a>(pub(super) &'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, output: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '&' => output.write_str("&amp;"),
            '<' => output.write_str("&lt;"),
            '>' => output.write_str("&gt;"),
            '"' => output.write_str("&quot;"),
            '\'' => output.write_str("&#39;"),
            '\n' | '\t' => output.write_char(character),
            // XML cannot represent these characters, even as character references.
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => output.write_char(char::REPLACEMENT_CHARACTER),
            _ => output.write_char(character),
        })
    }
}
