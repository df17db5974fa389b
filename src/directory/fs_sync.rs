//! Syncing a file or a folder, on file systems that lack the strongest way to do it.

use std::fs::File;
use std::io;
use std::path::Path;

/// Makes a file's contents and length durable.
pub fn sync_file(file: &File) -> io::Result<()> {
    // fdatasync covers a changed length. On Apple systems std issues F_FULLFSYNC, which also empties
    // the drive's own cache, but which SMB and WebDAV volumes refuse.
    or_fsync(file.sync_data(), file)
}

/// Makes the names in a folder durable.
pub fn sync_folder(path: &Path) -> io::Result<()> {
    // Windows cannot open a folder to sync it; see `FsDirectory::rename`.
    if cfg!(windows) {
        return Ok(());
    }
    let folder = File::open(path)?;
    match or_fsync(folder.sync_all(), &folder) {
        // Some network and FUSE file systems have no such operation.
        Err(error) if is_unsupported(&error) => Ok(()),
        synced => synced,
    }
}

/// Falls back to a plain fsync, but only if the first call was not understood. After a real failure
/// a second sync can report success without the data.
#[cfg(unix)]
fn or_fsync(synced: io::Result<()>, file: &File) -> io::Result<()> {
    match synced {
        Err(error) if is_unsupported(&error) => {
            Ok(rustix::io::retry_on_intr(|| rustix::fs::fsync(file))?)
        }
        synced => synced,
    }
}

#[cfg(unix)]
fn is_unsupported(error: &io::Error) -> bool {
    use rustix::io::Errno;
    // On Apple systems ENOTSUP differs from EOPNOTSUPP, and std gives it no kind.
    let codes = [Errno::NOTSUP, Errno::OPNOTSUPP, Errno::NOSYS, Errno::NOTTY, Errno::INVAL];
    Errno::from_io_error(error).is_some_and(|code| codes.contains(&code))
}

#[cfg(not(unix))]
fn or_fsync(synced: io::Result<()>, _: &File) -> io::Result<()> {
    synced
}

#[cfg(not(unix))]
fn is_unsupported(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::Unsupported
}
