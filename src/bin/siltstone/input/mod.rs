//! Turns files as people have them into a stream of rows, whose values have no kind yet.

mod cells;
pub mod dates;
pub mod decode;
mod flatten;
mod html;
mod json;
mod layout;
mod lines;
mod mail;
mod mail_facts;
mod nesting;
mod npy;
pub mod numbers;
mod rows;
mod source;
mod table;
mod text;
pub mod vectors;

use std::io;

use clap::{Args, ValueEnum};
use encoding_rs::Encoding;
use siltstone::Date;

pub use mail_facts::MailFacts;
pub use npy::Matrix;
pub use rows::{Place, Rows};
pub use source::{Source, list_sources};

/// The most input that one record may take up. Escapes and attachments make it larger than the
/// document that comes of it.
const RECORD_BYTES: usize = 2 * siltstone::limits::DOCUMENT_BYTES;

#[derive(Args, Default)]
#[command(next_help_heading = "Reading the input")]
pub struct InputOptions {
    /// The format, where a file's name and first bytes do not tell it
    #[arg(long)]
    format: Option<Format>,
    /// The encoding of text that is neither UTF-8 nor UTF-16, such as windows-1252 or shift_jis
    #[arg(long, value_name = "NAME", value_parser = decode::encoding)]
    encoding: Option<&'static Encoding>,
    /// The character between a table's cells, or "tab"
    #[arg(long, value_name = "CHAR", value_parser = layout::delimiter)]
    delimiter: Option<char>,
    /// The line of a table that has the header. Those above it are passed over
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    header_line: Option<u64>,
    /// The column names of a table that has no header
    #[arg(long, value_name = "A,B,...", value_delimiter = ',', conflicts_with = "header_line")]
    columns: Vec<String>,
    /// The decimal mark, which settles whether 1.234 is more than a thousand
    #[arg(long)]
    pub decimal: Option<numbers::Decimal>,
    /// The order in a date such as 01/02/2024
    #[arg(long, value_name = "ORDER")]
    pub date_order: Option<dates::DateOrder>,
    /// The attribute that holds each record's id [default: id]
    #[arg(long, value_name = "ATTR")]
    pub id: Option<String>,
    /// Leave an attribute out. May be repeated
    #[arg(long, value_name = "ATTR")]
    pub ignore: Vec<String>,
    /// Take a value such as n/a as absent. May be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    null: Vec<String>,
    /// Report bad records and go on without them
    #[arg(long, alias = "skip-invalid")]
    pub skip_bad: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    #[value(alias = "ndjson")]
    Jsonl,
    Json,
    Csv,
    Tsv,
    Eml,
    Mbox,
    Text,
}

/// A value as its file has it.
#[derive(Hash)]
pub enum Raw {
    /// A string that the format marks as one.
    Text(String),
    /// A string that the format knows to match only exactly, such as an address.
    Tag(String),
    /// A JSON number, digit for digit.
    Number(String),
    Boolean(bool),
    Date(Date),
    /// A table's cell, which may be anything.
    Cell(String),
    Vector(vectors::RawVector),
}

#[derive(Default)]
pub struct Row {
    /// The line that it starts on.
    pub line: u64,
    pub id: Option<String>,
    /// An attribute with several values is here several times.
    pub fields: Vec<(String, Raw)>,
    /// Whether this is a table's row whose numbers may have dots between the thousands.
    pub maybe_decimal_comma: bool,
    /// What more is known of a message.
    pub mail: Option<MailFacts>,
}

impl Row {
    /// Roughly the heap that it takes.
    pub fn memory(&self) -> usize {
        let text = |raw: &Raw| match raw {
            Raw::Text(text) | Raw::Tag(text) | Raw::Number(text) | Raw::Cell(text) => text.len(),
            Raw::Boolean(_) | Raw::Date(_) => 0,
            Raw::Vector(vector) => 96 + size_of_val(vector.0.numbers()),
        };
        let mail = self.mail.as_ref().map_or(0, MailFacts::memory);
        256 + mail
            + self.fields.iter().map(|(name, raw)| 96 + name.len() + text(raw)).sum::<usize>()
    }
}

/// What is wrong with a record or a file.
pub struct Fault {
    /// 0 if it is not about any one line.
    pub line: u64,
    pub reason: String,
    /// Whether the records after it can still be told apart, so that it can be skipped.
    pub skippable: bool,
    pub advice: Option<Advice>,
}

/// What to do about a fault, for each way in which records arrive.
pub struct Advice {
    pub command_line: String,
    /// It names no flag, since a client can pass none.
    #[allow(dead_code, reason = "only the server reads it")]
    pub http: &'static str,
}

impl Fault {
    pub fn record(line: u64, reason: impl Into<String>) -> Self {
        Self { line, reason: reason.into(), skippable: true, advice: None }
    }

    pub fn fatal(line: u64, reason: impl Into<String>) -> Self {
        Self { line, reason: reason.into(), skippable: false, advice: None }
    }

    pub fn with_advice(self, advice: Advice) -> Self {
        Self { advice: Some(advice), ..self }
    }

    fn too_long(line: u64) -> Self {
        Self::record(line, format!("the record passes the limit of {} MiB", RECORD_BYTES >> 20))
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::fatal(0, error.to_string())
    }
}

/// One file's records.
trait Records {
    fn next(&mut self) -> Result<Option<Row>, Fault>;
}

/// The form in which names that people type are compared: `First Name` is `first_name`.
pub fn plain_name(name: &str) -> String {
    name.split_whitespace().collect::<Vec<_>>().join("_").to_lowercase()
}

/// The start of a value, quoted for a message.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
