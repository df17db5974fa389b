//! Splits a table's lines into cells.
//!
//! The `csv` crate is not used because it takes the rest of the file as the cell of an unclosed
//! quote, without an error, and sets no bound on a record.

use super::lines::Lines;
use super::{Fault, RECORD_BYTES};

/// A row's cells, with the line that it starts on.
pub type Cells = (u64, Vec<String>);

/// Four times the columns of the widest spreadsheet.
const CELLS: usize = 1 << 16;

/// The next row that is not blank. Cells are trimmed, and their line breaks become LF.
pub fn read(lines: &mut Lines, delimiter: char) -> Result<Option<Cells>, Fault> {
    loop {
        match read_any(lines, delimiter)? {
            Some((_, cells)) if cells.iter().all(String::is_empty) => {}
            row => return Ok(row),
        }
    }
}

fn read_any(lines: &mut Lines, delimiter: char) -> Result<Option<Cells>, Fault> {
    let Some((line, mut rest)) = lines.text()? else { return Ok(None) };
    let mut cells = Vec::new();
    let mut bytes = rest.len();
    let padding = |character: char| character == ' ' && delimiter != ' ';
    loop {
        if cells.len() == CELLS {
            return Err(Fault::record(line, format!("the row has more than {CELLS} cells")));
        }
        let mut cell = String::new();
        let quoted = rest.trim_start_matches(padding).strip_prefix('"');
        let ends_cell = |after: &str| {
            let after = after.trim_start_matches(padding);
            after.is_empty() || after.starts_with(delimiter)
        };
        // In `"Hello" she said`, the quotes are part of the text.
        match quoted.filter(|it| closing_quote(it).is_none_or(|end| ends_cell(&it[end + 1..]))) {
            Some(inside) => {
                rest = inside;
                let end = loop {
                    if let Some(end) = closing_quote(rest) {
                        break end;
                    }
                    cell.push_str(rest);
                    cell.push('\n');
                    let unclosed = || Fault::fatal(line, "a quote opens here and is never closed");
                    rest = lines.text()?.ok_or_else(unclosed)?.1;
                    bytes += rest.len() + 1;
                    if bytes > RECORD_BYTES {
                        return Err(Fault { skippable: false, ..Fault::too_long(line) });
                    }
                };
                cell.push_str(&rest[..end]);
                cell = cell.trim().replace("\"\"", "\"");
                rest = rest[end + 1..].trim_start_matches(padding);
                if !ends_cell(rest) {
                    return Err(Fault::fatal(line, "a quote opens here and closes inside a cell"));
                }
            }
            None => {
                let end = rest.find(delimiter).unwrap_or(rest.len());
                cell.push_str(rest[..end].trim());
                rest = &rest[end..];
            }
        }
        cells.push(cell);
        match rest.strip_prefix(delimiter) {
            Some(after) => rest = after,
            None => return Ok(Some((line, cells))),
        }
    }
}

/// The first quote that is not one of a pair.
fn closing_quote(text: &str) -> Option<usize> {
    let mut from = 0;
    loop {
        let at = from + text[from..].find('"')?;
        if !text[at + 1..].starts_with('"') {
            return Some(at);
        }
        from = at + 2;
    }
}
