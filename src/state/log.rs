//! Appending to the log and reading it.

use super::log_frame::{self, Frames};
use super::{LoggedCommit, MetaChanges, Op, Ops};
use crate::codec::{Decoder, Put};
use crate::error::{Result, unless_damaged};
use crate::file::{Appender, FileRef, HEADER_LEN, RawFile, RecordSeal, Storage};
use crate::schema::Schema;

/// The most operations, in bytes, that one log holds.
pub(crate) const MAX_LOG_BYTES: usize = 16 << 20;
/// With their frames, they come to less than this.
pub(super) const MAX_FILE_BYTES: u64 = 32 << 20;

/// A log that this writer made.
pub(crate) struct LogWriter {
    file: Appender,
    seal: RecordSeal,
    durable: u64,
}

impl LogWriter {
    pub fn create(storage: &Storage) -> Result<Self> {
        let (file, seal) = storage.create_log()?;
        Ok(Self { durable: file.len(), file, seal })
    }

    /// The log's id, and how much of it is durable.
    pub fn reference(&self) -> FileRef {
        FileRef { id: self.seal.id(), len: self.durable }
    }

    pub fn append(&mut self, generation: u64, time: u64, ops: &[u8]) -> Result<()> {
        let mut record = Vec::with_capacity(ops.len() + 20 + self.seal.overhead());
        record.put_varint(generation);
        record.put_varint(time);
        record.extend_from_slice(ops);
        self.seal.seal(self.file.len(), &mut record, 0)?;
        self.append_frame(&record)
    }

    pub fn sync(&mut self) -> Result<()> {
        if self.durable < self.file.len() {
            self.file.sync()?;
            self.durable = self.file.len();
        }
        Ok(())
    }

    /// Notes how much has been synced, so that damage to the last record will not pass for a torn
    /// tail. The mark itself need not be synced.
    pub fn mark(&mut self) -> Result<()> {
        self.append_frame(&[])
    }

    fn append_frame(&mut self, body: &[u8]) -> Result<()> {
        self.file.append(&log_frame::frame(&self.seal, self.file.len(), self.durable, body))
    }
}

/// How far a log has been read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LogPosition {
    pub offset: u64,
    /// Of the last commit read.
    pub generation: u64,
}

impl LogPosition {
    /// The start of a log that follows `generation`.
    pub fn start(generation: u64) -> Self {
        Self { offset: HEADER_LEN, generation }
    }
}

/// A log open for reading, which may be growing.
pub(crate) struct LogFile {
    pub(super) file: RawFile,
    pub(super) seal: RecordSeal,
    /// How much of it a manifest says is durable.
    pub(super) durable: u64,
}

impl LogFile {
    pub fn open(storage: &Storage, log: FileRef) -> Result<Self> {
        let (file, seal) = storage.open_log(log.id)?;
        Ok(Self::new(file, seal, log.len))
    }

    pub fn new(file: RawFile, seal: RecordSeal, durable: u64) -> Self {
        Self { file, seal, durable }
    }

    /// Checks every frame, with no need of the key, and returns where the last whole one ends.
    pub fn check(&self) -> Result<u64> {
        let (frames, _) = self.frames(HEADER_LEN)?;
        self.check_end(&frames).map(|()| frames.end)
    }

    /// The commits after `position`, which moves past them.
    pub fn read(&self, position: &mut LogPosition, schema: &Schema) -> Result<Vec<LoggedCommit>> {
        self.read_through(u64::MAX, position, schema)
    }

    /// As [`read`](Self::read), but going no further than the generation `last`.
    pub fn read_through(
        &self,
        last: u64,
        position: &mut LogPosition,
        schema: &Schema,
    ) -> Result<Vec<LoggedCommit>> {
        let mut commits = Vec::new();
        let mut stop = None;
        self.for_each_in_sequence(position, |entry| {
            if entry.generation <= last {
                commits.push(self.decode(&entry, |op| op.fits(schema))?);
            } else {
                let generation = entry.generation - 1;
                stop.get_or_insert(LogPosition { offset: entry.offset, generation });
            }
            Ok(())
        })?;
        *position = stop.unwrap_or(*position);
        Ok(commits)
    }

    /// Visits each commit up to the first damage, with its offset. It needs no manifest.
    #[cfg(any(test, feature = "cli", feature = "internals"))]
    pub fn for_each_readable(
        &self,
        mut visit: impl FnMut(u64, LoggedCommit) -> Result<()>,
    ) -> Result<()> {
        let visit = |entry: Entry| visit(entry.offset, self.decode(&entry, |_| true)?);
        self.for_each_entry(&mut LogPosition::start(0), visit)
    }

