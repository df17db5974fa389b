//! One file's key, and the nonces used under it.

use aes_gcm_siv::{AeadInOut, AesGcmSiv, KeyInit, Nonce};
use hkdf::Hkdf;
use sha2::Sha256;
use zeroize::{Zeroize, ZeroizeOnDrop, Zeroizing};

use super::name::FileId;
use crate::error::{Error, Result};
use crate::host;

pub(super) const TAG_LEN: usize = 16;
pub(super) type Tag = [u8; TAG_LEN];

/// The mode never runs AES backwards, and each page has a key schedule of its own to pay for.
type Aes256GcmSiv = AesGcmSiv<aes::Aes256Enc>;

// The cipher wipes its key schedule only if `Cargo.toml` turns that on in the `aes` crate.
const _: fn(&aes::Aes256Enc) -> &dyn ZeroizeOnDrop = |schedule| schedule;

/// 256 secret bits, wiped on drop. They are boxed so that a move leaves no copy behind.
#[derive(Clone, Default)]
pub(super) struct Secret(pub(super) Box<Zeroizing<[u8; 32]>>);

impl Secret {
    pub(super) fn random() -> Result<Self> {
        let mut secret = Self::default();
        host::random(secret.0.as_mut_slice())?;
        Ok(secret)
    }
}

/// The first part of a nonce. The second is a position that its purpose uses once in a file, and
/// no two files share a key, so no nonce is repeated.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Page = 1,
    Footer = 2,
    Record = 3,
    StoreKeys = 4,
}

pub(super) struct Cipher(Box<Aes256GcmSiv>);

impl Cipher {
    /// The cipher of file `id`. `secret` is a store key, or for a key file the user's key.
    pub(super) fn derive(secret: &Secret, id: FileId) -> Result<Self> {
        let (mut extracted, hkdf) = Hkdf::<Sha256>::extract(Some(&id.0), secret.0.as_slice());
        extracted.as_mut_slice().zeroize();
        let mut key = Zeroizing::new([0; 32]);
        hkdf.expand(b"siltstone 1 file key", key.as_mut_slice())
            .map_err(|error| Error::internal(format!("cannot derive a key: {error}")))?;
        Ok(Self(Box::new(Aes256GcmSiv::new((&*key).into()))))
    }

    /// Encrypts `bytes` in place; `context` is authenticated with them.
    pub(super) fn seal(
        &self,
        purpose: Purpose,
        position: u64,
        context: &[u8],
        bytes: &mut [u8],
    ) -> Result<Tag> {
        let tag = self.0.encrypt_inout_detached(&nonce(purpose, position), context, bytes.into());
        tag.map(Into::into).map_err(|_| Error::internal("cannot encrypt over 64 GiB at once"))
    }

    /// Decrypts `bytes` in place, and says whether they are authentic.
    #[must_use]
    pub(super) fn open(
        &self,
        purpose: Purpose,
        position: u64,
        context: &[u8],
        bytes: &mut [u8],
        tag: &Tag,
    ) -> bool {
        let nonce = nonce(purpose, position);
        self.0.decrypt_inout_detached(&nonce, context, bytes.into(), tag.into()).is_ok()
    }
}

fn nonce(purpose: Purpose, position: u64) -> Nonce {
    let [nonce @ .., _, _, _, _] = (u128::from(position) << 32 | purpose as u128).to_le_bytes();
    nonce.into()
}
