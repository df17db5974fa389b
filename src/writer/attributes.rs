//! Adding and dropping attributes. Segments know attributes only by number, so neither reindexes.

use std::sync::Arc;

use super::{Transaction, Writer};
use crate::analysis::Analyzers;
use crate::error::{Error, Result};
use crate::schema::{Attribute, Language, Schema};

impl Transaction<'_> {
    /// Adds an attribute, which later puts can use. Readers see it when the transaction commits.
    /// Documents that were put earlier lack it. It takes the place of any alias with its name.
    pub fn add_attribute(&mut self, name: &str, attribute: impl Into<Attribute>) -> Result<()> {
        self.change_schema(|schema| schema.with_attribute(name, attribute.into()))
    }

    /// Declares an [alias](crate::SchemaBuilder::alias), or replaces the one of this name.
    pub fn set_alias(&mut self, name: &str, expansion: &str) -> Result<()> {
        self.change_schema(|schema| schema.with_alias(name, expansion))
    }

    /// Removes an alias. It is an error if there is none of this name.
    pub fn drop_alias(&mut self, name: &str) -> Result<()> {
        self.change_schema(|schema| schema.without_alias(name))
    }

    /// Sets the [languages](Attribute::with_languages) of a text attribute, for old documents too,
    /// with nothing indexed again. They must include the one whose stems the index holds, which
    /// stays the first.
    ///
    /// ```
    /// use siltstone::Language::{English, German};
    /// use siltstone::{Kind, Schema, Store};
    ///
    /// let store = Store::in_memory(Schema::builder().attribute("body", Kind::Text).shard_by_id().build()?)?;
    /// let mut writer = store.writer()?;
    /// let mut tx = writer.transaction();
    /// tx.set_languages("body", &[German, English])?;
    /// tx.commit()?;
    /// assert_eq!(store.schema()?.attribute("body").unwrap().languages(), [English, German]);
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    pub fn set_languages(&mut self, name: &str, languages: &[Language]) -> Result<()> {
        self.change_schema(|schema| schema.with_languages(name, languages))
    }

    /// Only scoring reads a weight, so nothing is indexed again.
    pub(crate) fn set_weight(&mut self, name: &str, weight: f32) -> Result<()> {
        self.change_schema(|schema| schema.with_weight(name, weight))
    }

    fn change_schema(&mut self, change: impl FnOnce(&Schema) -> Result<Schema>) -> Result<()> {
        self.writer.versions.check()?;
        if !self.changes.checkpointed {
            self.writer.check_schema_is_free()?;
        }
        let schema = change(&self.changes.schema)?;
        let analyzers = Arc::new(Analyzers::new(&schema)?);
        if let Some(staging) = &mut self.changes.staging {
            staging.set_schema(schema.clone(), analyzers.clone());
        }
        self.changes.schema = schema;
        self.changes.analyzers = analyzers;
        Ok(())
    }
}

impl Writer {
    /// Adds an attribute in a commit of its own, and returns the new generation.
    pub fn add_attribute(&mut self, name: &str, attribute: impl Into<Attribute>) -> Result<u64> {
        let mut tx = self.transaction();
        tx.add_attribute(name, attribute)?;
        tx.commit()
    }

    /// Drops an attribute in a commit of its own, and returns the new generation.
    ///
    /// Its values vanish from results at once. They leave the disk as segments are merged, or at
    /// the next [`purge`](Self::purge). The aliases that use it are dropped with it.
    pub fn drop_attribute(&mut self, name: &str) -> Result<u64> {
        self.check_schema_is_free()?;
        let schema = self.schema().without_attribute(name)?;
        let analyzers = Arc::new(Analyzers::new(&schema)?);
        self.commit_edit(|edit| {
            edit.set_schema(schema, analyzers);
            Ok(())
        })?;
        Ok(self.generation())
    }

    /// A pending transaction that adds attributes has taken numbers for them, which any other
    /// change of the schema could hand out again.
    pub(super) fn check_schema_is_free(&self) -> Result<()> {
        match &self.versions.version().manifest.pending {
            Some(pending) if pending.schema.is_some() => Err(Error::argument(
                "a pending transaction adds attributes: resume or discard it first",
            )),
            _ => Ok(()),
        }
    }
}
