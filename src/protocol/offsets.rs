//! Offsets in text, which the library counts in bytes and JavaScript in UTF-16 units.

use super::dialect::Dialect;

/// Converts byte offsets in one text to a dialect's. Ascending ones take one pass in all.
pub(super) struct Offsets<'a> {
    text: &'a str,
    dialect: Dialect,
    bytes: usize,
    units: usize,
}

impl<'a> Offsets<'a> {
    pub fn new(text: &'a str, dialect: Dialect) -> Self {
        Self { text, dialect, bytes: 0, units: 0 }
    }

    pub fn at(&mut self, bytes: usize) -> usize {
        if self.dialect == Dialect::Json {
            return bytes;
        }
        if bytes < self.bytes {
            *self = Self::new(self.text, self.dialect);
        }
        // Each first byte of a character is one unit, or two if the character has four bytes.
        for &byte in self.text.as_bytes().get(self.bytes..bytes).unwrap_or_default() {
            self.units += usize::from(byte & 0xc0 != 0x80) + usize::from(byte >= 0xf0);
        }
        self.bytes = bytes;
        self.units
    }
}

/// The byte offset after this many UTF-16 units, unless that is past the end or inside a character.
pub(super) fn byte_offset(text: &str, mut units: usize) -> Option<usize> {
    let mut rest = text.chars();
    while units > 0 {
        units = units.checked_sub(rest.next()?.len_utf16())?;
    }
    Some(text.len() - rest.as_str().len())
}
