//! Finding the damage that can be undone with no loss. It needs no key.

use crate::directory::{Access, Overlay};
use crate::error::{Result, unless_damaged};
use crate::file::{BitErrorCorrector, FileKind, FileName, Storage};
use crate::state::LogFile;

/// Gives `overlay` a patch for each flipped bit and lost header in its files.
pub(super) fn find_patches(overlay: &mut Overlay) -> Result<()> {
    let keyless = Storage::keyless(overlay.base.clone());
    let mut names = keyless.list()?;
    names.retain(|name| name.kind() != FileKind::Scratch);
    let mut epochs = Vec::new();
    for &name in names.iter().filter(|name| name.kind() != FileKind::Key) {
        epochs.extend(unless_damaged(keyless.read_header(name))?.map(|header| header.epoch));
    }
    // Newest first: a log has nothing to confirm its epoch by, and is seldom under an old one.
    epochs.sort_unstable_by(|a, b| b.cmp(a));
    epochs.dedup();

    for name in names {
        let mut corrector = BitErrorCorrector::new(keyless.open_raw(name, Access::Growing)?);
        match name {
            FileName::Id(FileKind::Log, _) => {
                LogFile::correct_bit_errors(&keyless, &mut corrector, name, &epochs)?
            }
            _ => corrector.envelope(name, &epochs)?,
        }
        if !corrector.patches.is_empty() {
            overlay.patches.insert(name.to_string(), corrector.patches.into());
        }
    }
    Ok(())
}
