//! Publishing with no lock to keep others out. `format-spec/object-storage.md` has the argument.
//!
//! Create-if-absent alone would let a stale writer take a number whose manifest has been collected.
//! So a file is first written into the lock object, by compare-and-swap, and only then under its name.

use std::io::{self, ErrorKind};
use std::sync::Arc;

use bytes::Bytes;

use super::Bucket;
use super::client::{Put, Tag};
use super::retry::wait;
use super::syntax::Claim;
use crate::directory::LOCK_NAME;
use crate::error::Error;
use crate::host;

/// What this directory knows of the lock object.
pub(super) enum Lock {
    Free,
    /// The version that was last read or written here, if there was one.
    Held(Option<Tag>),
    /// A publish failed after its claim may have been made. That must not be overwritten: it is for
    /// the next holder to complete.
    Unsure,
}

struct Guard(Arc<Bucket>);

impl Drop for Guard {
    fn drop(&mut self) {
        *self.0.lock.lock() = Lock::Free;
    }
}

impl Bucket {
    /// Notes the lock object's version, and completes the last publish if that was cut off.
    pub fn take_lock(self: &Arc<Self>) -> io::Result<Option<Box<dyn Send + Sync>>> {
        let mut lock = self.lock.lock();
        if !matches!(*lock, Lock::Free) {
            return Ok(None);
        }
        let found = wait(self.client().get(LOCK_NAME.into()))?;
        if let Some(claim) = found.as_ref().and_then(|(object, _)| Claim::decode(object))
            && !claim.name.is_empty()
            && wait(self.client().head(claim.name.into()))?.is_none()
        {
            self.put_if(claim.name, claim.bytes, None)?;
        }
        *lock = Lock::Held(found.map(|(_, meta)| tag(meta.e_tag)).transpose()?);
        Ok(Some(Box::new(Guard(self.clone()))))
    }

    pub fn publish(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        let mut lock = self.lock.lock();
        if matches!(*lock, Lock::Free) {
            let created = matches!(self.put_if(name, bytes, None)?, Put::Done(_));
            return if created { Ok(()) } else { Err(ErrorKind::AlreadyExists.into()) };
        }
        self.claim(&mut lock, &Claim { name, bytes })?;
        match self.put_if(name, bytes, None).inspect_err(|_| *lock = Lock::Unsure)? {
            // Another writer may have completed it for us.
            Put::Done(_) | Put::Same(_) => Ok(()),
            Put::Refused { .. } => {
                self.claim(&mut lock, &Claim::default())?;
                Err(ErrorKind::AlreadyExists.into())
            }
        }
    }

    /// It replaces only the version that it saw before its fence, so a put that arrives late cannot
    /// undo the work of a later holder.
    pub fn replace(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        let seen =
            wait(self.client().head(name.into()))?.map(|meta| tag(meta.e_tag)).transpose()?;
        self.fence()?;
        match self.put_if(name, bytes, seen)? {
            Put::Done(_) | Put::Same(_) => Ok(()),
            Put::Refused { .. } => {
                Err(io::Error::other(Error::Conflict { path: self.location.clone() }))
            }
        }
    }

    /// Does nothing unless the lock is held.
    pub fn fence(&self) -> io::Result<()> {
        match &mut *self.lock.lock() {
            Lock::Free => Ok(()),
            lock => self.claim(lock, &Claim::default()),
        }
    }

    /// A conflict is reported only if the claim has certainly not been made.
    fn claim(&self, lock: &mut Lock, claim: &Claim<'_>) -> io::Result<()> {
        let Lock::Held(expected) = std::mem::replace(lock, Lock::Unsure) else {
            return Err(io::Error::other(
                "an earlier write to the store may or may not have ended",
            ));
        };
        let expected = match expected {
            None => self.create_lock()?,
            held => held,
        };
        let put = match &expected {
            Some(_) => self.put_if(LOCK_NAME, &claim.encode(nonce()?), expected.clone())?,
            None => Put::Refused { found: None, doubt: false },
        };
        let (found, doubt) = match put {
            Put::Done(version) | Put::Same(version) => {
                *lock = Lock::Held(Some(tag(version)?));
                return Ok(());
            }
            Put::Refused { found, doubt } => (found, doubt),
        };
        // Whoever overwrote a claim of ours completed it first. The stale version stays, so that
        // whatever comes next is a conflict.
        let made = doubt && !claim.name.is_empty() && self.was_completed(claim, found)?;
        *lock = Lock::Held(expected);
        let conflict = Error::Conflict { path: self.location.clone() };
        if made { Ok(()) } else { Err(io::Error::other(conflict)) }
    }

    /// `lock` is what the lock object holds now.
    fn was_completed(&self, ours: &Claim<'_>, lock: Option<Bytes>) -> io::Result<bool> {
        if let Some((found, _)) = wait(self.client().get(ours.name.into()))? {
            return Ok(found == ours.bytes);
        }
        match lock.as_deref().and_then(Claim::decode) {
            Some(theirs) if theirs.name == ours.name => Ok(theirs == *ours),
            _ => Err(io::Error::other(
                "a reply was lost and another writer has moved on, so this commit may or may not \
                 have been made",
            )),
        }
    }

    /// Makes a store's lock object, unless someone else does first, and checks with it that the
    /// service honours conditions. One that ignored them would lose commits without a word.
    fn create_lock(&self) -> io::Result<Option<Tag>> {
        let object = Claim::default().encode(nonce()?);
        let (Put::Done(version) | Put::Same(version)) = self.put_if(LOCK_NAME, &object, None)?
        else {
            return Ok(None);
        };
        for wrong in [None, Some(format!("\"{:032x}\"", 0))] {
            if wait(self.client().ignores_condition(
                LOCK_NAME.into(),
                object.clone().into(),
                wrong,
            ))? {
                wait(self.client().delete(vec![LOCK_NAME.to_owned()]))?;
                let reason = "the service ignores If-Match or If-None-Match on a put, so it cannot \
                              keep two writers apart";
                return Err(io::Error::new(ErrorKind::Unsupported, reason));
            }
        }
        tag(version).map(Some)
    }

    fn put_if(&self, name: &str, bytes: &[u8], expected: Option<Tag>) -> io::Result<Put> {
        wait(self.client().put_if(name.into(), Bytes::copy_from_slice(bytes), expected))
    }
}

fn nonce() -> io::Result<[u8; 16]> {
    let mut nonce = [0; 16];
    host::random(&mut nonce).map_err(io::Error::other)?;
    Ok(nonce)
}

fn tag(version: Option<Tag>) -> io::Result<Tag> {
    version.ok_or_else(|| io::Error::new(ErrorKind::Unsupported, "the service gives no ETag"))
}
