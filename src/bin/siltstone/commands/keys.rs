//! `rekey` and `keygen`.

use std::fs::OpenOptions;
use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use siltstone::Key;
use siltstone::fs_sync::{sync_file, sync_folder};

use crate::access::{Access, Writing, choose_passphrase};
use crate::failure::{Code, Failure, Result};
use crate::key;
use crate::output::{note, spinner};

const KEY_FILE_ASIDE: &str = ".key.aside";

#[derive(Args)]
pub struct Rekey {
    #[command(flatten)]
    store: Writing,
    /// The new key. For a new passphrase, set SILTSTONE_NEW_PASSPHRASE or answer the prompt
    #[arg(long, value_name = "FILE")]
    new_key_file: Option<PathBuf>,
    /// Encrypt every file again under a new store key. A new key or passphrase is then optional
    #[arg(long, alias = "full")]
    rotate: bool,
}

impl Rekey {
    pub fn run(self, access: &Access, out: &mut impl Write) -> Result<()> {
        let new = key::from_file_or(self.new_key_file.as_deref(), "SILTSTONE_NEW_PASSPHRASE")?;
        let report = self.store.change(access, |store, writer| {
            if !store.is_encrypted() {
                let advice = "to encrypt it, export it and index that into a new store with a key";
                return Err(Failure::usage(format!("the store is not encrypted: {advice}")));
            }
            if self.rotate {
                let _spinner = spinner("encrypting");
                writer.rotate_key(new.as_ref())?;
                note_files_set_aside(access, &self.store, ".aside")?;
                return Ok("encrypted every file under a new store key");
            }
            let otherwise = "pass --new-key-file or set SILTSTONE_NEW_PASSPHRASE";
            writer.rekey(&new.map_or_else(|| choose_passphrase(otherwise), Ok)?)?;
            note_files_set_aside(access, &self.store, KEY_FILE_ASIDE)?;
            Ok("changed the key")
        })?;
        Ok(writeln!(out, "{report}")?)
    }
}

/// Names the files with this suffix that keep an old key alive.
fn note_files_set_aside(access: &Access, store: &Writing, suffix: &str) -> Result<()> {
    // The key has been changed, so a listing that fails only costs the note.
    let mut names = access.options().directory(&store.store)?.list().unwrap_or_default();
    names.retain(|name| name.ends_with(suffix));
    names.sort_unstable();
    for name in names {
        let advice = if name.ends_with(KEY_FILE_ASIDE) {
            "may still open with an old key: remove it once nothing needs it"
        } else {
            "stays readable under its old store key: to retire that key, remove it and rotate again"
        };
        note(&format!("{name} was set aside, and {advice}"));
    }
    Ok(())
}

#[derive(Args)]
pub struct Generate {
    /// The file to create. One that exists is never replaced
    file: PathBuf,
}

impl Generate {
    pub fn run(self) -> Result<()> {
        let key = Key::generate()?;
        self.write(&key).map_err(|error| {
            let exists = error.kind() == io::ErrorKind::AlreadyExists;
            let code = if exists { Code::Usage } else { Code::Other };
            Failure::new(code, format!("{}: {error}", self.file.display()))
        })
    }

    fn write(&self, key: &Key) -> io::Result<()> {
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let mut file = options.write(true).create_new(true).open(&self.file)?;
        for byte in key.as_bytes().into_iter().flatten() {
            write!(file, "{byte:02x}")?;
        }
        writeln!(file)?;
        sync_file(&file)?;
        // A store could otherwise outlive its only key in a power cut.
        let path = std::path::absolute(&self.file)?;
        match path.parent().map_or(Ok(()), sync_folder) {
            // A sandbox may grant a file but not its folder.
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => Ok(()),
            synced => synced,
        }
    }
}
