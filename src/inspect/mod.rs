//! What `segdump` shows of a file or a store. This is not a public interface.

mod envelope;
mod overview;
mod report;
mod segment;
mod state;
pub mod terminal;
mod updates;
mod vectors;

use std::io::Write;
use std::sync::Arc;

use serde_json::json;

use crate::directory::Directory;
use crate::error::{Error, Result};
use crate::file::{FileKind, Key, KeyFile, Storage};
use crate::state::Manifest;
use crate::store::Damage;
use report::Report;

/// What to show.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct Request {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Show all of the following
    #[arg(long, help_heading = "Contents")]
    all: bool,
    /// The manifest: settings, schema, shards, segments and a pending transaction
    #[arg(long, help_heading = "Contents")]
    manifest: bool,
    /// Retained generations and snapshots
    #[arg(long, help_heading = "Contents")]
    history: bool,
    /// The commits in logs
    #[arg(long, help_heading = "Contents")]
    log: bool,
    /// Each term, with its number of documents
    #[arg(long, help_heading = "Contents")]
    terms: bool,
    /// Each term's documents and frequencies
    #[arg(long, help_heading = "Contents")]
    postings: bool,
    /// Postings with their positions
    #[arg(long, help_heading = "Contents")]
    positions: bool,
    /// Each document's number, id and shard key
    #[arg(long, help_heading = "Contents")]
    ids: bool,
    /// Each document's stored values
    #[arg(long, help_heading = "Contents")]
    stored: bool,
    /// Each vector, and the partitions of their index
    #[arg(long, help_heading = "Contents")]
    vectors: bool,
    /// Deleted documents, and a pending transaction's deletions
    #[arg(long, help_heading = "Contents")]
    tombstones: bool,
    /// Updated values that no merge has folded in, and a pending transaction's updates
    #[arg(long, help_heading = "Contents")]
    updates: bool,
    /// Only this attribute's terms and values, by name or number
    #[arg(long, value_name = "ATTR", help_heading = "Filters")]
    attribute: Option<String>,
    /// Only this term, spelled as --terms shows it; implies --postings
    #[arg(long, help_heading = "Filters")]
    term: Option<String>,
    /// At most N entries in each list of contents
    #[arg(long, value_name = "N", help_heading = "Filters")]
    limit: Option<usize>,
}

impl Request {
    fn with_implied(mut self) -> Self {
        for flag in [
            &mut self.manifest,
            &mut self.history,
            &mut self.log,
            &mut self.positions,
            &mut self.ids,
            &mut self.stored,
            &mut self.vectors,
            &mut self.tombstones,
            &mut self.updates,
        ] {
            *flag |= self.all;
        }
        self.postings |= self.positions || self.term.is_some();
        self.terms |= self.postings;
        self
    }

    /// Whether anything was asked for that lies in files of this kind.
    fn wants(&self, kind: FileKind) -> bool {
        match kind {
            FileKind::Segment => self.terms || self.ids || self.stored || self.vectors,
            FileKind::Tombstones => self.tombstones,
            FileKind::Deletes => self.tombstones || self.updates,
            FileKind::Updates => self.updates,
            FileKind::Manifest | FileKind::State => self.manifest || self.history,
            FileKind::Log => self.log,
            FileKind::Key | FileKind::Scratch => false,
        }
    }

    fn limit(&self) -> usize {
        self.limit.unwrap_or(usize::MAX)
    }
}

/// One run: what is read, and what is being written.
struct Dump<'a> {
    request: Request,
    /// With the key, if one was given and it could be used.
    storage: Storage,
    /// The newest manifest, if it can be read. It gives names to attributes.
    manifest: Option<Manifest>,
    report: Report<'a>,
    /// Contents were asked for that only the key would show.
    lacked_key: bool,
}

/// Writes a report on `file`, or else on the whole store, and returns the damage listed in it.
///
/// `key` is not used if the folder has no key file, as when a file was copied out of its store.
pub fn run(
    directory: impl Directory + 'static,
    file: Option<&str>,
    request: Request,
    key: Option<&Key>,
    out: &mut dyn Write,
) -> Result<Vec<Damage>> {
    let directory: Arc<dyn Directory> = Arc::new(directory);
    let mut report = Report::new(out, request.json);
    let mut storage = Storage::keyless(directory.clone());
    if key.is_some() && storage.list()?.iter().any(|name| name.kind() == FileKind::Key) {
        storage = report.note(Storage::open_store(directory, key, 4 << 20))?.unwrap_or(storage);
    }
    let request = request.with_implied();
    Dump { request, storage, manifest: None, report, lacked_key: false }.write(file)
}

/// Whether it is worth prompting for a passphrase. Any failure is left for [`run`] to report.
pub fn takes_passphrase(directory: impl Directory + 'static) -> bool {
    let key_file = KeyFile::in_force(&Storage::keyless(Arc::new(directory)));
    matches!(key_file, Ok(Some(file)) if file.kdf.argon2().is_some())
}

impl Dump<'_> {
    fn write(mut self, file: Option<&str>) -> Result<Vec<Damage>> {
        match file {
            Some(name) => {
                // Only the file is judged: the store around it may be in any condition.
                let newest = Manifest::newest(&self.storage, None);
                let read = newest.and_then(|number| Manifest::read(&self.storage, number));
                self.manifest = read.ok().map(|(manifest, _)| manifest);
                self.check_attribute()?;
                self.file(name)?;
            }
            None => self.store()?,
        }
        let damage = self.report.take_damage();
        let row = |d: &Damage| json!({"file": d.file, "offset": d.offset, "reason": d.reason});
        self.report.table("damage", damage.iter().map(row).collect())?;
        self.report.finish()?;
        if self.lacked_key && damage.is_empty() {
            let reason = "those contents are encrypted, and no key was given".to_owned();
            return Err(Error::WrongKey { reason });
        }
        Ok(damage)
    }

    /// Runs one part of the report. Damage ends only that part.
    fn attempt(&mut self, part: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let depth = self.report.depth();
        let outcome = part(self);
        self.report.note(outcome)?;
        self.report.close_to(depth)
    }

    fn check_attribute(&self) -> Result<()> {
        let Some((wanted, manifest)) = self.request.attribute.as_ref().zip(self.manifest.as_ref())
        else {
            return Ok(());
        };
        if manifest.schema.field(wanted).is_none() && wanted.parse::<u32>().is_err() {
            return Err(Error::argument(format!("the store has no attribute {wanted:?}")));
        }
        Ok(())
    }

    /// An attribute's name, or its number if the schema is unknown or has dropped it. `None` if
    /// another attribute was asked for.
    fn attribute(&self, id: u32) -> Option<String> {
        let field = self.manifest.as_ref().and_then(|manifest| manifest.schema.field_by_id(id));
        let name = field.map_or_else(|| id.to_string(), |field| field.name.clone());
        let wanted = self.request.attribute.as_ref();
        wanted.is_none_or(|wanted| *wanted == name || wanted.parse() == Ok(id)).then_some(name)
    }
}
