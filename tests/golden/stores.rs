//! The golden stores' files, and copies of them to open.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use siltstone::packed::MemoryFiles;
use siltstone::{Key, Store, StoreOptions};
use tempfile::TempDir;

use crate::contents::MEMOS;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Golden {
    Plain,
    Encrypted,
    Passphrase,
    /// Encrypted, and packed into three files as in a browser.
    Browser,
}

pub const ALL: [Golden; 4] =
    [Golden::Plain, Golden::Encrypted, Golden::Passphrase, Golden::Browser];
pub const PACKED_NAMES: [&str; 3] = ["data", "table-0", "table-1"];

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/format-1")
}

pub fn files(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let read = |entry: io::Result<fs::DirEntry>| {
        let entry = entry.unwrap();
        (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap())
    };
    fs::read_dir(folder).unwrap().map(read).collect()
}

impl Golden {
    pub fn folder(self) -> PathBuf {
        root().join(format!("{self:?}").to_lowercase())
    }

    pub fn memos(self) -> u64 {
        if matches!(self, Self::Plain | Self::Encrypted) { MEMOS } else { 0 }
    }

    pub fn options(self) -> StoreOptions {
        let options = Store::options().background(false);
        match self {
            Self::Plain => options,
            Self::Passphrase => options.key(Key::passphrase("pâte de coings")),
            Self::Encrypted | Self::Browser => options.key(std::array::from_fn(|at| at as u8)),
        }
    }

    /// Opens a copy, which lasts as long as the folder that comes with it.
    pub fn open(self) -> (Store, TempDir) {
        let (copy, mut files) = (tempfile::tempdir().unwrap(), files(&self.folder()));
        if self == Self::Browser {
            let packed = MemoryFiles::new(PACKED_NAMES.map(|name| files.remove(name).unwrap()));
            return (self.options().open_in(packed.mount().unwrap()).unwrap(), copy);
        }
        files.iter().for_each(|(name, bytes)| fs::write(copy.path().join(name), bytes).unwrap());
        (self.options().open(copy.path()).unwrap(), copy)
    }
}
