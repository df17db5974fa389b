//! A store's promise to erase deleted data in time, and how far it has been kept.

use std::time::Duration;

use crate::codec::{Decoder, Put};

/// Times are milliseconds since 1970.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Erasure {
    pub within_millis: u64,
    /// Whatever the commits up to this one removed has been erased.
    pub generation: u64,
    /// When the pass that did so began. Every later commit was made after this.
    pub time: u64,
}

impl Erasure {
    /// How long until the next pass must begin, for a store whose last commit is `generation`. Half of
    /// the time may go by before a pass, which leaves the other half for the work.
    pub fn pass_due_in(&self, generation: u64, now: u64) -> Option<Duration> {
        if generation <= self.generation {
            return None;
        }
        // If the clock has been set back, nothing says how long the commits have waited.
        let waited = now.checked_sub(self.time).unwrap_or(u64::MAX);
        Some(Duration::from_millis((self.within_millis / 2).saturating_sub(waited)))
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        for number in [self.within_millis, self.generation, self.time] {
            out.put_varint(number);
        }
        out
    }

    pub(super) fn decode(bytes: &[u8]) -> Option<Self> {
        let mut input = Decoder::new(bytes);
        let erasure = Self {
            within_millis: input.varint()?,
            generation: input.varint()?,
            time: input.varint()?,
        };
        input.is_empty().then_some(erasure)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pass_is_due_half_of_the_time_after_the_last_began_if_there_has_been_a_commit() {
        let erasure = Erasure { within_millis: 600, generation: 7, time: 1000 };
        let due_in =
            |generation, now| erasure.pass_due_in(generation, now).map(|it| it.as_millis());
        assert_eq!(due_in(7, 9000), None);
        assert_eq!(due_in(8, 1100), Some(200));
        assert_eq!(due_in(8, 1300), Some(0));
        assert_eq!(due_in(8, 999), Some(0), "the clock went back");
    }
}
