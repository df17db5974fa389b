//! A test of a token's first byte, which turns most tokens of a text away before any lookup.

use crate::analysis::Analyzer;

/// The bytes that a wanted token can start with.
pub(super) struct Initials([bool; 256]);

impl Default for Initials {
    fn default() -> Self {
        Self([false; 256])
    }
}

impl Initials {
    pub fn add_word(&mut self, word: &str) {
        match word.bytes().next().and_then(|byte| self.0.get_mut(usize::from(byte))) {
            Some(allowed) => *allowed = true,
            None => self.add_all(),
        }
    }

    pub fn add_stem(&mut self, stem: &str, analyzer: &Analyzer) {
        if analyzer.keeps_initial() {
            self.add_word(stem);
            self.add_word("'");
        } else {
            self.add_all();
        }
    }

    pub fn add_all(&mut self) {
        self.0.fill(true);
    }

    #[inline]
    pub fn allow(&self, token: &str) -> bool {
        token.bytes().next().is_none_or(|byte| self.0.get(usize::from(byte)) != Some(&false))
    }
}
