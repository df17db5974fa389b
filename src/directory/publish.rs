//! Atomic, durable writing of a whole file, built from a directory's primitives.

use std::io;
use std::time::Duration;

use super::Directory;
use crate::host;

/// Ends the name of a file that is waiting for its rename.
pub(crate) const TEMPORARY_SUFFIX: &str = ".tmp";

/// The pauses double from a millisecond, so a lasting refusal is reported after about a second.
const RENAME_RETRIES: u32 = 10;

pub(super) fn write_and_rename<D: Directory + ?Sized>(
    directory: &D,
    name: &str,
    bytes: &[u8],
) -> io::Result<()> {
    let temporary = format!("{name}{TEMPORARY_SUFFIX}");
    let renamed =
        write(directory, &temporary, bytes).and_then(|()| rename(directory, &temporary, name));
    if renamed.is_err() {
        // The first error is the one to report, and garbage collection takes what stays.
        let _ = directory.remove(&temporary);
    }
    renamed?;
    directory.sync()
}

fn write<D: Directory + ?Sized>(directory: &D, name: &str, bytes: &[u8]) -> io::Result<()> {
    let mut file = match directory.create(name) {
        // A crash left it there.
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
            directory.remove(name)?;
            directory.create(name)?
        }
        created => created?,
    };
    file.append(bytes)?;
    file.sync()
}

fn rename<D: Directory + ?Sized>(directory: &D, from: &str, to: &str) -> io::Result<()> {
    for attempt in 0..RENAME_RETRIES {
        match directory.rename(from, to) {
            Err(error) if is_transient(&error) => host::sleep(Duration::from_millis(1 << attempt)),
            done => return done,
        }
    }
    directory.rename(from, to)
}

/// Virus scanners and desktop indexers hold a new file open for a moment.
fn is_transient(error: &io::Error) -> bool {
    use io::ErrorKind::{Interrupted, PermissionDenied, ResourceBusy};
    // SHARING_VIOLATION and LOCK_VIOLATION have no kind of their own.
    matches!(error.kind(), PermissionDenied | ResourceBusy | Interrupted)
        || (cfg!(windows) && matches!(error.raw_os_error(), Some(32 | 33)))
}
