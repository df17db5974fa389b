//! The spellings of the protocol.

use std::borrow::Cow;

/// The two released ways to spell the protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// Of the command line and the server. Names are `snake_case`, and offsets count UTF-8 bytes.
    Json,
    /// Of the npm package. Names are `camelCase`, and offsets count UTF-16 units.
    JavaScript,
}

impl Dialect {
    /// A `snake_case` name as this dialect writes it.
    pub fn spell(self, name: &'static str) -> Cow<'static, str> {
        if self == Self::Json || !name.contains('_') {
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
}
