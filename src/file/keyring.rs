//! The keys that an open store holds in memory.

use std::collections::BTreeMap;

use parking_lot::RwLock;

use super::cipher::Secret;
use super::stretch::Stretched;

pub(super) enum Keyring {
    /// The store is not encrypted, and no file in it may be.
    Plain,
    /// No key was asked for. Plain files can be read, and of the others what is public.
    Keyless,
    /// The store is encrypted, and every file in it but the key file must be.
    Unlocked(RwLock<Keys>),
}

pub(super) struct Keys {
    pub(super) user: Stretched,
    /// The store keys by epoch. A retired key stays, for readers that still hold files written
    /// under it.
    pub(super) known: BTreeMap<u64, Secret>,
}
