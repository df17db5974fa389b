//! Which version of the analyser an attribute has.
//!
//! A release refuses a store with a version that it does not know. So a store's versions rise only
//! when the app asks for an upgrade.

use super::{ANALYZER_VERSION, Attribute, Kind, Schema};

/// The only version that the first release knows. Attributes that are not analysed always record it.
pub(super) const FIRST_VERSION: u32 = 1;

/// The version that a new attribute of this kind records.
pub(super) fn for_new(kind: Kind) -> u32 {
    if kind == Kind::Text { ANALYZER_VERSION } else { FIRST_VERSION }
}

impl Attribute {
    /// The version of the analyser that indexes a text attribute. Other kinds have none, nor has
    /// stored-only text.
    ///
    /// A new attribute has the newest version. One from a store's schema has the version that it was
    /// indexed with until [`upgrade`](crate::Writer::upgrade) moves it, and so does a clone of it.
    pub fn analyzer_version(&self) -> Option<u32> {
        (self.kind == Kind::Text && self.indexed).then_some(self.analyzer)
    }

    /// Whether this is a text attribute that lacks the newest version.
    pub(crate) fn has_old_analyzer(&self) -> bool {
        self.analyzer_version().is_some_and(|version| version < ANALYZER_VERSION)
    }

    /// Makes a text attribute as an earlier release did. It is for our own tests, and has no
    /// stability promise.
    #[cfg(any(test, feature = "internals"))]
    #[doc(hidden)]
    #[must_use]
    pub fn with_analyzer_version(mut self, version: u32) -> Self {
        if self.analyzer_version().is_some() {
            self.analyzer = version;
        }
        self
    }
}

impl Schema {
    /// The highest version that an attribute gets when it is added to this schema.
    pub(super) fn newest_analyzer_version(&self) -> u32 {
        let versions = self.attributes().filter_map(|(_, attribute)| attribute.analyzer_version());
        versions.max().unwrap_or(ANALYZER_VERSION)
    }
}
