//! Loading, creating and destroying a store.

use std::sync::Arc;
use std::time::Duration;

use super::backup::Receipt;
use super::{Store, StoreOptions, repair};
use crate::analysis::Analyzers;
use crate::directory::{Directory, LOCK_NAME};
use crate::error::{Error, Result};
use crate::file::{FileKind, Storage};
use crate::host;
use crate::schema::{Attribute, Field, Schema};
use crate::state::{Head, Manifest, Settings};

/// How long creating a store waits for the lock at least. Whoever holds it is most likely creating
/// the store too.
const CREATION_WAIT: Duration = Duration::from_secs(5);
/// How often it starts again on object storage, where it finds that out only when it publishes.
const CREATION_CONFLICTS: u32 = 6;

impl Store {
    pub(super) fn load(directory: Arc<dyn Directory>, options: &StoreOptions) -> Result<Self> {
        // The npm package has no such option, and is smaller without all of repair.
        if cfg!(not(all(feature = "wasm", target_family = "wasm")))
            && options.partial
            && let Some(damaged) = Self::load_damaged(directory.clone(), options)?
        {
            return Ok(damaged);
        }
        // A key file alone is not yet a store, whatever its key.
        Manifest::newest(&Storage::keyless(directory.clone()), None)?;
        Self::on(
            Storage::open_store(directory, options.key.as_ref(), options.cache_bytes)?,
            options,
        )
    }

    fn on(storage: Storage, options: &StoreOptions) -> Result<Self> {
        let head = Arc::new(Head::open(storage)?);
        Ok(Self {
            head,
            config: options.writer.clone(),
            read_only: options.is_read_only(),
            salvage: None,
        })
    }

    /// Creates a store, unless there is one.
    pub(super) fn initialise(
        directory: Arc<dyn Directory>,
        options: &StoreOptions,
        schema: Schema,
    ) -> Result<Option<Self>> {
        let mut conflicts = 0;
        loop {
            match Self::try_initialise(directory.clone(), options, schema.clone()) {
                Err(Error::Conflict { .. }) if conflicts < CREATION_CONFLICTS => conflicts += 1,
                done => return done,
            }
            // Whoever won is most likely creating the store too, and trying at once could undo them.
            let mut jitter = [0];
            host::random(&mut jitter)?;
            host::sleep(Duration::from_millis(50 + u64::from(jitter[0])) * conflicts);
        }
    }

    fn try_initialise(
        directory: Arc<dyn Directory>,
        options: &StoreOptions,
        schema: Schema,
    ) -> Result<Option<Self>> {
        Analyzers::new(&schema)?;
        let keyless = Storage::keyless(directory.clone());
        let exists = || match Manifest::newest(&keyless, None) {
            Err(Error::NotFound { .. }) => Ok(false),
            found => found.map(|_| true),
        };
        let started = host::monotonic();
        let _lock = loop {
            if exists()? {
                return Ok(None);
            }
            let waited = host::monotonic().saturating_sub(started);
            let patient = waited < options.writer.lock_timeout.max(CREATION_WAIT);
            match keyless.lock(Duration::from_millis(20)) {
                Err(Error::Locked { .. }) if patient && cfg!(not(target_family = "wasm")) => {}
                locked => break locked?,
            }
        };
        if exists()? {
            return Ok(None);
        }
        let storage = Storage::create_store(directory, options.key.as_ref(), options.cache_bytes)?;
        let mut manifest = Manifest::first(schema, options.writer.settings(Settings::default()))?;
        manifest.erasure = options.writer.erasure(None);
        storage.publish(manifest.name(), &manifest.seal(&storage)?)?;
        Self::on(storage, options).map(Some)
    }

