//! Counting where a phrase's words line up, for many documents at once.
//!
//! Each word's positions in up to 64 documents go into one sorted list of keys: the document's
//! index above the position, shifted so that words in their right places have equal keys. Matching
//! is then one intersection of two lists, with no branch for each document.

use std::mem::swap;

use crate::codec::{LeanSort, List, sorted};
use crate::error::{Error, Result};
use crate::search::budget::Meter;
use crate::segment::{Need, POSITION_BITS, Positions};

/// The documents whose indexes fit in a key.
const GROUP: usize = 1 << (32 - POSITION_BITS);
const STEP: u32 = 1 << POSITION_BITS;

/// Where one word's positions come from.
pub(super) enum Places<'a> {
    Stored(Box<Positions<'a>>),
    /// Posting `n` has `positions[starts[n]..starts[n + 1]]`.
    Listed {
        starts: Vec<u32>,
        positions: Vec<u32>,
    },
}

impl Places<'_> {
    fn read(
        &mut self,
        ordinals: &[u32],
        shift: u32,
        out: &mut List,
        mut admit: impl FnMut(Need) -> Result<()>,
    ) -> Result<()> {
        out.clear();
        match self {
            Self::Stored(reader) => reader.read_admitted(ordinals, shift, STEP, out, admit)?,
            Self::Listed { starts, positions } => {
                for (&ordinal, index) in ordinals.iter().zip(0u32..) {
                    let start =
                        |at: u32| starts.get(at as usize).map_or(0, |&start| start as usize);
                    let here =
                        positions.get(start(ordinal)..start(ordinal + 1)).unwrap_or_default();
                    admit(Need::output(out.len() + here.len()))?;
                    out.extend(
                        here.iter().map(|at| at.wrapping_add(shift).wrapping_add(index * STEP)),
                    );
                }
            }
        }
        Ok(())
    }
}

/// One word of a phrase.
pub(super) struct Slot<'a> {
    pub places: Places<'a>,
    /// How far the word stands before the phrase's last.
    pub shift: u32,
    /// How often the word stands there in a row. The keys are those of the first.
    pub times: u32,
    /// What is reserved for the buffers of `places`.
    pub reader_bytes: usize,
    /// The word's place among the phrase's words.
    pub order: usize,
    /// For each candidate, the place of its posting in this word's list.
    pub ordinals: List,
}

#[derive(Default)]
pub(super) struct Aligner {
    slop: u32,
    /// The order in which slots are read.
    turns: Vec<usize>,
    keys: List,
    next: List,
    shared: List,
    /// With slop, for each of `keys`, how much of it the words so far have used.
    used: List,
    /// The candidates of the group that are still in, which the keys' top bits index.
    alive: List,
    ordinals: List,
    /// What is reserved for each list of keys. They swap buffers, so all grow to one size.
    list_bytes: usize,
}

