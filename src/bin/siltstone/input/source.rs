//! The files that the arguments name, and the format of each.

use std::fs::{self, File};
use std::io;
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

use encoding_rs::WINDOWS_1252;
use walkdir::WalkDir;

use super::decode::{self, Bytes};
use super::json::{JsonLines, JsonValues};
use super::lines::Lines;
use super::table::Table;
use super::text::{self, Single};
use super::{Fault, Format, InputOptions, Records, Row, layout, mail};
use crate::failure::{Failure, Result};
use crate::output::{counted, note};

const SNIFF_BYTES: usize = 4096;

pub struct Source {
    /// `None` for standard input, or for JSON in memory.
    path: Option<PathBuf>,
    json: Option<Rc<[u8]>>,
    /// The path as it was given. It is also the id of a file that is one document.
    pub name: String,
    /// `None` for a pipe, which can be read only once.
    pub bytes: Option<u64>,
    in_folder: bool,
}

/// Expands folders, in order of name. Hidden files and `store` itself are left out.
pub fn list_sources(
    inputs: &[PathBuf],
    store: &Path,
    options: &InputOptions,
) -> Result<Vec<Source>> {
    let store = store.canonicalize().ok();
    let mut sources = Vec::new();
    let mut passed_over = Vec::new();
    for input in inputs {
        if input.as_os_str() == "-" {
            let name = "standard input".into();
            sources.push(Source { path: None, json: None, name, bytes: None, in_folder: false });
            continue;
        }
        let unreadable = |error| Failure::usage(format!("{}: {error}", input.display()));
        let metadata = fs::metadata(input).map_err(unreadable)?;
        if !metadata.is_dir() {
            sources.push(Source::file(input, metadata.is_file().then_some(metadata.len()), false));
            continue;
        }
        if store.is_some() && input.canonicalize().ok() == store {
            let input = input.display();
            return Err(Failure::usage(format!("{input} cannot be both the store and its input")));
        }
        let entries = WalkDir::new(input).sort_by_file_name().into_iter().filter_entry(|entry| {
            let hidden =
                entry.depth() > 0 && entry.file_name().as_encoded_bytes().starts_with(b".");
            let is_store = || store.is_some() && entry.path().canonicalize().ok() == store;
            !(hidden || entry.file_type().is_dir() && is_store())
        });
        for entry in entries {
            let entry = match entry {
                Ok(entry) if entry.file_type().is_dir() => continue,
                Ok(entry) => entry,
                Err(error) if options.skip_bad => {
                    note(&format!("skipped: {error}"));
                    continue;
                }
                Err(error) => return Err(Failure::usage(error.to_string())),
            };
            let metadata = fs::metadata(entry.path()).ok().filter(fs::Metadata::is_file);
            let source = Source::file(entry.path(), metadata.map(|it| it.len()), true);
            if source.bytes.is_some() && source.is_indexable() {
                sources.push(source);
            } else {
                passed_over.push(source.name);
            }
        }
    }
    if let Some(first) = passed_over.first() {
        let files = counted(passed_over.len() as u64, "file");
        note(&format!("passed over {files} in no known format, such as {first}"));
    }
    Ok(sources)
}

impl Source {
    fn file(path: &Path, bytes: Option<u64>, in_folder: bool) -> Self {
        let tidy: PathBuf = path.components().filter(|it| *it != Component::CurDir).collect();
        let name = match tidy.to_str() {
            Some(name) => name.replace(std::path::MAIN_SEPARATOR, "/"),
            // A lossy conversion could give two files one id.
            None => tidy.as_os_str().as_encoded_bytes().escape_ascii().to_string(),
        };
        Self { path: Some(path.into()), json: None, name, bytes, in_folder }
    }

    #[allow(dead_code, reason = "only the server has such input")]
    pub fn json(name: &str, json: Vec<u8>) -> Self {
        let bytes = Some(json.len() as u64);
        Self { path: None, json: Some(json.into()), name: name.into(), bytes, in_folder: false }
    }

    pub fn is_in_memory(&self) -> bool {
        self.json.is_some()
    }

    fn extension(&self) -> String {
        let extension = self.path.as_deref().and_then(Path::extension);
        extension.unwrap_or_default().to_string_lossy().to_ascii_lowercase()
    }

    fn named_format(&self) -> Option<Format> {
        Some(match self.extension().as_str() {
            _ if self.is_in_memory() => Format::Json,
            "jsonl" | "ndjson" => Format::Jsonl,
            "json" => Format::Json,
            "csv" => Format::Csv,
            "tsv" | "tab" => Format::Tsv,
            "eml" => Format::Eml,
            "mbox" | "mbx" => Format::Mbox,
            "txt" | "text" | "md" | "markdown" | "rst" | "org" | "html" | "htm" => Format::Text,
            _ => return None,
        })
    }

