//! Publishing with no lock to keep others out. `format-spec/object-storage.md` has the argument.
//!
//! Create-if-absent alone would let a stale writer take a number whose manifest has been collected.
//! So a file is first written into the lock object, by compare-and-swap, and only then under its name.

use std::io::{self, ErrorKind};
use std::process;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

use bytes::Bytes;
use parking_lot::{Mutex, MutexGuard};

use super::Bucket;
use super::client::{Put, Tag};
use super::listing::Entry;
use super::process::check_owner;
use super::syntax::{self, Claim};
use super::task::wait;
use crate::directory::{LOCK_NAME, NUMBERED};
use crate::error::Error;
use crate::host;

/// No process has this id.
const NOBODY: u32 = 0;
/// No object has this entity tag.
const WRONG_TAG: &str = "\"00000000000000000000000000000000\"";

/// What this directory knows of the lock object.
#[derive(Default)]
pub(super) struct Lock {
    state: Mutex<State>,
    /// The process that took the lock. A forked child can read this even if `state` was locked.
    holder: AtomicU32,
    /// Whether the service has been seen to honour conditions.
    probed: AtomicBool,
}

#[derive(Default)]
enum State {
    #[default]
    Free,
    Held(Seen),
    /// A publish failed after its claim may have been made. That must not be overwritten: it is for
    /// the next holder to complete.
    Unsure,
}

/// What the holder last read or wrote. A claim succeeds only if none of it has changed.
#[derive(Clone)]
struct Seen {
    /// The lock object's version, if there was one.
    version: Option<Tag>,
    /// The manifests and key files, if the lock object was absent or came with a copy. It would then
    /// look the same after the whole store had been swapped for another.
    numbered_files: Option<Vec<Entry>>,
}

impl Lock {
    /// Fails in a forked child, for as long as it keeps a lock that its parent took.
    pub fn check_not_inherited(&self) -> io::Result<()> {
        match self.holder.load(Ordering::Acquire) {
            NOBODY => Ok(()),
            holder => check_owner(holder),
        }
    }

    fn state(&self) -> io::Result<MutexGuard<'_, State>> {
        self.check_not_inherited()?;
        Ok(self.state.lock())
    }
}

struct Guard(Arc<Bucket>);

impl Drop for Guard {
    fn drop(&mut self) {
        let lock = &self.0.lock;
        // A forked child must not wait for a thread that only its parent has.
        if let Some(mut state) = lock.state().ok().or_else(|| lock.state.try_lock()) {
            *state = State::Free;
            lock.holder.store(NOBODY, Ordering::Release);
        }
    }
}

impl Bucket {
    /// Notes the lock object's version, and completes the last publish if that was cut off.
    pub fn take_lock(self: &Arc<Self>) -> io::Result<Option<Box<dyn Send + Sync>>> {
        let mut lock = self.lock.state()?;
        if !matches!(*lock, State::Free) {
            return Ok(None);
        }
        let found = wait(self.client().get(LOCK_NAME.into()))?;
        let claim = match &found {
            // A copy may have got the lock object later than the files, and lack what it claims.
            Some((object, _)) if syntax::is_from_elsewhere(object, &self.location) => None,
            Some((object, _)) => Claim::decode(object),
            None => None,
        };
        if let Some(claim) = &claim
            && !claim.name.is_empty()
            && wait(self.client().head(claim.name.into()))?.is_none()
        {
            self.put_if(claim.name, claim.bytes, None)?;
        }
        let numbered_files = if claim.is_some() { None } else { Some(self.numbered_files()?) };
        let version = found.map(|(_, meta)| tag(meta.e_tag)).transpose()?;
        *lock = State::Held(Seen { version, numbered_files });
        self.lock.holder.store(process::id(), Ordering::Release);
        Ok(Some(Box::new(Guard(self.clone()))))
    }

    pub fn publish(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        let mut lock = self.lock.state()?;
        if matches!(*lock, State::Free) {
            let created = matches!(self.put_if(name, bytes, None)?, Put::Done(_));
            return if created { Ok(()) } else { Err(ErrorKind::AlreadyExists.into()) };
        }
        self.claim(&mut lock, &Claim { name, bytes })?;
        match self.put_if(name, bytes, None).inspect_err(|_| *lock = State::Unsure)? {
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
            Put::Refused { .. } => Err(self.conflict()),
        }
    }