impl Aligner {
    pub fn new(slots: &[Slot<'_>], slop: u32) -> Self {
        let mut turns: Vec<usize> = (0..slots.len()).collect();
        if slop > 0 {
            turns.lean_sort_by_key(|&turn| slots.get(turn).map(|slot| slot.order));
        }
        Self { slop, turns, ..Self::default() }
    }

    /// Appends the index of each of `count` candidates that has the phrase, and how often.
    pub fn count(
        &mut self,
        slots: &mut [Slot<'_>],
        count: usize,
        indexes: &mut List,
        freqs: &mut List,
        meter: &mut Meter<'_>,
    ) -> Result<()> {
        for first in (0..count).step_by(GROUP) {
            self.alive.clear();
            self.alive.extend(first as u32..count.min(first + GROUP) as u32);
            let mut counts = [0; GROUP];
            for turn in 0..self.turns.len() {
                let slot = self.turns.get(turn).and_then(|&at| slots.get_mut(at));
                let slot =
                    slot.ok_or_else(|| Error::internal("a phrase has lost one of its words"))?;
                self.ordinals.clear();
                self.ordinals.gather(&slot.ordinals, &self.alive);
                self.read_next(slot, meter)?;
                if self.slop == 0 && slot.times > 1 {
                    keep_runs(&mut self.next, slot.times);
                }
                if turn == 0 {
                    swap(&mut self.keys, &mut self.next);
                    self.used.clear();
                    continue;
                }
                self.line_up(slot.times);
                self.regroup(&mut counts);
                if self.keys.is_empty() {
                    break;
                }
            }
            indexes.extend(self.alive.iter().copied());
            freqs.extend(counts.into_iter().take(self.alive.len()));
        }
        Ok(())
    }

    /// Replaces `next` with a slot's keys for the postings at `ordinals`.
    fn read_next(&mut self, slot: &mut Slot<'_>, meter: &mut Meter<'_>) -> Result<()> {
        // `keys`, `next` and `shared`, and with slop also `used`.
        let lists = if self.slop == 0 { 3 } else { 4 };
        slot.places.read(&self.ordinals, slot.shift, &mut self.next, |need| {
            let (reserved, bytes, copies) = match need {
                Need::ReaderBytes(bytes) => (&mut slot.reader_bytes, bytes, 1),
                Need::OutputBytes(bytes) => (&mut self.list_bytes, bytes, lists),
            };
            if bytes > *reserved {
                meter.reserve((bytes - *reserved).saturating_mul(copies))?;
                *reserved = bytes;
            }
            Ok(())
        })?;
        meter.tick(self.next.len())
    }

    /// Keeps the keys that the next word follows, `times` in a row.
    fn line_up(&mut self, times: u32) {
        self.shared.clear();
        if self.slop == 0 {
            sorted::intersect(&mut self.keys, &mut self.next, &mut self.shared);
        } else {
            // Taking the nearest place for each word leaves the most slop for the others.
            self.used
                .extend(std::iter::repeat_n(0, self.keys.len().saturating_sub(self.used.len())));
            for (index, &key) in self.keys.iter().enumerate() {
                let reached = key.saturating_add(self.used.get(index).copied().unwrap_or(0));
                let nearest = self.next.partition_point(|&next| next < reached);
                // Positions ascend, so the last of a repeated word uses the most slop.
                let last = self.next.get(nearest + times as usize - 1);
                let used = last.map(|last| last.wrapping_sub(key).wrapping_sub(times - 1));
                if let Some(used) = used.filter(|&used| used <= self.slop) {
                    if let Some(slot) = self.used.get_mut(self.shared.len()) {
                        *slot = used;
                    }
                    self.shared.push(key);
                }
            }
            self.used.truncate(self.shared.len());
        }
        swap(&mut self.keys, &mut self.shared);
    }

    /// Drops the candidates with no key left, numbers the others anew, and counts their keys.
    fn regroup(&mut self, counts: &mut [u32; GROUP]) {
        let mut previous = u32::MAX;
        let mut index = u32::MAX;
        let mut kept = [0; GROUP];
        counts.fill(0);
        for key in self.keys.iter_mut() {
            let old = *key / STEP;
            index = index.wrapping_add(u32::from(old != std::mem::replace(&mut previous, old)));
            let at = index as usize % GROUP;
            if let (Some(kept), Some(count)) = (kept.get_mut(at), counts.get_mut(at)) {
                *kept = old;
                *count += 1;
            }
            *key = *key % STEP + at as u32 * STEP;
        }
        self.alive.retain_indexes(kept.get(..index.wrapping_add(1) as usize).unwrap_or_default());
    }
}

/// Keeps the keys that begin a run of `times` consecutive ones.
fn keep_runs(keys: &mut List, times: u32) {
    let reach = times as usize - 1;
    let mut kept = 0;
    for index in 0..keys.len().saturating_sub(reach) {
        // Keys ascend strictly, so a run's two ends tell that none is missing between them.
        if let (Some(&first), Some(&last)) = (keys.get(index), keys.get(index + reach))
            && last.wrapping_sub(first) == times - 1
            && let Some(slot) = keys.get_mut(kept)
        {
            *slot = first;
            kept += 1;
        }
    }
    keys.truncate(kept);
}
