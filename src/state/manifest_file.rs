//! Finding, reading and writing manifests and state files.

use super::{Erasure, Inventory, Manifest};
use crate::codec::Decoder;
use crate::error::{Error, Result};
use crate::file::{File, FileKind, FileName, FileRef, FileWriter, Storage};

const BODY: u32 = 1;
/// Sections from this kind on may be skipped by a reader, but a writer must know them.
const BINDING: u32 = 1 << 31;
/// A release that does not know this one can read the store, but would break its promise by writing.
const ERASURE: u32 = BINDING + 1;

/// A listing is not atomic: one that overlaps a publish can miss both the new manifest and the
/// old. That does not happen this many times in a row.
const LISTINGS: usize = 8;

/// A manifest as a listing shows it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Listed {
    pub number: u64,
    /// When its file was written. Only object storage lists that.
    pub time: Option<u64>,
}

impl Inventory {
    /// The inventory of a manifest or state file. It needs no key.
    pub fn of(file: &File) -> Result<Self> {
        let at = file.reference().len;
        Self::decode(file.public()?, file.header()?.features)
            .ok_or_else(|| file.damaged(at, "its list of files is malformed"))
    }

    /// The inventory of the manifest with this number.
    pub fn read(storage: &Storage, number: u64) -> Result<(Self, File)> {
        let file = storage.open_named(FileName::Manifest(number))?;
        let inventory = Self::of(&file)?;
        if inventory.number != number {
            return Err(file.damaged(0, format!("it holds manifest {}", inventory.number)));
        }
        Ok((inventory, file))
    }
}

impl Manifest {
    /// The numbers of the manifests that are there, ascending.
    pub fn numbers(storage: &Storage) -> Result<Vec<u64>> {
        Ok(storage.list_numbered(0)?.into_iter().filter_map(number_in).collect())
    }

    /// The number of the newest manifest, which is known to be no lower than `at_least`.
    ///
    /// Without one there is no store, unless other files show that there was.
    pub fn newest(storage: &Storage, at_least: Option<u64>) -> Result<u64> {
        Self::list_newest(storage, at_least).map(|newest| newest.number)
    }

    /// As [`newest`](Self::newest), with all that the listing says of it.
    pub(super) fn list_newest(storage: &Storage, at_least: Option<u64>) -> Result<Listed> {
        let mut files = Vec::new();
        // The first listing may be a short one, so a full one always follows before giving up.
        let listings = if storage.listings_are_ordered() { 2 } else { LISTINGS };
        for turn in 0..listings {
            files = match turn {
                0 => storage.list_numbered_with_times(at_least.unwrap_or(0))?,
                _ => storage.list()?.into_iter().map(|name| (name, None)).collect(),
            };
            let as_manifest = |&(name, time)| Some(Listed { number: number_in(name)?, time });
            if let Some(newest) = files.iter().rev().find_map(as_manifest)
                && Some(newest.number) >= at_least
            {
                return Ok(newest);
            }
        }
        Err(match files.iter().all(|(name, _)| name.kind() == FileKind::Key) {
            true => Error::NotFound { what: format!("a store at {}", storage.path()) },
            false => Error::damaged(storage.path(), 0, "the store's manifest is missing"),
        })
    }

    /// The manifest with this number, and its file.
    pub fn read(storage: &Storage, number: u64) -> Result<(Self, FileRef)> {
        let (_, file) = Inventory::read(storage, number)?;
        Ok((Self::of(&file)?, file.reference()))
    }

    pub fn read_state(storage: &Storage, state: FileRef) -> Result<Self> {
        Self::of(&storage.open(FileKind::State, state)?)
    }

    /// The contents of a manifest or state file.
    pub fn of(file: &File) -> Result<Self> {
        let bytes = file.read_section(BODY)?;
        let mut input = Decoder::new(&bytes);
        let start = file.required_section(BODY)?.offset;
        let mut manifest = Self::decode(&mut input, &Inventory::of(file)?).ok_or_else(|| {
            let at = (bytes.len() - input.rest().len()) as u64;
            file.damaged(start + at, "the manifest is malformed")
        })?;
        if let Some(section) = file.section(ERASURE)? {
            let erasure = Erasure::decode(&file.read_section(ERASURE)?)
                .filter(|erasure| erasure.generation <= manifest.generation);
            let malformed = || file.damaged(section.offset, "the record of erasure is malformed");
            manifest.erasure = Some(erasure.ok_or_else(malformed)?);
        }
        Ok(manifest)
    }

    /// Equality would pass over how the schemas number their attributes.
    pub fn is_identical(&self, other: &Self) -> bool {
        self == other && self.encode() == other.encode()
    }

    /// Refuses a manifest or state file with something that this release would drop from the next.
    pub fn check_writable(file: &File) -> Result<()> {
        let mut kinds = file.sections()?.iter().map(|&(kind, _)| kind);
        let Some(kind) = kinds.find(|&kind| kind >= BINDING && kind != ERASURE) else {
            return Ok(());
        };
        let feature = format!("section {kind}, which this one can read past but not write");
        Err(Error::TooNew { file: file.name().to_owned(), feature })
    }

    /// Writes and syncs a state file with this content.
    pub fn write_state(&self, storage: &Storage) -> Result<FileRef> {
        let state = Self { manifest_copy: None, ..self.clone() };
        state.fill(storage.create(FileKind::State)?)?.finish()
    }

    /// Writes and syncs a state file with only what a pin needs. It leaves out the history, snapshots
    /// and pending transaction, which are never read through a pin.
    pub fn write_bare_state(&self, storage: &Storage) -> Result<FileRef> {
        let bare =
            Self { history: Vec::new(), snapshots: Vec::new(), pending: None, ..self.clone() };
        bare.write_state(storage)
    }

    /// The bytes to publish as [`name`](Self::name).
    pub fn seal(&self, storage: &Storage) -> Result<Vec<u8>> {
        self.draft(storage)?.into_bytes()
    }

    /// As [`seal`](Self::seal), for a caller that needs the file's id.
    pub fn draft(&self, storage: &Storage) -> Result<FileWriter> {
        // A manifest that cannot be read back would take the whole store with it.
        if Self::decode(&mut Decoder::new(&self.encode()), &self.inventory()).is_none() {
            return Err(Error::internal("the next manifest would be malformed, so it is refused"));
        }
        self.fill(storage.draft(FileKind::Manifest)?)
    }

    pub fn name(&self) -> FileName {
        FileName::Manifest(self.number)
    }

    fn fill(&self, mut file: FileWriter) -> Result<FileWriter> {
        file.require(self.required_features())?;
        file.begin_section(BODY);
        file.write(&self.encode())?;
        if let Some(erasure) = &self.erasure {
            file.begin_section(ERASURE);
            file.write(&erasure.encode())?;
        }
        file.set_public(self.inventory().encode());
        Ok(file)
    }
}

fn number_in(name: FileName) -> Option<u64> {
    if let FileName::Manifest(number) = name { Some(number) } else { None }
}
