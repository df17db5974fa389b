//! Which feature bits a manifest needs.
//!
//! A store gains a bit when it first holds something that an older release would misread, and never
//! loses it. So a manifest's bits also cover its log, its history and its snapshots.

use super::Manifest;
use crate::file::Features;
use crate::schema::Schema;

impl Manifest {
    /// The bits of this manifest's header: those that it inherited, and those that its own contents need.
    pub fn required_features(&self) -> Features {
        let mut features = self.features | schema_features(&self.schema);
        if self.segments.iter().any(|segment| segment.overlay.is_some()) {
            features |= Features::UPDATES;
        }
        if let Some(schema) = self.pending.as_ref().and_then(|pending| pending.schema.as_ref()) {
            features |= schema_features(schema);
        }
        if !self.meta.is_empty() {
            features |= Features::APP_VALUES;
        }
        if let Some(pending) = &self.pending {
            features |= pending.meta.features();
        }
        features
    }
}

/// The bits that a schema needs, whether it is the store's or a pending transaction's.
fn schema_features(schema: &Schema) -> Features {
    let mut features = Features::NONE;
    if schema.attributes().any(|(_, attribute)| attribute.is_natural()) {
        features |= Features::NATURAL_TAGS;
    }
    if schema.attributes().any(|(_, attribute)| attribute.languages().len() > 1) {
        features |= Features::LANGUAGES;
    }
    // A release that passed over the aliases would write its next manifest without them.
    if schema.aliases().next().is_some() {
        features |= Features::ALIASES;
    }
    features
}