    /// Whether a file found in a folder is taken: by its name, or as mail, or as text with no
    /// extension. Maildir and Thunderbird give their files no useful one.
    fn is_indexable(&self) -> bool {
        let by_content = || -> io::Result<bool> {
            let (head, _) = decode::peek(self.bytes()?, |head| head.len() >= SNIFF_BYTES)?;
            Ok(mail_format(&head).is_some() || (self.extension().is_empty() && !head.contains(&0)))
        };
        // One that cannot be read is taken, so that it is reported as such.
        self.named_format().is_some() || by_content().unwrap_or(true)
    }

    pub(super) fn bytes(&self) -> io::Result<Bytes> {
        Ok(match (&self.path, &self.json) {
            (Some(path), _) => Box::new(File::open(path)?),
            (_, Some(json)) => Box::new(io::Cursor::new(json.clone())),
            _ => Box::new(io::stdin()),
        })
    }

    /// Starts to read `input`, which holds this source's bytes.
    pub(super) fn open(
        &self,
        input: Bytes,
        options: &InputOptions,
        vectors: &[String],
        quiet: bool,
    ) -> Result<Box<dyn Records>, Fault> {
        let (raw_head, input) = decode::peek(input, |head| {
            head.len() >= SNIFF_BYTES || (self.bytes.is_none() && head.contains(&b'\n'))
        })?;
        let stated = options.format.or(self.named_format());
        // Mail declares its own encodings, part by part.
        let is_mail = matches!(stated.or(mail_format(&raw_head)), Some(Format::Eml | Format::Mbox));
        let encoding = if is_mail { None } else { options.encoding };
        let input = decode::to_utf8(input, encoding)?;
        let (head, input) = decode::peek(input, |head| {
            let start = head.trim_ascii_start();
            head.len() >= SNIFF_BYTES || (start.starts_with(b"{") && start.contains(&b'\n'))
        })?;
        let format = stated.map_or_else(|| self.sniff(&head, options), Ok)?;
        let fallback = options.encoding.unwrap_or(WINDOWS_1252);
        let single =
            |row| Box::new(Single(Some(Row { id: self.bytes.map(|_| self.name.clone()), ..row })));
        Ok(match format {
            Format::Json | Format::Jsonl if is_line_by_line(&head, format) => {
                Box::new(JsonLines(Lines::new(input), vectors.to_vec()))
            }
            Format::Json | Format::Jsonl => Box::new(JsonValues::new(input, vectors.to_vec())),
            Format::Csv | Format::Tsv => {
                let expected = if format == Format::Tsv { '\t' } else { ',' };
                let mut table = Table::open(input, expected, options)?;
                table.remark_as = (!quiet).then(|| self.name.clone());
                if !quiet && let Some(line) = table.below_title {
                    let name = &self.name;
                    note(&format!("{name}: took line {line} as the header (see --header-line)"));
                }
                Box::new(table)
            }
            Format::Mbox => Box::new(mail::Mbox::new(Lines::new(input), fallback)),
            Format::Eml => {
                let mut row = mail::message(&text::read_all(input)?, 1, fallback)?;
                if let (Some(facts), Some(path)) = (&mut row.mail, &self.path) {
                    facts.read_maildir_flags(path);
                }
                single(row)
            }
            Format::Text => {
                let stem =
                    self.path.as_deref().and_then(Path::file_stem).and_then(|it| it.to_str());
                single(text::document(input, stem, self.extension().starts_with("htm"))?)
            }
        })
    }

    fn sniff(&self, head: &[u8], options: &InputOptions) -> Result<Format, Fault> {
        if let Some(format) = mail_format(head) {
            return Ok(format);
        }
        let tabular = options.delimiter.is_some() || !options.columns.is_empty();
        match head.trim_ascii_start() {
            _ if self.in_folder => Ok(Format::Text),
            [] | [b'{' | b'[', ..] => Ok(Format::Jsonl),
            [b'P', b'K', 3, 4, ..] | [0x1f, 0x8b, ..] => Err(Fault::record(
                0,
                "this is a compressed file or a workbook: unpack it, or save it as CSV",
            )),
            _ if head.contains(&0) => Err(Fault::record(0, "this is not a text file")),
            // JSON Lines whose first record is bad.
            _ if memchr::memmem::find(head, b"\n{\"").is_some() => Ok(Format::Jsonl),
            _ if tabular || layout::guess_delimiter(head, ',').is_some() => Ok(Format::Csv),
            _ => Err(Fault::record(1, "this is not JSON, a table or mail: name its --format")),
        }
    }
}

fn mail_format(head: &[u8]) -> Option<Format> {
    if head.split(|&byte| byte == b'\n').next().is_some_and(mail::is_separator) {
        Some(Format::Mbox)
    } else {
        mail::looks_like_message(head).then_some(Format::Eml)
    }
}

/// Whether each line is a record. That is faster to read, and a bad record spoils no other.
fn is_line_by_line(head: &[u8], format: Format) -> bool {
    let mut lines = head.trim_ascii_start().split(|byte| matches!(byte, b'\n' | b'\r'));
    match lines.next().unwrap_or_default().trim_ascii_end() {
        [b'[', ..] | [b'{'] => false,
        [.., b'}'] => true,
        _ => format == Format::Jsonl,
    }
}
