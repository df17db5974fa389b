//! From what the user holds to 256 bits that can wrap store keys.

use std::io;

use argon2::{Algorithm, Argon2, Block, Params, Version};
use zerocopy::little_endian::U32;
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout};
use zeroize::Zeroizing;

use super::cipher::Secret;
use super::key::{Key, Material};
use crate::error::{Error, Result};
use crate::host;

const RAW: u32 = 0;
const ARGON2ID: u32 = 1;

/// Argon2id's costs for a new key file.
const NEW_MEMORY_KIB: u32 = 64 << 10;
const NEW_PASSES: u32 = 3;
const NEW_LANES: u32 = 4;

/// The most that a stored key file may ask for.
const MAX_MEMORY_KIB: u32 = 1 << 20;
const MAX_PASSES: u32 = 16;
const MAX_LANES: u32 = 16;
const MAX_KIB_OVER_ALL_PASSES: u32 = 4 << 20;

/// How a key file's user key is turned into a secret. For a raw key it is all zeros.
#[derive(Clone, Copy, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct KdfParameters {
    method: U32,
    memory_kib: U32,
    passes: U32,
    lanes: U32,
    salt: [u8; 16],
}

/// A user's key after stretching. Keeping this spares keeping the passphrase.
#[derive(Clone)]
pub(super) struct Stretched {
    pub(super) kdf: KdfParameters,
    pub(super) secret: Secret,
}

/// How much work Argon2id does to turn a passphrase into a key.
pub(crate) struct Argon2Cost {
    pub memory_kib: u32,
    pub passes: u32,
    pub lanes: u32,
}

impl KdfParameters {
    /// The parameters for a new key file, with a fresh salt.
    pub(super) fn new(key: &Key) -> Result<Self> {
        match &key.0 {
            Material::Raw(_) => Ok(Self::new_zeroed()),
            Material::Passphrase(text) if text.is_empty() => {
                Err(Error::argument("a passphrase cannot be empty"))
            }
            Material::Passphrase(_) => {
                let mut salt = [0; 16];
                host::random(&mut salt)?;
                Ok(Self {
                    method: ARGON2ID.into(),
                    memory_kib: NEW_MEMORY_KIB.into(),
                    passes: NEW_PASSES.into(),
                    lanes: NEW_LANES.into(),
                    salt,
                })
            }
        }
    }

    /// Gives `None` for a raw key.
    pub(crate) fn argon2(&self) -> Option<Argon2Cost> {
        (self.method == ARGON2ID).then(|| Argon2Cost {
            memory_kib: self.memory_kib.get(),
            passes: self.passes.get(),
            lanes: self.lanes.get(),
        })
    }

    /// Stored parameters are used before anything is authenticated, so their cost is bounded first.
    pub(super) fn check(&self, path: &str, offset: u64) -> Result<()> {
        if self.method > ARGON2ID {
            let feature = format!("key derivation method {}", self.method);
            return Err(Error::TooNew { file: path.to_owned(), feature });
        }
        let Some(Argon2Cost { memory_kib, passes, lanes }) = self.argon2() else { return Ok(()) };
        let sane = (1..=MAX_LANES).contains(&lanes)
            && (1..=MAX_PASSES).contains(&passes)
            && (8 * lanes..=MAX_MEMORY_KIB).contains(&memory_kib)
            && memory_kib * passes <= MAX_KIB_OVER_ALL_PASSES;
        if sane {
            return Ok(());
        }
        let reason = format!(
            "its Argon2 parameters ({memory_kib} KiB, {passes} passes, {lanes} lanes) are outside \
             the limits of 1 GiB, 16 passes, 16 lanes and 4 GiB over all passes"
        );
        Err(Error::damaged(path, offset, reason))
    }

    /// `path` is for messages.
    pub(super) fn stretch(self, key: &Key, path: &str) -> Result<Stretched> {
        let secret = match (&key.0, self.method == RAW) {
            (Material::Raw(secret), true) => secret.clone(),
            (Material::Passphrase(text), false) => self.run_argon2(text, path)?,
            (_, raw) => {
                let (wanted, given) =
                    if raw { ("raw key", "passphrase") } else { ("passphrase", "raw key") };
                let reason = format!("{path} is opened by a {wanted}, but a {given} was given");
                return Err(Error::WrongKey { reason });
            }
        };
        Ok(Stretched { kdf: self, secret })
    }

    fn run_argon2(&self, passphrase: &str, path: &str) -> Result<Secret> {
        let refused = |error| Error::argument(format!("cannot stretch the passphrase: {error}"));
        let params = Params::new(self.memory_kib.get(), self.passes.get(), self.lanes.get(), None)
            .map_err(refused)?;
        // The working memory is ours so that it is wiped: the secret follows from its last blocks.
        let mut memory = Zeroizing::new(Vec::new());
        memory
            .try_reserve_exact(params.block_count())
            .map_err(|_| Error::io(path, io::ErrorKind::OutOfMemory.into()))?;
        memory.resize(params.block_count(), Block::new());
        let mut secret = Secret::default();
        Argon2::new(Algorithm::Argon2id, Version::V0x13, params)
            .hash_password_into_with_memory(
                passphrase.as_bytes(),
                &self.salt,
                secret.0.as_mut_slice(),
                memory.as_mut_slice(),
            )
            .map_err(refused)?;
        Ok(secret)
    }
}
