//! Merging a transaction's own small batches.
//!
//! A commit opens every batch and compares each with those before it. An import that checkpoints
//! thousands of times would run out of descriptors there, and take quadratic time.

use super::job::MergeJob;
use super::policy;
use super::staging::Staging;
use crate::error::Result;
use crate::file::FileKind;
use crate::state::{Batch, Deletions, SegmentEntry, SegmentReaders};

/// How many batches become one.
const WIDTH: usize = 32;

impl Staging {
    /// Merges the last [`WIDTH`] batches into one for as long as they are alike in size, so that
    /// each document is rewritten a logarithmic number of times.
    pub(super) fn merge_small_batches(&mut self) -> Result<()> {
        while let Some(start) = self.batches.len().checked_sub(WIDTH) {
            let batches = self.batches.get(start..).unwrap_or_default().to_vec();
            if !self.worth_merging(&batches) || !self.merge_batches(start, &batches)? {
                break;
            }
        }
        Ok(())
    }

    fn worth_merging(&self, batches: &[Batch]) -> bool {
        let bytes = |batch: &Batch| batch.files().map(|(_, file)| file.len).sum::<u64>();
        let total: u64 = batches.iter().map(bytes).sum();
        let docs = batches.iter().flat_map(|batch| &batch.segments).map(|s| u64::from(s.docs));
        let deletions = batches.iter().filter_map(|batch| batch.deletions).map(|file| file.len);
        batches.first().is_some_and(|oldest| bytes(oldest) <= total / 4)
            // Batches that fill the budget are few, and are better merged once, after the commit.
            && total <= (self.config.buffer_memory() as u64 * 2).min(policy::MERGE_BYTES)
            && docs.sum::<u64>() <= self.config.merge_docs()
            && deletions.sum::<u64>() <= self.config.merge_memory() as u64
    }

    fn merge_batches(&mut self, start: usize, batches: &[Batch]) -> Result<bool> {
        let storage = self.versions.storage().clone();
        let mut readers = SegmentReaders::default();
        let mut all = Deletions::default();
        for (index, batch) in batches.iter().enumerate() {
            let deletions = batch.read_deletions(&storage, &self.schema)?;
            // A range could delete a put here, and the merged batch would then forget that the
            // put had replaced an older version.
            if index > 0 && !deletions.ranges.is_empty() {
                return Ok(false);
            }
            readers.apply(&storage, &self.schema, &deletions, &batch.segments)?;
            for (id, patch) in deletions.updates.iter() {
                all.updates.push(id, patch, &self.schema);
            }
            all.append(deletions);
        }
        // The merge folds in the updates of the batches' own documents, and a put has made any
        // earlier update of its id moot.
        let updated_ids: Vec<String> = all.updates.iter().map(|(id, _)| id.to_owned()).collect();
        for id in updated_ids {
            for reader in readers.iter() {
                if reader.find(&self.schema, &id)?.is_some() {
                    all.updates.remove(&id);
                }
            }
        }
        let mut segments = Vec::new();
        for keys in self.versions.version().manifest.shards.ranges() {
            let inputs: Vec<_> = readers.within(&keys).cloned().collect();
            if inputs.is_empty() {
                continue;
            }
            let schema = self.schema.clone();
            let analyzers = self.analyzers.clone();
            let mut job = MergeJob::new(&storage, schema, analyzers, inputs, keys, &self.config)?;
            if let Some(written) = job.run()?.written {
                self.outputs.add(FileKind::Segment, written.file);
                segments.push(SegmentEntry::new(written));
            }
        }
        drop(readers);
        self.batches.truncate(start);
        self.push_batch(&all, segments)?;
        for file in batches.iter().flat_map(Batch::files) {
            self.outputs.discard(file);
        }
        Ok(true)
    }
}
