//! The words of a text attribute, as a flat stream of numbers.

use super::forms::{LaterForms, Occurrence};
use super::inverter::Inverter;
use super::vocabulary::Vocabulary;
use super::{Spans, heap_bytes, reserve};
use crate::analysis::{Analyzer, markers};
use crate::codec::score::length_code;
use crate::error::Result;
use crate::schema::{Value, limits};
use crate::segment::writer::SegmentWriter;
use crate::segment::{Indexed, POSITION_BITS};

/// The positions left empty between two values, so that no phrase spans them.
const VALUE_GAP: u32 = 128;
const _: () = assert!(VALUE_GAP > limits::PHRASE_SLOP);

/// Leaves room for a phrase's offsets. The limit on a document's size keeps real text below it.
const MAX_POSITION: u32 = (1 << POSITION_BITS) - (1 << 18);

/// A token has a word's number in its low 30 bits. The top two say how far its position is from
/// that of the token before.
const STEP_SHIFT: u32 = 30;
const NUMBER_MASK: u32 = (1 << STEP_SHIFT) - 1;
/// In those two bits, marks an entry that is no word but a longer step.
const JUMP: u32 = 3;
/// The entry that goes back to position 0. A document's form markers follow it.
const REWIND: u32 = u32::MAX;

/// Appends a word that stands `step` positions after the last.
#[inline]
fn push_token(tokens: &mut Vec<u32>, mut step: u32, word: u32) {
    reserve(tokens, 2);
    if step >= JUMP {
        tokens.push(JUMP << STEP_SHIFT | step);
        step = 0;
    }
    tokens.push(step << STEP_SHIFT | word);
}

/// Calls `each` with the word and the position of each of one document's tokens.
#[inline]
fn decode(tokens: &[u32], mut each: impl FnMut(u32, u32)) {
    let mut position = 0;
    for &token in tokens {
        let step = token >> STEP_SHIFT;
        let number = token & NUMBER_MASK;
        if step == JUMP {
            position = if token == REWIND { 0 } else { position + number };
        } else {
            position += step;
            each(number, position);
        }
    }
}

fn text_of(vocabulary: &Vocabulary, number: u32) -> &str {
    let word = str::from_utf8(vocabulary.word(number));
    debug_assert!(word.is_ok(), "words are interned from strings");
    word.unwrap_or_default()
}

#[derive(Default)]
pub(in crate::segment) struct TextBuffer {
    pub(super) words: Vocabulary,
    /// Each word's stem, found once, when the word is first seen. Empty without a stemmer.
    pub stem_of: Vec<u32>,
    pub(super) stems: Vocabulary,
    tokens: Vec<u32>,
    spans: Spans,
    /// The length code of each put in `spans`.
    codes: Vec<u8>,
    later_forms: Box<LaterForms>,
    /// By word, the number of its form marker, or 0 if it has needed none. No marker is word 0.
    marker_of: Vec<u32>,
}

impl TextBuffer {
    pub fn push(&mut self, put: u32, values: &[Value], analyzer: &Analyzer) {
        let first_token = self.tokens.len();
        let mut base = 0u32;
        let mut last = 0;
        let mut length = 0;
        for text in values.iter().filter_map(Value::as_str) {
            analyzer.tokenize_for_index(text, |token| {
                let position = base.saturating_add(token.position).clamp(last, MAX_POSITION);
                let word = self.words.intern(token.text.as_bytes());
                push_token(&mut self.tokens, position - last, word);
                last = position;
                length += u32::from(!token.part);
            });
            base = last + VALUE_GAP;
        }
        if analyzer.stems() {
            self.stem_new_words(analyzer);
            if analyzer.has_markers() {
                self.mark_forms(first_token);
                self.stem_new_words(analyzer);
            }
        }
        self.spans.push(put, self.tokens.len());
        reserve(&mut self.codes, 1);
        self.codes.push(length_code(length));
    }

    fn stem_new_words(&mut self, analyzer: &Analyzer) {
        for number in self.stem_of.len()..self.words.len() {
            let word = text_of(&self.words, number as u32);
            reserve(&mut self.stem_of, 1);
            self.stem_of.push(self.stems.intern(analyzer.stem(word).as_bytes()));
        }
    }

    /// Appends the form markers of the document whose tokens start at `first_token`.
    fn mark_forms(&mut self, first_token: usize) {
        self.later_forms.start(self.stems.len());
        decode(self.tokens.get(first_token..).unwrap_or(&[]), |word, position| {
            self.later_forms.push(Occurrence { word, position }, &self.stem_of);
        });
        if self.later_forms.later().is_empty() {
            return;
        }
        let new = self.words.len() - self.marker_of.len();
        reserve(&mut self.marker_of, new);
        self.marker_of.resize(self.words.len(), 0);
        reserve(&mut self.tokens, 1);
        self.tokens.push(REWIND);
        let mut last = 0;
        for &Occurrence { word, position } in self.later_forms.later() {
            let known = self.marker_of.get_mut(word as usize).zip(self.stem_of.get(word as usize));
            debug_assert!(known.is_some(), "every word has been stemmed");
            let Some((marker, &stem)) = known else { continue };
            if *marker == 0 {
                let text = markers::form(text_of(&self.stems, stem), text_of(&self.words, word));
                *marker = self.words.intern(text.as_bytes());
            }
            push_token(&mut self.tokens, position - last, *marker);
            last = position;
        }
    }

    pub fn memory(&self) -> usize {
        // Counts, sort keys and places, and with a stemmer the lists of forms.
        let writing = self.words.len() * 28
            + self.stem_of.len() * 16
            + self.stem_of.len().min(1) * self.tokens.len();
        self.words.memory()
            + self.stems.memory()
            + heap_bytes(&self.stem_of)
            + heap_bytes(&self.tokens)
            + heap_bytes(&self.spans.ends)
            + heap_bytes(&self.codes)
            + heap_bytes(&self.marker_of)
            + self.later_forms.memory()
            + writing
    }

    /// Calls `each` with every token of `puts`: its word, its document and its position.
    #[inline]
    pub fn for_each_token(&self, puts: &[u32], mut each: impl FnMut(usize, u32, u32)) {
        for (&put, doc) in puts.iter().zip(0..) {
            let tokens = self.spans.get(put).and_then(|(_, span)| self.tokens.get(span));
            decode(tokens.unwrap_or_default(), |word, position| each(word as usize, doc, position));
        }
    }

    /// Sorts in at most about `memory` bytes.
    pub fn write(
        &self,
        mut indexed: Indexed,
        puts: &[u32],
        memory: usize,
        writer: &mut SegmentWriter,
    ) -> Result<()> {
        if puts.iter().all(|&put| self.spans.get(put).is_none()) {
            return Ok(());
        }
        let code = |&put: &u32| self.spans.get(put).and_then(|(at, _)| self.codes.get(at).copied());
        let codes: Vec<u8> = puts.iter().map(|put| code(put).unwrap_or(0)).collect();
        let mut inverter = Inverter::new(self, puts, &codes);
        inverter.write_stems(memory, writer)?;
        indexed.terms = writer.end_dictionary()?;
        inverter.write_forms(writer)?;
        indexed.forms = writer.end_dictionary()?;
        writer.end_text(indexed, &codes)
    }
}
