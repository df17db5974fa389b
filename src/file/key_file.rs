//! The file that holds the store keys, wrapped by the user's key.

use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};
use zeroize::Zeroizing;

use super::cipher::{Cipher, Purpose, Secret, Tag};
use super::header::{HEADER_LEN, Header};
use super::name::{FileId, FileKind, FileName};
use super::reader::File;
use super::storage::Storage;
use super::stretch::{KdfParameters, Stretched};
use super::writer::FileWriter;
use crate::error::{Error, Result};

const SECTION: u32 = 1;

/// Each rotation that is cut off leaves one more key, until one runs to its end.
const MAX_KEYS: usize = 1024;

/// So many listings in a row do not all overlap a change of key.
const MAX_LISTINGS: usize = 8;

/// A store key and its epoch.
pub(super) type StoreKey = (u64, Secret);

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Preamble {
    number: U64,
    kdf: KdfParameters,
    count: U32,
}

/// A key file, checked but not unwrapped.
pub(crate) struct KeyFile {
    pub(crate) file: File,
    pub(crate) number: u64,
    pub(crate) kdf: KdfParameters,
    /// Ascending. New files are written under the last.
    pub(crate) epochs: Vec<u64>,
    /// The preamble and the epochs as stored, which the tag covers.
    context: Vec<u8>,
    wrapped: Vec<u8>,
    tag: Tag,
}

impl KeyFile {
    /// The key file in force, if the store has one.
    pub(crate) fn in_force(storage: &Storage) -> Result<Option<Self>> {
        let mut numbers = Self::numbers(storage)?;
        loop {
            let error = match Self::choose(storage, &numbers) {
                Err(error) => error,
                chosen => return chosen,
            };
            // A change of key may have removed it since the listing. On Windows its name can
            // linger, and opening it then fails in another way.
            let listed = std::mem::replace(&mut numbers, Self::numbers(storage)?);
            if listed == numbers {
                return Err(error);
            }
        }
    }

    /// A listing that overlaps a change of key can miss both the old file and the new, so one that
    /// shows none is repeated, unless the store is seen to be plain.
    fn numbers(storage: &Storage) -> Result<Vec<u64>> {
        for _ in 0..MAX_LISTINGS {
            let numbers = storage.key_numbers()?;
            if !numbers.is_empty() || matches!(storage.manifest_epoch(), Ok(Some(0))) {
                return Ok(numbers);
            }
        }
        Ok(Vec::new())
    }

    /// The newest that can open the newest manifest. That is the newest of all, except in a backup
    /// that was cut off between taking a rotated key file and taking the manifest that needs it.
    fn choose(storage: &Storage, numbers: &[u64]) -> Result<Option<Self>> {
        let Some((&newest, older)) = numbers.split_last() else { return Ok(None) };
        let newest = Self::open(storage, newest)?;
        if !older.is_empty()
            && let Some(epoch) = storage.manifest_epoch()?
            && !newest.epochs.contains(&epoch)
        {
            for &number in older.iter().rev() {
                let file = Self::open(storage, number)?;
                if file.epochs.contains(&epoch) {
                    return Ok(Some(file));
                }
            }
        }
        Ok(Some(newest))
    }

    fn open(storage: &Storage, number: u64) -> Result<Self> {
        let found = Self::read(storage.open_named(FileName::Key(number))?)?;
        if found.number != number {
            let reason = format!("it holds another key file, number {}", found.number);
            return Err(found.file.damaged(HEADER_LEN, reason));
        }
        Ok(found)
    }

    pub(crate) fn read(file: File) -> Result<Self> {
        let offset = file.section(SECTION)?.map_or(0, |section| section.offset);
        let bytes = file.read_section(SECTION)?;
        let parsed = Self::parse(&file, &bytes);
        let parsed = parsed.ok_or_else(|| file.damaged(offset, "the keys are malformed"))?;
        parsed.kdf.check(file.name(), offset)?;
        Ok(parsed)
    }

    fn parse(file: &File, bytes: &[u8]) -> Option<Self> {
        let (preamble, rest) = Preamble::ref_from_prefix(bytes).ok()?;
        let count = preamble.count.get() as usize;
        let (epochs, rest) = <[U64]>::ref_from_prefix_with_elems(rest, count).ok()?;
        let (wrapped, tag) = rest.split_last_chunk()?;
        let valid = (1..=MAX_KEYS).contains(&count)
            && wrapped.len() == count * 32
            && epochs.is_sorted_by(|a, b| a < b)
            && !epochs.contains(&U64::ZERO);
        valid.then(|| Self {
            file: file.clone(),
            number: preamble.number.get(),
            kdf: preamble.kdf,
            epochs: epochs.iter().map(|epoch| epoch.get()).collect(),
            context: [preamble.as_bytes(), epochs.as_bytes()].concat(),
            wrapped: wrapped.to_vec(),
            tag: *tag,
        })
    }

    /// The file has passed its checksums, so a tag that fails means a wrong key and not damage.
    pub(super) fn unwrap_keys(&self, user: &Stretched) -> Result<Vec<StoreKey>> {
        let cipher = Cipher::derive(&user.secret, self.file.header()?.id)?;
        let mut keys = Zeroizing::new(self.wrapped.clone());
        if !cipher.open(Purpose::StoreKeys, 0, &self.context, &mut keys, &self.tag) {
            let what = if self.kdf.argon2().is_some() { "passphrase" } else { "key" };
            let reason = format!("this {what} does not open {}", self.file.name());
            return Err(Error::WrongKey { reason });
        }
        let secrets = keys.chunks_exact(32).map(|bytes| {
            let mut secret = Secret::default();
            secret.0.copy_from_slice(bytes);
            secret
        });
        Ok(self.epochs.iter().copied().zip(secrets).collect())
    }

    /// The bytes of key file `number`.
    pub(super) fn encode(number: u64, user: &Stretched, keys: &[StoreKey]) -> Result<Vec<u8>> {
        if keys.len() > MAX_KEYS {
            return Err(Error::argument(
                "too many rotations of the store key were left unfinished",
            ));
        }
        let count = (keys.len() as u32).into();
        let preamble = Preamble { number: number.into(), kdf: user.kdf, count };
        let mut context = preamble.as_bytes().to_vec();
        let mut wrapped = Zeroizing::new(Vec::with_capacity(keys.len() * 32));
        for (epoch, secret) in keys {
            context.extend_from_slice(&epoch.to_le_bytes());
            wrapped.extend_from_slice(secret.0.as_slice());
        }
        let header = Header::new(FileKind::Key, FileId::random()?, 0);
        let cipher = Cipher::derive(&user.secret, header.id)?;
        let tag = cipher.seal(Purpose::StoreKeys, 0, &context, &mut wrapped)?;

        let mut file = FileWriter::in_memory(header, None);
        file.begin_section(SECTION);
        for part in [context.as_slice(), &wrapped, &tag] {
            file.write(part)?;
        }
        file.into_bytes()
    }
}
