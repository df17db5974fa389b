//! The handle that searches.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::{Documents, Stats};
use crate::error::Result;
use crate::schema::{Document, Schema};
#[cfg(feature = "server")]
use crate::search::scatter::{Share, Task};
use crate::search::{self, Completion, Explanation, Highlighter, Page, Search};
use crate::state::{Head, View, system_time};

/// The store as of one commit.
///
/// What it shows does not change until [`refresh`](Self::refresh), whatever any writer does. It
/// never waits for a writer, is cheap to clone and can be shared between threads. It keeps the
/// files of its commit on disk, so refresh or drop it from time to time. On S3 it cannot keep
/// them, and must be refreshed within the grace period.
///
/// ```
/// # use siltstone::{Document, Kind, Schema, Search, Store};
/// # let schema = Schema::builder().attribute("body", Kind::Text).shard_by_id().build()?;
/// # let store = Store::in_memory(schema)?;
/// let mut reader = store.reader()?;
/// let mut writer = store.writer()?;
/// let mut tx = writer.transaction();
/// tx.put(Document::new("m1").attribute("body", "Tomatoes?"))?;
/// tx.commit()?;
///
/// assert_eq!(reader.count(&Search::text("tomato"))?, 0);
/// reader.refresh()?;
/// assert_eq!(reader.search(&Search::text("tomato"))?.hits[0].id, "m1");
/// # Ok::<(), siltstone::Error>(())
/// ```
#[derive(Clone)]
pub struct Reader {
    pub(super) head: Arc<Head>,
    pub(super) view: Arc<View>,
    pub(super) partial: bool,
}

impl Reader {
    /// Runs a search.
    pub fn search(&self, search: &Search) -> Result<Page> {
        search::run(&self.view, search).map(|page| Page { partial: self.partial, ..page })
    }

    /// Counts the documents that match a search, without ranking them.
    pub fn count(&self, search: &Search) -> Result<u64> {
        search::count(&self.view, search)
    }

    /// Shows how a document's score comes about, or gives `None` if it does not match.
    pub fn explain(&self, search: &Search, id: &str) -> Result<Option<Explanation>> {
        search::explain(&self.view, search, id)
    }

    /// The commonest words that start with `prefix`, as people wrote them. Case and accents do
    /// not matter in the prefix.
    pub fn complete(&self, prefix: &str, limit: usize) -> Result<Vec<Completion>> {
        search::complete(&self.view, prefix, limit, None)
    }

    /// As [`complete`](Self::complete), but fails with [`Error::TimedOut`](crate::Error::TimedOut)
    /// once it has run for `timeout`. The time that completing takes grows with the number of words
    /// that start with `prefix`.
    pub fn complete_within(
        &self,
        prefix: &str,
        limit: usize,
        timeout: Duration,
    ) -> Result<Vec<Completion>> {
        search::complete(&self.view, prefix, limit, Some(timeout))
    }

    /// As [`complete`](Self::complete), among only the documents that match `search`. No other
    /// document gives a word or adds to a count, so its filters can keep users apart.
    ///
    /// The search's words match without typos. Its timeout, cancel flag and memory budget hold, and
    /// what it says of the page is ignored. With [`Search::plain`], the words are left folded.
    ///
    /// ```
    /// # use siltstone::{Document, Kind, Query, Schema, Search, Store};
    /// # let schema = Schema::builder().attribute("body", Kind::Text).attribute("owner", Kind::Tag);
    /// # let store = Store::in_memory(schema.shard_by_id().build()?)?;
    /// # let mut writer = store.writer()?;
    /// # let mut tx = writer.transaction();
    /// tx.put(Document::new("m1").attribute("owner", "ada").attribute("body", "Tomatoes"))?;
    /// tx.put(Document::new("m2").attribute("owner", "lee").attribute("body", "Top secret"))?;
    /// tx.commit()?;
    ///
    /// let own = Search::query(Query::whole_value("owner", "ada"));
    /// let words = store.reader()?.complete_matching("to", 10, &own)?;
    /// assert_eq!((words.len(), words[0].word.as_str()), (1, "Tomatoes"));
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    pub fn complete_matching(
        &self,
        prefix: &str,
        limit: usize,
        search: &Search,
    ) -> Result<Vec<Completion>> {
        search::complete_matching(&self.view, prefix, limit, search)
    }

    /// A tool that marks a search's matches in any text, stored or not.
    pub fn highlighter(&self, search: &Search) -> Result<Highlighter> {
        search::highlighter(&self.view, search)
    }

    /// The stored values of the document with this id.
    ///
    /// Attributes that are only indexed are not in it, so putting it back would lose them.
    pub fn get(&self, id: &str) -> Result<Option<Document>> {
        self.view.get(id)
    }

    /// Every document, highest shard key first and then by id.
    pub fn documents(&self) -> Documents {
        Documents::new(self.view.clone())
    }

    /// The app's [value](crate::Transaction::set_meta) with this key, as of this reader's commit.
    pub fn meta(&self, key: &str) -> Option<&str> {
        self.view.meta().get(key)
    }

    /// Every key of the app's with its value, in the order of the keys' bytes.
    pub fn meta_entries(&self) -> impl Iterator<Item = (&str, &str)> {
        self.view.meta().iter()
    }

    /// The number of documents.
    pub fn len(&self) -> u64 {
        self.view.live()
    }

    /// Whether there are no documents.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether damage keeps something from this reader. Only a store that was opened with
    /// [`partial`](crate::StoreOptions::partial) has such readers.
    pub fn is_partial(&self) -> bool {
        self.partial
    }

    /// The schema as of this reader's commit.
    pub fn schema(&self) -> &Schema {
        self.view.schema()
    }

    /// The number of this reader's commit. A new store is at 0, and each commit adds 1.
    pub fn generation(&self) -> u64 {
        self.view.generation()
    }

    /// When this reader's commit was made.
    pub fn time(&self) -> SystemTime {
        system_time(self.view.time())
    }

    /// Sizes and counts, by shard and by section.
    pub fn stats(&self) -> Result<Stats> {
        Stats::gather(self.head.storage(), &self.view)
    }

    #[cfg(feature = "protocol")]
    pub(crate) fn is_encrypted(&self) -> bool {
        self.head.storage().is_encrypted()
    }

    /// Moves to the latest commit, whichever process made it, and says whether that is a different
    /// one. It reads only what is new.
    pub fn refresh(&mut self) -> Result<bool> {
        let before = self.generation();
        self.view = self.head.view()?;
        Ok(self.generation() != before)
    }
}

/// For `siltstone serve`, with no stability promise: see [`search::scatter`].
#[cfg(feature = "server")]
#[doc(hidden)]
impl Reader {
    /// Checks a search, and divides it into at most `most` tasks.
    pub fn divide(&self, search: &Search, most: usize, turn: usize) -> Result<Vec<Task>> {
        search::scatter::divide(&self.view, search, most, turn)
    }

    /// Does one task of a search.
    pub fn share(&self, search: &Search, task: &Task) -> Result<Share> {
        search::scatter::share(&self.view, search, task)
    }

    /// Makes the page from the shares of all the tasks, in the tasks' order.
    pub fn gather(&self, search: &Search, shares: Vec<Share>) -> Result<Page> {
        search::scatter::gather(&self.view, search, shares)
    }
}

impl fmt::Debug for Reader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").field("generation", &self.generation()).finish_non_exhaustive()
    }
}
