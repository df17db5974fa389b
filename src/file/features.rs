//! The feature bits of a header, which keep an older release from misreading a store.

use std::ops::{BitOr, BitOrAssign};

/// The names of the bits, from bit 0.
const NAMES: [&str; 6] =
    ["encryption", "updates", "app values", "natural tags", "aliases", "several languages"];

/// A set of things that a reader must know to read a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Features(u32);

impl Features {
    pub(crate) const NONE: Self = Self(0);
    /// A header derives this one from its epoch.
    pub(super) const ENCRYPTION: Self = Self(1 << 0);
    pub(crate) const UPDATES: Self = Self(1 << 1);
    pub(crate) const APP_VALUES: Self = Self(1 << 2);
    pub(crate) const NATURAL_TAGS: Self = Self(1 << 3);
    pub(crate) const ALIASES: Self = Self(1 << 4);
    pub(crate) const LANGUAGES: Self = Self(1 << 5);
    /// All that a manifest or state file can require for the sake of its contents.
    pub(super) const OF_STATES: Self = Self(
        Self::UPDATES.0
            | Self::APP_VALUES.0
            | Self::NATURAL_TAGS.0
            | Self::ALIASES.0
            | Self::LANGUAGES.0,
    );

    pub(super) fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    pub(super) fn bits(self) -> u32 {
        self.0
    }

    pub(crate) fn contains(self, other: Self) -> bool {
        other.without(self) == Self::NONE
    }

    pub(super) fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// Every subset of these features, the empty one first.
    pub(super) fn subsets(self) -> impl Iterator<Item = Self> {
        (0..=self.0).map(Self).filter(move |&subset| self.contains(subset))
    }

    /// The names of the known features among these, lowest bit first.
    pub(crate) fn names(self) -> impl Iterator<Item = &'static str> {
        let present = NAMES.into_iter().enumerate().filter(move |(bit, _)| self.0 >> bit & 1 == 1);
        present.map(|(_, name)| name)
    }
}

impl BitOr for Features {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Features {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}