    /// Does nothing unless the lock is held.
    pub fn fence(&self) -> io::Result<()> {
        match &mut *self.lock.state()? {
            State::Free => Ok(()),
            lock => self.claim(lock, &Claim::default()),
        }
    }

    /// A conflict is reported only if the claim has certainly not been made.
    fn claim(&self, lock: &mut State, claim: &Claim<'_>) -> io::Result<()> {
        let State::Held(seen) = &*lock else {
            return Err(io::Error::other(
                "an earlier write to the store may or may not have ended",
            ));
        };
        let mut seen = seen.clone();
        if let Some(files) = &seen.numbered_files
            && *files != self.numbered_files()?
        {
            return Err(self.conflict());
        }
        if seen.version.is_some() {
            self.probe()?;
        } else {
            seen.version = Some(self.create_lock()?);
        }

        let object = claim.encode(self.nonce()?);
        *lock = State::Unsure;
        let (found, doubt) = match self.put_if(LOCK_NAME, &object, seen.version.clone())? {
            Put::Done(version) | Put::Same(version) => {
                *lock = State::Held(Seen { version: Some(tag(version)?), numbered_files: None });
                return Ok(());
            }
            Put::Refused { found, doubt } => (found, doubt),
        };
        // Whoever overwrote a claim of ours completed it first. The stale version stays, so that
        // whatever comes next is a conflict.
        let made = doubt && !claim.name.is_empty() && self.was_completed(claim, found)?;
        *lock = State::Held(seen);
        if made { Ok(()) } else { Err(self.conflict()) }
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

    /// Makes a store's lock object, and probes the service with it. It is a conflict if someone
    /// else makes one first.
    fn create_lock(&self) -> io::Result<Tag> {
        let object = Claim::default().encode(self.nonce()?);
        let (Put::Done(version) | Put::Same(version)) = self.put_if(LOCK_NAME, &object, None)?
        else {
            return Err(self.conflict());
        };
        match self.probe() {
            Ok(()) => tag(version),
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                // The refusal is the error to report, and a lock object that stays does no harm.
                let _ = wait(self.client().delete(vec![LOCK_NAME.to_owned()]));
                Err(error)
            }
            Err(error) => Err(error),
        }
    }

    /// Checks that the service refuses puts of the lock object under conditions that do not hold.
    /// One that ignored them would lose commits without a word.
    ///
    /// A store can be moved to any service, lock object and all, so every directory does this once.
    fn probe(&self) -> io::Result<()> {
        if self.lock.probed.load(Ordering::Relaxed) {
            return Ok(());
        }
        let fence = Bytes::from(Claim::default().encode(self.nonce()?));
        let accepts = |wrong: Option<Tag>| {
            wait(self.client().ignores_condition(LOCK_NAME.into(), fence.clone(), wrong))
        };
        // One create may rightly succeed, if the store has just been destroyed. A second may not.
        if accepts(Some(WRONG_TAG.to_owned()))? || (accepts(None)? && accepts(None)?) {
            let reason = "the service ignores If-Match or If-None-Match on a put, so it cannot keep \
                          two writers apart";
            return Err(io::Error::new(ErrorKind::Unsupported, reason));
        }
        self.lock.probed.store(true, Ordering::Relaxed);
        Ok(())
    }

    fn numbered_files(&self) -> io::Result<Vec<Entry>> {
        wait(self.client().list(NUMBERED.to_owned(), String::new()))
    }

    fn conflict(&self) -> io::Error {
        io::Error::other(Error::Conflict { path: self.location.clone() })
    }

    fn nonce(&self) -> io::Result<[u8; 16]> {
        let mut random = [0; 8];
        host::random(&mut random).map_err(io::Error::other)?;
        Ok(syntax::nonce(&self.location, random))
    }

    fn put_if(&self, name: &str, bytes: &[u8], expected: Option<Tag>) -> io::Result<Put> {
        wait(self.client().put_if(name.into(), Bytes::copy_from_slice(bytes), expected))
    }
}

fn tag(version: Option<Tag>) -> io::Result<Tag> {
    version.ok_or_else(|| io::Error::new(ErrorKind::Unsupported, "the service gives no ETag"))
}
