//! Keeps control characters in stored text away from the terminal.

use std::borrow::Cow;
use std::io::{self, Write};

use serde::Serialize;
use serde_json::ser::{Formatter, Serializer};

/// Control characters, line separators, and the marks that reorder the text around them.
fn is_hazard(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The text with each hazard written as an escape, such as `\u{1b}`.
pub fn safe(text: &str) -> Cow<'_, str> {
    if !text.contains(is_hazard) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len() + 8);
    for character in text.chars() {
        if is_hazard(character) {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped.into()
}

/// Writes one line of JSON in which every hazard is escaped. JSON itself asks that only of C0.
pub fn write_json(out: &mut impl Write, value: &impl Serialize) -> io::Result<()> {
    write_bare_json(out, value)?;
    out.write_all(b"\n")
}

pub(super) fn write_bare_json(out: &mut impl Write, value: &impl Serialize) -> io::Result<()> {
    Ok(value.serialize(&mut Serializer::with_formatter(out, Escaping))?)
}

struct Escaping;

impl Formatter for Escaping {
    fn write_string_fragment<W>(&mut self, out: &mut W, text: &str) -> io::Result<()>
    where
        W: ?Sized + Write,
    {
        let mut written = 0;
        // The hazards that are left all begin with one of these bytes.
        for at in memchr::memchr3_iter(0x7f, 0xc2, 0xe2, text.as_bytes()) {
            let (before, rest) = text.split_at(at);
            if let Some(hazard) = rest.chars().next().filter(|&next| is_hazard(next)) {
                write!(out, "{}\\u{:04x}", before.split_at(written).1, u32::from(hazard))?;
                written = at + hazard.len_utf8();
            }
        }
        out.write_all(text.split_at(written).1.as_bytes())
    }
}
