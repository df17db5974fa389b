//! CSV and TSV.

use super::decode::{self, Bytes};
use super::lines::Lines;
use super::{Fault, InputOptions, Raw, Records, Row, cells, layout, plain_name, quoted};
use crate::output::note;

const SAMPLE_BYTES: usize = 256 << 10;
const SAMPLE_LINES: usize = 200;

pub struct Table {
    lines: Lines,
    delimiter: char,
    header: Vec<String>,
    names: Vec<String>,
    /// The header's line, if it was guessed to be below a title.
    pub below_title: Option<u64>,
    /// The file's name, if doubtful rows are to be remarked on.
    pub remark_as: Option<String>,
}

impl Table {
    /// Reads up to the first row. `expected` is the delimiter that the file's name suggests.
    pub fn open(input: Bytes, expected: char, options: &InputOptions) -> Result<Self, Fault> {
        let (head, input) = decode::peek(input, |head| {
            head.len() >= SAMPLE_BYTES || memchr::memchr_iter(b'\n', head).count() > SAMPLE_LINES
        })?;
        let declared = layout::declared_delimiter(&head);
        let delimiter = (options.delimiter.or(declared))
            .or_else(|| layout::guess_delimiter(&head, expected))
            .unwrap_or(expected);
        let sample = layout::sample(&head, delimiter);
        let guess = options.header_line.is_none() && options.columns.is_empty();
        let start = match options.header_line {
            Some(line) => line,
            None if guess => layout::header_line(&sample),
            None => 1 + u64::from(declared.is_some()),
        };
        let below_title = sample.first().filter(|(line, _)| guess && *line < start).map(|_| start);

        let mut lines = Lines::new(input);
        while lines.number + 1 < start && lines.bytes()?.is_some() {}
        let header = if options.columns.is_empty() {
            let header = cells::read(&mut lines, delimiter);
            header.map_err(|fault| Fault { skippable: false, ..fault })?.unwrap_or_default().1
        } else {
            options.columns.clone()
        };
        if let Some(first) = header.first().filter(|cell| guess && layout::is_number(cell)) {
            let advice = "name the columns with --columns, or the header with --header-line";
            let reason = format!("{} does not look like a header: {advice}", quoted(first));
            return Err(Fault::fatal(start, reason));
        }
        let name = |(index, cell): (usize, &String)| match plain_name(cell) {
            name if name.is_empty() => format!("column_{}", index + 1),
            name => name,
        };
        let names = header.iter().enumerate().map(name).collect();
        Ok(Self { lines, delimiter, header, names, below_title, remark_as: None })
    }
}

impl Records for Table {
    fn next(&mut self) -> Result<Option<Row>, Fault> {
        let (line, cells) = loop {
            match cells::read(&mut self.lines, self.delimiter)? {
                // Joined files and paged reports repeat their header.
                Some((_, cells)) if cells == self.header && cells.len() > 1 => {}
                Some(row) => break row,
                None => return Ok(None),
            }
        };
        let found = cells.len();
        let wanted = self.header.len();
        let surplus = if found > wanted { &cells[wanted..] } else { &self.header[found..] };
        if surplus.iter().any(|cell| !cell.is_empty()) {
            let advice = "mend the row, or see --delimiter and --header-line";
            let reason = format!("the header has {wanted} cells and this row {found}: {advice}");
            return Err(Fault::record(line, reason));
        }
        let is_sum = ["total", "totals", "grand total", "sum"]
            .iter()
            .any(|it| cells[0].eq_ignore_ascii_case(it));
        if is_sum && let Some(name) = &self.remark_as {
            note(&format!("{name}, line {line}: this may be a row of totals; it is indexed too"));
        }
        let fields = (self.names.iter().zip(cells))
            .filter(|(_, cell)| !cell.is_empty())
            .map(|(name, cell)| (name.clone(), Raw::Cell(cell)))
            .collect();
        Ok(Some(Row {
            line,
            id: None,
            fields,
            mail: None,
            maybe_decimal_comma: self.delimiter == ';',
        }))
    }
}
