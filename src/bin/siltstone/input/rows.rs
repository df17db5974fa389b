//! The rows of all the sources in turn, with their ids and attribute names settled.

use std::collections::HashMap;

use indicatif::ProgressBar;

use super::npy::MatrixRows;
use super::vectors::{self, RawVector};
use super::{Fault, InputOptions, Matrix, Raw, Records, Row, Source, plain_name};

/// The index of a source.
pub type Place = usize;

pub struct Rows<'a> {
    sources: &'a [Source],
    options: &'a InputOptions,
    /// The names that the store and the flags use, by their plain form.
    known: &'a HashMap<String, String>,
    progress: ProgressBar,
    /// Whether this is the first of two readings, which leaves out pipes and says nothing.
    is_dry_run: bool,
    next_source: Place,
    current: Option<Box<dyn Records>>,
    /// The names of the vector attributes, and the files that some of them come from.
    vectors: &'a [String],
    matrices: Vec<MatrixRows<'a>>,
}

impl<'a> Rows<'a> {
    pub fn new(
        sources: &'a [Source],
        options: &'a InputOptions,
        known: &'a HashMap<String, String>,
        progress: ProgressBar,
        is_dry_run: bool,
    ) -> Self {
        Self {
            sources,
            options,
            known,
            progress,
            is_dry_run,
            next_source: 0,
            current: None,
            vectors: &[],
            matrices: Vec::new(),
        }
    }

    /// Reads these attributes as vectors, and gives each record its row of each matrix.
    pub fn with_vectors(self, vectors: &'a [String], matrices: &'a [Matrix]) -> Self {
        // Without the pipes' records, rows and records do not line up.
        let whole = !self.is_dry_run || self.sources.iter().all(|source| source.bytes.is_some());
        let matrices = if whole { matrices } else { &[] };
        let matrices = matrices.iter().map(MatrixRows::new).collect();
        Self { vectors, matrices, ..self }
    }

    /// A bad record uses up its rows too, so that those after it still get their own.
    fn attach(&mut self, mut row: Result<Row, Fault>) -> Result<Row, Fault> {
        for rows in &mut self.matrices {
            let name = rows.matrix.attribute.clone();
            let vector = rows.next();
            let Ok(row) = &mut row else { continue };
            if row.fields.iter().any(|(other, _)| *other == name) {
                return Err(Fault::fatal(
                    row.line,
                    format!("{name:?} is both here and in a .npy file"),
                ));
            }
            let vector = vector.map_err(|reason| Fault::fatal(row.line, reason))?;
            row.fields.push((name, Raw::Vector(RawVector(vector))));
        }
        row
    }

    fn open(&self, source: &Source) -> Result<Box<dyn Records>, Fault> {
        let bytes = source.bytes().map_err(|error| Fault::record(0, error.to_string()))?;
        source.open(
            Box::new(self.progress.wrap_read(bytes)),
            self.options,
            self.vectors,
            self.is_dry_run,
        )
    }

    /// Takes the id out of the fields, and spells a table's names as they are already known.
    fn normalize(&self, mut row: Row) -> Result<Row, Fault> {
        let is_named = |(name, raw): &(String, Raw), wanted: &str| {
            name == wanted || (matches!(raw, Raw::Cell(_)) && *name == plain_name(wanted))
        };
        row.fields.retain(|field| !self.options.ignore.iter().any(|name| is_named(field, name)));

        row.fields.retain(|(_, raw)| {
            !matches!(raw, Raw::Text(text) | Raw::Cell(text) if self.options.null.contains(text))
        });

        let wanted = self.options.id.as_deref().unwrap_or("id");
        let found = (row.fields.iter().position(|field| is_named(field, wanted)))
            .or_else(|| row.fields.iter().position(|(name, _)| name.eq_ignore_ascii_case(wanted)));
        if let Some(index) = found {
            let (name, raw) = row.fields.remove(index);
            let refuse = |fault| Fault::record(row.line, format!("the id, {name:?}, {fault}"));
            if row.fields.iter().any(|(other, _)| *other == name) {
                return Err(refuse("has several values"));
            }
            row.id = Some(match raw {
                Raw::Text(id) | Raw::Tag(id) | Raw::Number(id) | Raw::Cell(id) => id,
                Raw::Boolean(_) | Raw::Date(_) | Raw::Vector(_) => {
                    return Err(refuse("is not a string or number"));
                }
            });
        } else if self.options.id.is_some() && row.id.is_none() {
            return Err(Fault::record(row.line, format!("there is no {wanted:?} for --id")));
        }

        for (name, raw) in &mut row.fields {
            if name == "id" {
                // Another attribute is the id, and an export has room for only one of this name.
                name.push('_');
            } else if let (Raw::Cell(_), Some(known)) = (raw, self.known.get(name)) {
                name.clone_from(known);
            }
        }
        vectors::parse_fields(&mut row, self.vectors)
            .map_err(|reason| Fault::record(row.line, reason))?;
        Ok(row)
    }
}

impl Iterator for Rows<'_> {
    type Item = (Place, Result<Row, Fault>);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(records) = &mut self.current {
                if let Some(row) = records.next().transpose() {
                    let row = row.and_then(|row| self.normalize(row));
                    return Some((self.next_source - 1, self.attach(row)));
                }
                self.current = None;
            }
            let Some(source) = self.sources.get(self.next_source) else {
                let reason = self.matrices.drain(..).find_map(|rows| rows.finish().err())?;
                return Some((self.next_source.checked_sub(1)?, Err(Fault::fatal(0, reason))));
            };
            self.next_source += 1;
            if !(self.is_dry_run && source.bytes.is_none()) {
                match self.open(source) {
                    Ok(records) => self.current = Some(records),
                    Err(fault) => return Some((self.next_source - 1, Err(fault))),
                }
            }
        }
    }
}