    /// Adds the attributes of `wanted` that the store lacks, and takes on its weights, further
    /// languages and aliases.
    pub(crate) fn adopt(&self, wanted: &Schema) -> Result<()> {
        let stored = self.schema()?;
        let has_aliases =
            wanted.aliases().all(|(name, expansion)| stored.has_alias(name, expansion));
        if changed_attributes(&stored, wanted)?.is_empty() && has_aliases || self.read_only {
            return Ok(());
        }
        let mut writer = self.writer()?;
        let mut tx = writer.transaction();
        for Field { name, attribute, .. } in changed_attributes(tx.schema(), wanted)? {
            match tx.schema().attribute(name) {
                Some(_) => {
                    tx.set_weight(name, attribute.weight)?;
                    tx.set_languages(name, attribute.languages())?;
                }
                None => tx.add_attribute(name, attribute.clone())?,
            }
        }
        for (name, expansion) in wanted.aliases() {
            tx.set_alias(name, expansion)?;
        }
        tx.commit()?;
        writer.close()
    }

    /// As [`destroy`](Self::destroy), in any kind of [`Directory`].
    pub fn destroy_in(directory: impl Directory + 'static) -> Result<()> {
        let storage = Storage::keyless(Arc::new(directory));
        let lock = storage.lock(Duration::ZERO)?;
        storage.fence()?;
        let (keys, others): (Vec<_>, Vec<_>) =
            storage.list()?.into_iter().partition(|name| name.kind() == FileKind::Key);
        // The keys go first: whatever an interruption leaves can then never be read again.
        storage.remove_all(&keys)?;
        storage.sync()?;
        storage.remove_all(&others)?;
        storage.remove_temporary_files()?;
        repair::remove_aside(&storage)?;
        Receipt::remove(&storage)?;
        storage.sync()?;
        // It holds nothing, and not every directory has one or can remove it while it is held.
        let removed = storage.directory().remove(LOCK_NAME);
        drop(lock);
        if cfg!(windows) && removed.is_err() {
            // Windows refuses this while anyone holds the lock, so it cannot harm a new holder.
            let _ = storage.directory().remove(LOCK_NAME);
        }
        Ok(())
    }
}

/// The attributes of `wanted` that are new, or have a new weight or further languages. Any other
/// difference from the stored schema is an error.
fn changed_attributes<'a>(stored: &Schema, wanted: &'a Schema) -> Result<Vec<&'a Field>> {
    if stored.shard_attribute() != wanted.shard_attribute() {
        let stored = stored.shard_attribute().unwrap_or("id");
        let wanted = wanted.shard_attribute().unwrap_or("id");
        return Err(Error::schema(format!("the store is sharded by {stored:?}, not {wanted:?}")));
    }
    let mut changed = Vec::new();
    for field @ Field { name, attribute, .. } in wanted.fields() {
        let own = stored.attribute(name);
        if let Some(what) = own.and_then(|own| difference(own, attribute)) {
            return Err(Error::schema(format!("in the store, attribute {name:?} {what}")));
        }
        let is_current = |own: &Attribute| {
            own.weight == attribute.weight
                && own.with_same_stems(attribute.languages()).as_ref() == Some(own)
        };
        if !own.is_some_and(is_current) {
            changed.push(field);
        }
    }
    Ok(changed)
}

/// How a stored attribute differs from the one wanted, in a way that would take indexing again. It
/// keeps its own version of the analyser.
fn difference(own: &Attribute, wanted: &Attribute) -> Option<String> {
    Some(if own.kind != wanted.kind {
        format!("is {}, not {}", own.kind, wanted.kind)
    } else if own.stored != wanted.stored {
        (if own.stored { "is stored" } else { "is only indexed" }).to_owned()
    } else if own.indexed != wanted.indexed {
        (if own.indexed { "is indexed" } else { "is only stored" }).to_owned()
    } else if own.natural != wanted.natural {
        (if own.natural { "is a natural tag" } else { "is not a natural tag" }).to_owned()
    } else if own.with_same_stems(wanted.languages()).is_none() {
        own.describe_stems()
    } else if own.pattern != wanted.pattern {
        "has another token pattern".to_owned()
    } else if own.shape.dimension != wanted.shape.dimension {
        format!("has the dimension {}, not {}", own.shape.dimension, wanted.shape.dimension)
    } else if own.shape.metric != wanted.shape.metric {
        format!("has the metric {}, not {}", own.shape.metric, wanted.shape.metric)
    } else {
        return None;
    })
}