    /// The generation and time of each commit in a log that follows `generation`.
    pub fn times(&self, generation: u64) -> Result<Vec<(u64, u64)>> {
        let mut times = Vec::new();
        self.for_each_in_sequence(&mut LogPosition::start(generation), |entry| {
            times.push((entry.generation, entry.time));
            Ok(())
        })?;
        Ok(times)
    }

    /// Writes the commits, which follow `generation`, to a new log and syncs it.
    pub fn copy_to(&self, copy: &mut LogWriter, generation: u64) -> Result<()> {
        self.for_each_in_sequence(&mut LogPosition::start(generation), |entry| {
            copy.append(entry.generation, entry.time, entry.ops)
        })?;
        copy.sync()
    }

    fn decode(&self, entry: &Entry, valid: impl Fn(&Op) -> bool) -> Result<LoggedCommit> {
        entry.commit(valid).ok_or_else(|| self.file.damaged(entry.offset, "a commit is malformed"))
    }

    fn for_each_in_sequence(
        &self,
        position: &mut LogPosition,
        mut visit: impl FnMut(Entry) -> Result<()>,
    ) -> Result<()> {
        let mut expected = position.generation;
        self.for_each_entry(position, |entry| {
            expected += 1;
            if entry.generation != expected {
                let reason = format!("commit {expected} should be here");
                return Err(self.file.damaged(entry.offset, reason));
            }
            visit(entry)
        })
    }

    fn for_each_entry(
        &self,
        position: &mut LogPosition,
        mut visit: impl FnMut(Entry) -> Result<()>,
    ) -> Result<()> {
        let (frames, mut bytes) = self.frames(position.offset)?;
        for (offset, body) in frames.records.iter().cloned() {
            let damaged = |reason| self.file.damaged(offset, reason);
            let record = self.seal.open(offset, bytes.get_mut(body).unwrap_or_default(), 0)?;
            let record = record.ok_or_else(|| damaged("a commit is not authentic"))?;
            let entry =
                Entry::parse(offset, record).ok_or_else(|| damaged("a commit is malformed"))?;
            let generation = entry.generation;
            visit(entry)?;
            position.generation = generation;
        }
        position.offset = frames.end;
        self.check_end(&frames)
    }

    fn frames(&self, start: u64) -> Result<(Frames, Vec<u8>)> {
        // The length comes first: whatever lies below it has been written and will not change.
        let len = self.file.len()?;
        if len > MAX_FILE_BYTES {
            return Err(self.file.damaged(MAX_FILE_BYTES, "it is longer than any log"));
        }
        let unread = len.checked_sub(start);
        let unread = unread.ok_or_else(|| self.file.damaged(len, "the log is cut short"))?;
        let bytes = if unread == 0 { Vec::new() } else { self.file.read_vec(start, unread)? };
        Ok((log_frame::walk(&self.seal, start, &bytes), bytes))
    }

    fn check_end(&self, frames: &Frames) -> Result<()> {
        if frames.end < frames.durable.max(self.durable) {
            return Err(self.file.damaged(frames.end, "a synced record is altered or missing"));
        }
        Ok(())
    }
}

/// Fails if a backup's copy of the current log shows that more was synced than the log now has. Nothing
/// in the store itself records that length. It needs no key.
pub(crate) fn check_log_length(store: &Storage, backup: &Storage, log: FileRef) -> Result<()> {
    let copy = LogFile::open(backup, log).and_then(|copy| copy.frames(HEADER_LEN));
    let Some((copied, _)) = unless_damaged(copy)? else { return Ok(()) };
    let synced = FileRef { len: copied.durable.max(log.len), ..log };
    LogFile::open(store, synced)?.check().map(drop)
}

/// A record that has been decrypted, with its operations still encoded.
pub(super) struct Entry<'a> {
    offset: u64,
    generation: u64,
    time: u64,
    ops: &'a [u8],
}

impl<'a> Entry<'a> {
    pub(super) fn parse(offset: u64, record: &'a [u8]) -> Option<Self> {
        let mut input = Decoder::new(record);
        Some(Self { offset, generation: input.varint()?, time: input.varint()?, ops: input.rest() })
    }

    pub(super) fn commit(&self, valid: impl Fn(&Op) -> bool) -> Option<LoggedCommit> {
        let mut input = Decoder::new(self.ops);
        let meta = MetaChanges::decode(&mut input)?;
        let ops = Ops::parse(input.rest()).map(|op| op.filter(&valid)).collect::<Option<_>>()?;
        Some(LoggedCommit { generation: self.generation, time: self.time, meta, ops })
    }
}
