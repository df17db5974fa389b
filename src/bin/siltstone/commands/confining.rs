//! The flags that confine `search` and `complete` to some documents.

use std::path::{Path, PathBuf};
use std::{fs, io};

use clap::Args;
use siltstone::protocol::Filter;
use siltstone::{IdSet, Query};

use crate::failure::{Failure, Result};

#[derive(Args)]
pub struct Confining {
    /// Use only the documents with this whole value, whatever is typed. May be repeated
    #[arg(long, value_name = "ATTR=VALUE", value_parser = filter)]
    filter: Vec<Filter>,
    /// Use only the documents whose ids are in this file, one to a line. - is standard input
    #[arg(long, value_name = "FILE")]
    ids_from: Option<PathBuf>,
}

impl Confining {
    pub fn filters(&self) -> Result<Vec<Filter>> {
        let mut filters = self.filter.clone();
        if let Some(path) = &self.ids_from {
            filters.push(Filter(Query::ids(&read_ids(path)?)));
        }
        Ok(filters)
    }
}

fn filter(text: &str) -> Result<Filter, &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected an attribute, = and a value")?;
    Ok(Filter(Query::whole_value(name, value)))
}

/// Spaces are part of an id. A line's ending and a byte-order mark are not.
fn read_ids(path: &Path) -> Result<IdSet> {
    let text = if path == Path::new("-") {
        io::read_to_string(io::stdin())
    } else {
        fs::read_to_string(path)
    };
    let unreadable =
        |error| Failure::usage(format!("cannot read ids from {}: {error}", path.display()));
    let text = text.map_err(unreadable)?;
    Ok(text.strip_prefix('\u{feff}').unwrap_or(&text).lines().collect())
}
