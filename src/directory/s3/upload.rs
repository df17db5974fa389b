//! Writing one object: in one request if it is small, and otherwise in parts as they fill.

use std::sync::Arc;
use std::{io, process};

use bytes::Bytes;
use object_store::multipart::PartId;

use super::Bucket;
use super::cache::{BLOCK, Owner};
use super::client::Put;
use super::process::check_owner;
use super::task::{Task, wait};
use crate::directory::WriteHandle;

/// S3 takes up to 10,000 parts, each but the last of 5 MiB or more.
const PART: usize = 8 << 20;

/// Nothing appears under the name until it is synced.
pub(super) struct Upload {
    bucket: Arc<Bucket>,
    owner: Owner,
    /// The process that began it. A forked child must neither finish nor abort it.
    process: u32,
    /// What follows the parts that have been sent.
    buffer: Vec<u8>,
    sent: u64,
    parts: Option<Parts>,
    /// A multipart upload has been completed or has failed, so no more can be added.
    ended: bool,
}

struct Parts {
    upload: String,
    done: Vec<PartId>,
    /// One part is sent while the next is filled.
    sending: Option<Task<PartId>>,
}

impl Parts {
    fn wait_for_part(&mut self) -> io::Result<()> {
        self.done.extend(self.sending.take().map(Task::wait).transpose()?);
        Ok(())
    }
}

impl Upload {
    pub fn new(bucket: &Arc<Bucket>, name: &str) -> Self {
        let owner = Owner { name: name.into(), handle: 0 };
        Self {
            bucket: bucket.clone(),
            owner,
            process: process::id(),
            buffer: Vec::new(),
            sent: 0,
            parts: None,
            ended: false,
        }
    }

    fn send_part(&mut self) -> io::Result<()> {
        let client = self.bucket.client();
        let name = self.owner.name.clone();
        let parts = match &mut self.parts {
            Some(parts) => parts,
            none => {
                let upload = wait(client.clone().start_upload(name.clone()))?;
                none.insert(Parts { upload, done: Vec::new(), sending: None })
            }
        };
        parts.wait_for_part()?;
        let bytes = Bytes::from(std::mem::take(&mut self.buffer));
        // A writer reads what it has written, to commit and to merge it.
        self.bucket.cache.insert(&self.owner, self.sent / BLOCK, &bytes);
        self.sent += bytes.len() as u64;
        let put = client.put_part(name, parts.upload.clone(), parts.done.len(), bytes);
        parts.sending = Some(Task::start(put)?);
        Ok(())
    }

    fn check(&self) -> io::Result<()> {
        check_owner(self.process)?;
        if self.ended { Err(io::Error::other("the upload has ended")) } else { Ok(()) }
    }
}

impl WriteHandle for Upload {
    fn append(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        self.check()?;
        while let Some((head, rest @ [_, ..])) = bytes.split_at_checked(PART - self.buffer.len()) {
            self.buffer.extend_from_slice(head);
            self.send_part().inspect_err(|_| self.ended = true)?;
            bytes = rest;
        }
        self.buffer.extend_from_slice(bytes);
        Ok(())
    }

    fn sync(&mut self) -> io::Result<()> {
        self.check()?;
        let client = self.bucket.client();
        let name = self.owner.name.clone();
        if self.parts.is_none() {
            // A file may be synced twice. Being conditional, an attempt at the first that arrives
            // late cannot undo the second.
            let bytes = Bytes::copy_from_slice(&self.buffer);
            let first = client.clone().put_if(name.clone(), bytes.clone(), None);
            if matches!(wait(first)?, Put::Refused { .. }) {
                wait(client.put(name, bytes))?;
            }
            self.bucket.cache.insert(&self.owner, 0, &self.buffer);
            return Ok(());
        }
        self.ended = true;
        self.send_part()?;
        if let Some(parts) = &mut self.parts {
            parts.wait_for_part()?;
            wait(client.finish_upload(name, parts.upload.clone(), parts.done.clone(), self.sent))?;
        }
        self.parts = None;
        Ok(())
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        if let Some(mut parts) = self.parts.take()
            && self.process == process::id()
        {
            // A part that arrived after the abort could be kept, and charged for.
            let _ = parts.wait_for_part();
            let _ = wait(self.bucket.client().abort_upload(self.owner.name.clone(), parts.upload));
        }
    }
}
