//! Reading a log past damage, for repair.

use super::log::{Entry, MAX_FILE_BYTES};
use super::{LogFile, LoggedCommit, log_frame};
use crate::error::Result;
use crate::file::{BitErrorCorrector, FileName, HEADER_LEN, Header, RawFile, Storage};
use crate::schema::Schema;

impl LogFile {
    /// Every commit that can be read, in a log that follows generation `after`, and whether any
    /// after the last of those is lost. One lost earlier shows as a gap in the generations.
    pub fn salvage(&self, after: u64, schema: &Schema) -> Result<(Vec<LoggedCommit>, bool)> {
        let mut bytes = read_all(&self.file)?;
        let (frames, _) = log_frame::scavenge(&self.seal, &bytes);
        let mut commits = Vec::new();
        let mut last = after;
        let mut end = HEADER_LEN;
        for (offset, body) in &frames.records {
            let sealed = bytes.get_mut(body.clone()).unwrap_or_default();
            let commit = self
                .seal
                .open(*offset, sealed, 0)?
                .and_then(|record| Entry::parse(*offset, record)?.commit(|op| op.fits(schema)));
            // Each commit before this one took some of the bytes before it.
            if let Some(commit) =
                commit.filter(|c| (last + 1..after + offset).contains(&c.generation))
            {
                last = commit.generation;
                end = body.end as u64;
                commits.push(commit);
            }
        }
        let unread = frames.records.last().is_some_and(|(offset, _)| *offset >= end);
        // A sync may have taken in the mark after the last record.
        let synced = frames.durable.max(self.durable);
        Ok((commits, unread || synced > end + log_frame::HEADER as u64))
    }

    /// Finds the patches that undo flipped bits and a lost header. It needs no key.
    pub fn correct_bit_errors(
        keyless: &Storage,
        corrector: &mut BitErrorCorrector,
        name: FileName,
        epochs: &[u64],
    ) -> Result<()> {
        let scavenge = |file: &RawFile, header: Header| -> Result<_> {
            Ok(log_frame::scavenge(&keyless.seal_of(file, header)?, &read_all(file)?))
        };
        // With a new header, a log that was overwritten whole would pass for one with no commits.
        let confirm = |file: &RawFile, header: &Header| {
            let has_frames = scavenge(file, *header)?.0.end > HEADER_LEN;
            if has_frames || file.len()? == HEADER_LEN {
                return Ok(());
            }
            Err(file.damaged(HEADER_LEN, "nothing in it can be read"))
        };
        if let Some(header) = corrector.header(name, epochs, confirm)? {
            let (_, patches) = scavenge(&corrector.file(), header)?;
            corrector.patches.extend(patches);
        }
        Ok(())
    }
}

fn read_all(file: &RawFile) -> Result<Vec<u8>> {
    file.read_vec(0, file.len()?.min(MAX_FILE_BYTES))
}
