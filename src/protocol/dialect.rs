//! The spellings of the protocol.

use std::borrow::Cow;

/// The ways to spell the protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// Of the command line, the server and C. Names are `snake_case`, and offsets count UTF-8 bytes.
    Json,
    /// Of the npm package. Names are `camelCase`, and offsets count UTF-16 units.
    JavaScript,
    /// Of the Python package. Names are `snake_case`, and offsets count code points. Replies and
    /// defaults are JavaScript's.
    Python,
}

impl Dialect {
    /// A `snake_case` name as this dialect writes it.
    pub fn spell(self, name: &'static str) -> Cow<'static, str> {
        if self != Self::JavaScript || !name.contains('_') {
            return name.into();
        }
        let mut spelt = String::with_capacity(name.len());
        let mut starts_word = false;
        for letter in name.chars() {
            if letter != '_' {
                spelt.push(if starts_word { letter.to_ascii_uppercase() } else { letter });
            }
            starts_word = letter == '_';
        }
        spelt.into()
    }

    /// The `snake_case` form of a name that this dialect has written.
    pub(super) fn identifier(self, name: &str) -> Cow<'_, str> {
        if self != Self::JavaScript {
            return name.into();
        }
        let mut identifier = String::with_capacity(name.len());
        for letter in name.chars() {
            if letter.is_ascii_uppercase() {
                identifier.push('_');
            }
            identifier.push(letter.to_ascii_lowercase());
        }
        identifier.into()
    }
}
