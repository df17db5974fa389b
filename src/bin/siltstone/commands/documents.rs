//! `get`, `export` and `delete`.

use std::io::Write;
use std::ops::Bound;

use clap::{ArgGroup, Args};
use siltstone::protocol::{Dialect, write_document};
use siltstone::{Schema, Search, TimeZone};

use crate::access::{Access, Reading, Writing};
use crate::failure::{Code, Failure, Result};
use crate::output::note;
use crate::terminal::write_json;

#[derive(Args)]
pub struct Get {
    #[command(flatten)]
    store: Reading,
    /// The document's id
    #[arg(allow_negative_numbers = true)]
    id: String,
    /// Accepted for symmetry: the output is always JSON
    #[arg(long, hide = true)]
    json: bool,
}

impl Get {
    pub fn run(self, access: &Access, out: &mut impl Write) -> Result<()> {
        let missing = || Failure::new(Code::Other, format!("no document has the id {:?}", self.id));
        let document = self.store.reader(access)?.get(&self.id)?.ok_or_else(missing)?;
        Ok(write_json(out, &write_document(&document, Dialect::Json))?)
    }
}

#[derive(Args)]
pub struct Export {
    #[command(flatten)]
    store: Reading,
    /// Print only the id and this attribute. It may be given several times, and `id` alone prints only ids
    #[arg(long, value_name = "ATTR")]
    select: Vec<String>,
}

impl Export {
    pub fn run(self, access: &Access, out: &mut impl Write) -> Result<()> {
        let reader = self.store.reader(access)?;
        let schema = reader.schema();
        let mut documents = reader.documents();
        if self.select.is_empty() {
            for (name, _) in schema.attributes().filter(|(_, it)| !it.is_stored()) {
                note(&format!("{name:?} is only indexed, so the export lacks it"));
            }
        } else {
            let is_attribute = |name: &&String| *name != "id" || schema.attribute(name).is_some();
            documents = documents.select(self.select.iter().filter(is_attribute))?;
        }
        for document in documents {
            write_json(out, &write_document(&document?, Dialect::Json))?;
        }
        Ok(())
    }
}

#[derive(Args)]
#[command(group = ArgGroup::new("which").required(true))]
#[command(override_usage = "siltstone delete <STORE> <ID...|--query QUERY|--range FROM..TO>")]
pub struct Delete {
    #[command(flatten)]
    store: Writing,
    /// The ids to delete. One that is not there is passed over
    #[arg(value_name = "ID", group = "which", allow_negative_numbers = true)]
    ids: Vec<String>,
    /// Delete every match. The syntax is that of `search --strict`, with no typos or wordless clauses
    #[arg(long, group = "which", allow_hyphen_values = true)]
    query: Option<String>,
    /// Delete by the shard attribute, with both ends included as in a query. One may be left out
    #[arg(long, group = "which", value_name = "FROM..TO", allow_hyphen_values = true)]
    range: Option<String>,
    /// The zone of the dates in --query. Without one they are in UTC, and cannot be relative
    #[arg(long, value_name = "NAME|local", allow_hyphen_values = true)]
    #[arg(conflicts_with_all = ["ids", "range"])]
    time_zone: Option<TimeZone>,
    /// Read --query as `search --plain` does, so that quotes match any inflection
    #[arg(long, conflicts_with_all = ["ids", "range"])]
    plain: bool,
}

impl Delete {
    pub fn run(self, access: &Access, out: &mut impl Write) -> Result<()> {
        // An empty query matches everything, and is more often a script's unset variable.
        if self.query.as_ref().is_some_and(|query| query.trim().is_empty()) {
            return Err(Failure::usage("--query is empty"));
        }
        let deleted = self.store.change(access, |store, writer| {
            let before = store.reader()?.len();
            let mut transaction = writer.transaction();
            for id in &self.ids {
                transaction.delete(id)?;
            }
            if let Some(query) = &self.query {
                let mut search = Search::text(query).strict();
                if let Some(zone) = &self.time_zone {
                    search = search.time_zone(zone.clone());
                }
                if self.plain {
                    search = search.plain();
                }
                transaction.delete_matching(&search)?;
            }
            if let Some(range) = &self.range {
                let bounds = bounds(range, transaction.schema())?;
                transaction.delete_range::<&str>(bounds)?;
            }
            transaction.commit()?;
            Ok(before.saturating_sub(store.reader()?.len()))
        })?;
        Ok(writeln!(out, "deleted {deleted}")?)
    }
}

fn bounds<'a>(range: &'a str, schema: &Schema) -> Result<(Bound<&'a str>, Bound<&'a str>)> {
    if schema.shard_attribute().is_none() {
        return Err(Failure::usage("--range needs a store made with --shard-by: use --query"));
    }
    let malformed = || Failure::usage(format!("{range:?} is not a range such as 10..20 or ..20"));
    if range == ".." || range.contains("...") {
        return Err(malformed());
    }
    let (from, to) = range.split_once("..").ok_or_else(malformed)?;
    let end =
        |text: &'a str| if text.is_empty() { Bound::Unbounded } else { Bound::Included(text) };
    Ok((end(from), end(to)))
}
