//! The words of a text attribute, as a flat stream of numbers.

use super::inverter::Inverter;
use super::vocabulary::Vocabulary;
use super::{Spans, heap_bytes, reserve};
use crate::analysis::Analyzer;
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

#[derive(Default)]
pub(super) struct TextBuffer {
    pub words: Vocabulary,
    /// Each word's stem, found once, when the word is first seen. Empty without a stemmer.
    pub stem_of: Vec<u32>,
    pub stems: Vocabulary,
    tokens: Vec<u32>,
    spans: Spans,
    /// The length code of each put in `spans`.
    codes: Vec<u8>,
}

impl TextBuffer {
    pub fn push(&mut self, put: u32, values: &[Value], analyzer: &Analyzer) {
        let mut base = 0u32;
        let mut last = 0;
        let mut length = 0;
        for text in values.iter().filter_map(Value::as_str) {
            analyzer.tokenize(text, |token| {
                let position = base.saturating_add(token.position).clamp(last, MAX_POSITION);
                let mut step = position - last;
                last = position;
                reserve(&mut self.tokens, 2);
                if step >= JUMP {
                    self.tokens.push(JUMP << STEP_SHIFT | step);
                    step = 0;
                }
                self.tokens.push(step << STEP_SHIFT | self.words.intern(token.text.as_bytes()));
                length += u32::from(!token.part);
            });
            base = last + VALUE_GAP;
        }
        self.spans.push(put, self.tokens.len());
        reserve(&mut self.codes, 1);
        self.codes.push(length_code(length));
        if analyzer.stems() {
            for number in self.stem_of.len()..self.words.len() {
                let word = str::from_utf8(self.words.word(number as u32));
                debug_assert!(word.is_ok(), "words are interned from strings");
                let word = word.unwrap_or_default();
                reserve(&mut self.stem_of, 1);
                self.stem_of.push(self.stems.intern(analyzer.stem(word).as_bytes()));
            }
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
            + writing
    }

    /// Calls `each` with every token of `puts`: its word, its document and its position.
    #[inline]
    pub fn for_each_token(&self, puts: &[u32], mut each: impl FnMut(usize, u32, u32)) {
        for (&put, doc) in puts.iter().zip(0..) {
            let tokens = self.spans.get(put).and_then(|(_, span)| self.tokens.get(span));
            let mut position = 0;
            for &token in tokens.unwrap_or_default() {
                let step = token >> STEP_SHIFT;
                let number = token & NUMBER_MASK;
                if step == JUMP {
                    position += number;
                } else {
                    position += step;
                    each(number as usize, doc, position);
                }
            }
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
