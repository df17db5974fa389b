//! Saying which bytes will be read, for storage where each read is a round trip.

use super::{Access, END, Found, Run, SectionKind, Segment, TermInfo, Wanted};
use crate::error::Result;
use crate::file::PAGE;
use crate::schema::AttributeId;

impl Segment {
    /// What nearly every search reads, whatever its words: the index of each structure, and the
    /// lengths. That is one or two hundredths of a segment.
    pub fn prefetch_indexes(&self) {
        self.ids(Access::Cached).prefetch_index();
        self.stored(Access::Cached).prefetch_index();
        self.cursor(SectionKind::Lengths, Access::Cached).will_read(0, u64::MAX);
        for attribute in self.attributes() {
            self.terms(attribute, Access::Cached).prefetch_index();
            self.forms(attribute, Access::Cached).prefetch_index();
            if let Some(column) = self.column(attribute, Access::Cached) {
                column.prefetch_index();
            }
        }
    }

    pub fn prefetch_list(&self, list: TermInfo) {
        let postings = self.cursor(SectionKind::Postings, Access::Cached);
        postings.will_read(list.postings, list.postings_len.into());
    }

    pub fn prefetch_column(&self, attribute: AttributeId) -> Result<()> {
        self.column(attribute, Access::Cached).map_or(Ok(()), |mut column| column.prefetch_all())
    }

    /// The lengths of a list's documents, or with `None` of all.
    pub fn prefetch_lengths(&self, attribute: AttributeId, list: Option<TermInfo>) -> Result<()> {
        let Some(lengths) = self.lengths(attribute, Access::Cached) else { return Ok(()) };
        let prefetch = |first: u32, count: u32| {
            lengths.cursor.will_read(lengths.start.saturating_add(first.into()), count.into());
        };
        // With fewer documents than the lengths have pages, fetching each one's page reads less.
        match list.filter(|list| list.docs < self.doc_count() / PAGE as u32) {
            Some(short) => {
                for doc in self.docs_of(short)? {
                    prefetch(doc, 1);
                }
            }
            None => prefetch(0, self.doc_count()),
        }
        Ok(())
    }

    /// The positions in each list of the documents that are in all of them.
    pub fn prefetch_positions(&self, lists: &[TermInfo]) -> Result<()> {
        let Some(&rarest) = lists.iter().min_by_key(|list| list.docs) else { return Ok(()) };
        let mut docs = self.docs_of(rarest)?;
        let mut found = Found::default();
        let mut postings = self.postings(Access::Cached);
        let mut positions = self.positions(Access::Cached);
        for &list in lists.iter().filter(|&&list| list != rarest) {
            postings.open(list)?;
            postings.find(&docs, Wanted::Docs, &mut found)?;
            docs = found.indexes.iter().filter_map(|&at| docs.get(at as usize).copied()).collect();
        }
        for &list in lists {
            postings.open(list)?;
            postings.find(&docs, Wanted::Places, &mut found)?;
            positions.open(list);
            positions.prefetch(&found.ordinals)?;
        }
        Ok(())
    }

    fn docs_of(&self, list: TermInfo) -> Result<Vec<u32>> {
        let mut postings = self.postings(Access::Cached);
        let mut run = Run::default();
        let mut window = 0..END;
        let mut docs = Vec::new();
        postings.open(list)?;
        while postings.next_block(&mut window, Wanted::Docs, &mut run)? {
            docs.extend_from_slice(&run.docs);
        }
        Ok(docs)
    }

    /// The positions of a list's postings at `ordinals`, which ascend.
    pub fn prefetch_postings_positions(&self, list: TermInfo, ordinals: &[u32]) -> Result<()> {
        let mut positions = self.positions(Access::Cached);
        positions.open(list);
        positions.prefetch(ordinals)
    }
}
