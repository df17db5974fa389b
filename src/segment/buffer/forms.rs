//! Which tokens of a document need a form marker.
//!
//! The index has positions only for stems. Where a document has a stem in one form, those are that
//! form's too. Where it has several, each occurrence of any but the first form gets a marker. That
//! tells all of them apart, for a small part of what positions for every form would take.

use super::{heap_bytes, reserve};

/// No word's number.
const NONE: u32 = u32::MAX;

/// A word's number, and its position in a document.
#[derive(Clone, Copy)]
pub(super) struct Occurrence {
    pub word: u32,
    pub position: u32,
}

#[derive(Default)]
pub(super) struct LaterForms {
    /// By stem, its first word in the document at hand.
    first_of: Vec<u32>,
    /// The stems that have one.
    seen: Vec<u32>,
    /// The words at the position at hand.
    sharing: Vec<u32>,
    position: u32,
    later: Vec<Occurrence>,
}

impl LaterForms {
    /// Starts a document. No stem's number may reach `stems`.
    pub fn start(&mut self, stems: usize) {
        for stem in self.seen.drain(..) {
            if let Some(first) = self.first_of.get_mut(stem as usize) {
                *first = NONE;
            }
        }
        let new = stems.saturating_sub(self.first_of.len());
        reserve(&mut self.first_of, new);
        self.first_of.resize(stems, NONE);
        self.sharing.clear();
        self.later.clear();
    }

    /// Takes the document's next token. `stem_of` gives each word's stem.
    #[inline]
    pub fn push(&mut self, token: Occurrence, stem_of: &[u32]) {
        let Occurrence { word, position } = token;
        debug_assert!((word as usize) < stem_of.len());
        let Some(&stem) = stem_of.get(word as usize) else { return };
        let Some(first) = self.first_of.get_mut(stem as usize) else { return };
        if *first == NONE {
            *first = word;
            self.seen.push(stem);
        }
        let first = *first;
        if word != first {
            self.later.push(token);
        }
        if position != self.position {
            self.position = position;
            self.sharing.clear();
        }
        // The parts of `runRunning` share a position. The marker of one would hide the other.
        let is_other_form =
            |&other: &u32| other != word && stem_of.get(other as usize) == Some(&stem);
        if self.sharing.iter().any(is_other_form)
            && (word == first || self.sharing.contains(&first))
        {
            self.later.push(Occurrence { word: first, position });
        }
        self.sharing.push(word);
    }

    /// The tokens to mark, in order of position.
    pub fn later(&self) -> &[Occurrence] {
        &self.later
    }

    pub fn memory(&self) -> usize {
        heap_bytes(&self.first_of) + heap_bytes(&self.seen) + heap_bytes(&self.later)
    }
}
