//! Offsets in text, which the library counts in bytes, JavaScript in UTF-16 units and Python in code
//! points.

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
        // Each first byte of a character is one unit. In UTF-16 it is two if the character has four bytes.
        let is_utf16 = self.dialect == Dialect::JavaScript;
        for &byte in self.text.as_bytes().get(self.bytes..bytes).unwrap_or_default() {
            self.units += usize::from(byte & 0xc0 != 0x80) + usize::from(is_utf16 && byte >= 0xf0);
        }
        self.bytes = bytes;
        self.units
    }
}

/// The byte offset after this many of a dialect's units, unless that is past the end or inside a
/// character.
pub(super) fn byte_offset(text: &str, mut units: usize, dialect: Dialect) -> Option<usize> {
    let mut rest = text.chars();
    while units > 0 {
        let letter = rest.next()?;
        units = units.checked_sub(match dialect {
            Dialect::Json => letter.len_utf8(),
            Dialect::JavaScript => letter.len_utf16(),
            Dialect::Python => 1,
        })?;
    }
    Some(text.len() - rest.as_str().len())
}
