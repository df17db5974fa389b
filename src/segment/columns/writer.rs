//! Writing a column, a document at a time.

use zerocopy::IntoBytes;

use super::{BLOCK, Entry};
use crate::codec::packed;
use crate::error::Result;
use crate::file::Spool;

#[derive(Default)]
pub(in crate::segment) struct ColumnWriter {
    numbers: Vec<u64>,
    /// For each document of the block, the count of numbers up to and with its own.
    ends: Vec<u32>,
    index: Vec<Entry>,
}

impl ColumnWriter {
    /// Adds the next document. Its numbers are sorted in place.
    pub fn push(&mut self, numbers: &mut Vec<u64>, out: &mut Spool) -> Result<()> {
        numbers.sort_unstable();
        numbers.dedup();
        self.numbers.extend_from_slice(numbers);
        self.ends.push(self.numbers.len() as u32);
        if self.ends.len() == BLOCK as usize { self.end_block(out) } else { Ok(()) }
    }

    fn end_block(&mut self, out: &mut Spool) -> Result<()> {
        let min = self.numbers.iter().copied().min().unwrap_or(u64::MAX);
        let max = self.numbers.iter().copied().max().unwrap_or(0);
        self.index.push(Entry { min: min.into(), max: max.into(), offset: out.len().into() });
        if min <= max {
            let one_each = self.ends.iter().copied().eq(1..=self.ends.len() as u32);
            let end_width = if one_each { 0 } else { packed::width_of_all(&self.ends) };
            let mut bytes = vec![end_width];
            if !one_each {
                packed::pack(&self.ends, end_width, &mut bytes);
            }
            for number in &mut self.numbers {
                *number -= min;
            }
            // A bit at least, so that the count of numbers is always bounded by the bytes.
            packed::pack(&self.numbers, packed::width_of(max - min).max(1), &mut bytes);
            out.write(&bytes)?;
        }
        self.numbers.clear();
        self.ends.clear();
        Ok(())
    }

    /// Returns the offset of the column's index.
    pub fn finish(mut self, out: &mut Spool) -> Result<u64> {
        if !self.ends.is_empty() {
            self.end_block(out)?;
        }
        let offset = out.len();
        out.write(self.index.as_bytes())?;
        Ok(offset)
    }
}
