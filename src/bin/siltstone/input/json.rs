//! Finds the records in JSON Lines, in arrays and in runs of indented objects.

use std::io::{BufRead, BufReader};

use super::decode::{self, Bytes};
use super::flatten::flatten;
use super::lines::Lines;
use super::{Fault, RECORD_BYTES, Records, Row};

/// The lines, and the names of the vector attributes.
pub struct JsonLines(pub Lines, pub Vec<String>);

impl Records for JsonLines {
    fn next(&mut self) -> Result<Option<Row>, Fault> {
        while let Some((line, text)) = self.0.text()? {
            if !text.trim().is_empty() {
                return flatten(text, line, &self.1).map(Some);
            }
        }
        Ok(None)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Position {
    Outside,
    BeforeElement,
    AfterElement,
}

/// Cuts the input into values by counting brackets, so that only one is in memory at a time.
pub struct JsonValues {
    input: BufReader<Bytes>,
    vectors: Vec<String>,
    line: u64,
    position: Position,
    value: Vec<u8>,
}

impl JsonValues {
    pub fn new(input: Bytes, vectors: Vec<String>) -> Self {
        let input = BufReader::with_capacity(64 << 10, input);
        Self { input, vectors, line: 1, position: Position::Outside, value: Vec::new() }
    }

    /// Moves to the start of the next value, and says whether there is one.
    fn seek(&mut self) -> Result<bool, Fault> {
        use Position::{AfterElement, BeforeElement, Outside};
        loop {
            match (self.input.fill_buf()?.first(), self.position) {
                (None, Outside) => return Ok(false),
                (None, _) => return Err(Fault::fatal(self.line, "the array has no closing ]")),
                (Some(b'\n'), _) => self.line += 1,
                (Some(b' ' | b'\t' | b'\r' | 0x1a), _) => {}
                (Some(b'['), Outside) | (Some(b','), AfterElement) => self.position = BeforeElement,
                (Some(b']'), BeforeElement | AfterElement) => self.position = Outside,
                (Some(_), AfterElement) => {
                    return Err(Fault::fatal(self.line, "not valid JSON: expected , or ]"));
                }
                (Some(b',' | b']' | b'}'), _) => {
                    return Err(Fault::fatal(self.line, "not valid JSON: expected an object"));
                }
                (Some(_), Outside) => return Ok(true),
                (Some(_), BeforeElement) => {
                    self.position = AfterElement;
                    return Ok(true);
                }
            }
            self.input.consume(1);
        }
    }

    fn read_value(&mut self) -> Result<(), Fault> {
        self.value.clear();
        let mut depth = 0usize;
        let mut in_string = false;
        let mut escaped = false;
        loop {
            let chunk = self.input.fill_buf()?;
            if chunk.is_empty() {
                return Ok(());
            }
            let end = chunk.iter().enumerate().find_map(|(at, &byte)| {
                match byte {
                    _ if escaped => escaped = false,
                    b'\\' if in_string => escaped = true,
                    b'"' => in_string = !in_string,
                    _ if in_string => {}
                    b'{' | b'[' => depth += 1,
                    b',' | b']' | b'}' | b'\n' if depth == 0 => return Some(at),
                    b'}' | b']' if depth == 1 => return Some(at + 1),
                    b'}' | b']' => depth -= 1,
                    _ => {}
                }
                None
            });
            let length = end.unwrap_or(chunk.len());
            self.value.extend_from_slice(&chunk[..length]);
            self.input.consume(length);
            if self.value.len() > RECORD_BYTES {
                return Err(Fault { skippable: false, ..Fault::too_long(self.line) });
            }
            if end.is_some() {
                return Ok(());
            }
        }
    }
}

impl Records for JsonValues {
    fn next(&mut self) -> Result<Option<Row>, Fault> {
        if !self.seek()? {
            return Ok(None);
        }
        self.read_value()?;
        let line = self.line;
        self.line += memchr::memchr_iter(b'\n', &self.value).count() as u64;
        flatten(decode::utf8(&self.value, line)?, line, &self.vectors).map(Some)
    }
}
