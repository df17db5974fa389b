//! The limits on marking some text.

use crate::error::Result;
use crate::query::WordPattern;
use crate::search::budget::Meter;
use crate::search::expand::REGEX_STEPS;

/// The steps that a [`Highlighter`](super::Highlighter) may take in each pass over any text, and
/// for each byte of it. An ordinary query takes less than one for each byte.
const BASE_STEPS: usize = 1 << 22;
const STEPS_PER_BYTE: usize = 16;

/// Within a search, marking is complete or fails with the search. A highlighter cannot fail, so it
/// has an allowance of steps, and leaves out patterns and phrases once that is spent.
pub(super) struct Effort<'a> {
    pub meter: Meter<'a>,
    allowance: usize,
    spent: usize,
}

impl<'a> Effort<'a> {
    pub fn complete(meter: Meter<'a>) -> Self {
        Self { meter, allowance: usize::MAX, spent: 0 }
    }

    pub fn linear_in(text_bytes: usize, meter: Meter<'a>) -> Self {
        let allowance = text_bytes.saturating_mul(STEPS_PER_BYTE).saturating_add(BASE_STEPS);
        Self { meter, allowance, spent: 0 }
    }

    /// Renews the allowance, so that a costly pass does not starve the next.
    pub fn start_pass(&mut self) {
        self.spent = 0;
    }

    #[inline]
    pub fn is_spent(&self) -> bool {
        self.spent > self.allowance
    }

    #[inline]
    pub fn spend(&mut self, steps: usize) -> Result<()> {
        self.spent = self.spent.saturating_add(steps);
        self.meter.tick(steps)
    }

    /// Whether a pattern matches a word, at the cost of a step.
    #[inline]
    pub fn test(&mut self, pattern: &WordPattern, word: &str) -> Result<bool> {
        self.spend(1)?;
        if pattern.is_regex() {
            self.meter.tick(REGEX_STEPS)?;
        }
        Ok(pattern.edits(word).is_some())
    }
}
