//! Reading one object through the cache.

use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bytes::Bytes;
use object_store::ObjectMeta;
use parking_lot::Mutex;

use super::Bucket;
use super::cache::{BLOCK, Owner};
use super::client::Tag;
use super::fetch::{self, LONGEST, Miss};
use super::task::wait;
use crate::directory::{ReadHandle, copy_from};

/// What opening fetches, and the least that a read waits for, in blocks. Most manifests, key files
/// and tombstones fit.
const LEAST: u64 = 8;
/// The most hints that wait for the next request.
const HINTS: usize = 63;

pub(super) struct Object {
    pub bucket: Arc<Bucket>,
    pub owner: Owner,
    pub len: u64,
    /// The version that was opened. A pinned file has only one.
    version: Option<Tag>,
    /// The bytes that came with opening.
    start: Bytes,
    hints: Mutex<Vec<Range<u64>>>,
}

struct Handle(Arc<Object>);

impl Object {
    pub fn pinned(bucket: &Arc<Bucket>, name: &str, len: u64) -> Box<dyn ReadHandle> {
        let bucket = bucket.clone();
        let owner = Owner { name: name.into(), handle: 0 };
        let version = None;
        let start = Bytes::new();
        let hints = Mutex::default();
        Box::new(Handle(Arc::new(Self { bucket, owner, len, version, start, hints })))
    }

    /// It shares no block with another handle, so that verifying reads the bucket and not the cache.
    pub fn open(bucket: &Arc<Bucket>, name: &str) -> io::Result<Box<dyn ReadHandle>> {
        static HANDLES: AtomicU64 = AtomicU64::new(1);
        let owner = Owner { name: name.into(), handle: HANDLES.fetch_add(1, Ordering::Relaxed) };
        let (start, meta) = wait(bucket.client().get_range(name.into(), 0..LEAST * BLOCK))?;
        let bucket = bucket.clone();
        let len = meta.size;
        let version = meta.e_tag;
        let hints = Mutex::default();
        Ok(Box::new(Handle(Arc::new(Self { bucket, owner, len, version, start, hints }))))
    }

    /// Checks that a reply is from the object that was opened, and caches it.
    pub fn accept(&self, first: u64, reply: io::Result<(Bytes, ObjectMeta)>) -> io::Result<Bytes> {
        let gone = || {
            let reason = "the object has gone. A reader lasts only for the grace period after a \
                          later commit: refresh it, and if that does not help, verify the store";
            io::Error::new(ErrorKind::NotFound, reason)
        };
        let (bytes, meta) = reply
            .map_err(|error| if error.kind() == ErrorKind::NotFound { gone() } else { error })?;
        if self.version.is_some() && meta.e_tag != self.version {
            return Err(gone());
        }
        if meta.size < self.len {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        self.bucket.cache.insert(&self.owner, first, &bytes);
        Ok(bytes)
    }

    fn blocks(&self, range: Range<u64>) -> Range<u64> {
        let all = self.len.div_ceil(BLOCK);
        if all <= LEAST { 0..all } else { range.start / BLOCK..range.end.div_ceil(BLOCK).min(all) }
    }

    /// Extends a read by twice the run that is cached just before it. Any number of passes through
    /// one file thus speed up, as in a merge, with nothing to keep track of.
    fn read_ahead(&self, needed: &Range<u64>) -> Range<u64> {
        let cache = &self.bucket.cache;
        let most = LONGEST.min(cache.capacity / 32);
        let behind = cache.count_cached(&self.owner, (0..needed.start).rev().take(most as usize));
        let end = (needed.start + (2 * behind).max(LEAST).min(most)).min(self.len.div_ceil(BLOCK));
        needed.start..needed.end + cache.count_missing(&self.owner, needed.end..end)
    }
}

impl ReadHandle for Handle {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.len)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let object = &self.0;
        let end = offset.checked_add(buffer.len() as u64).filter(|&end| end <= object.len);
        let end = end.ok_or(ErrorKind::UnexpectedEof)?;
        if end <= object.start.len() as u64 {
            return copy_from(&object.start, offset, buffer);
        }
        let copied = object.bucket.cache.copy(&object.owner, offset, buffer);
        let Some(rest @ [_, ..]) = buffer.get_mut(copied..) else { return Ok(()) };
        let offset = offset + copied as u64;
        let needed = object.blocks(offset..end);
        if fetch::defer(object, needed.clone(), Miss::Read) {
            return Err(ErrorKind::WouldBlock.into());
        }

        let own = object.read_ahead(&needed);
        let hints = std::mem::take(&mut *object.hints.lock()).into_iter();
        let others = hints.filter(|hint| hint.start < own.start || hint.end > own.end);
        let others = others.map(|hint| (object.clone(), hint)).collect();
        let mut requests = fetch::coalesce(others, &mut (object.bucket.cache.capacity / 8));
        requests.push((object.clone(), own));
        let bytes = fetch::fetch(requests)?.pop().ok_or(ErrorKind::UnexpectedEof)??;
        copy_from(&bytes, offset - needed.start * BLOCK, rest)
    }

    fn will_read(&self, range: Range<u64>) {
        let object = &self.0;
        if range.is_empty() || range.end <= object.start.len() as u64 {
            return;
        }
        for gap in object.bucket.cache.gaps(&object.owner, object.blocks(range)) {
            if !fetch::defer(object, gap.clone(), Miss::Hint) {
                let mut hints = object.hints.lock();
                if hints.len() == HINTS {
                    hints.remove(0);
                }
                hints.push(gap);
            }
        }
    }
}
