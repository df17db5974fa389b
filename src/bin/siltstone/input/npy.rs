//! NumPy's `.npy` files: a matrix whose rows are the vectors of the records, in order.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use siltstone::{Vector, limits};

use super::quoted;
use crate::failure::{Failure, Result};

const HEADER_BYTES: u32 = 64 << 10;

/// A file whose header has been checked.
pub struct Matrix {
    pub attribute: String,
    pub dimension: usize,
    path: PathBuf,
    rows: u64,
    /// The bytes in one number, and before the first.
    size: usize,
    start: u64,
}

impl Matrix {
    pub fn is_named(path: &Path) -> bool {
        path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("npy"))
    }

    pub fn open(attribute: &str, path: &Path) -> Result<Self> {
        Self::read_header(attribute, path)
            .map_err(|error| Failure::usage(format!("{}: {error}", path.display())))
    }

    fn read_header(attribute: &str, path: &Path) -> io::Result<Self> {
        let refuse = |reason: &str| io::Error::other(reason.to_owned());
        if !path.metadata()?.is_file() {
            return Err(refuse("vectors must come from a plain file, which is read twice"));
        }
        let mut file = File::open(path)?;
        let mut lead = Vec::new();
        file.by_ref().take(12).read_to_end(&mut lead)?;
        let (before, len) = match *lead.strip_prefix(b"\x93NUMPY").unwrap_or_default() {
            [1, _, a, b, ..] => (10, u16::from_le_bytes([a, b]).into()),
            [2 | 3, _, a, b, c, d] => (12, u32::from_le_bytes([a, b, c, d])),
            _ => return Err(refuse("this is not a .npy file")),
        };
        let mut header = Vec::new();
        file.seek(SeekFrom::Start(before))?;
        file.by_ref().take(len.min(HEADER_BYTES).into()).read_to_end(&mut header)?;
        let header: String =
            String::from_utf8_lossy(&header).replace('"', "'").split_whitespace().collect();
        let between = |from, to| Some(header.split_once(from)?.1.split_once(to)?.0);

        let size = match between("'descr':'", "'").unwrap_or_default() {
            "<f2" => 2,
            "<f4" => 4,
            "<f8" => 8,
            other => {
                let advice = "save them with astype(\"float32\")";
                return Err(refuse(&format!(
                    "its numbers are of the type {}: {advice}",
                    quoted(other)
                )));
            }
        };
        if !header.contains("'fortran_order':False") {
            return Err(refuse(
                "it is stored column by column: save numpy.ascontiguousarray of it",
            ));
        }
        let shape =
            between("'shape':(", ")").and_then(|shape| shape.trim_end_matches(',').split_once(','));
        let (rows, dimension): (u64, usize) = shape
            .and_then(|(rows, columns)| Some((rows.parse().ok()?, columns.parse().ok()?)))
            .ok_or_else(|| refuse("it is not a matrix with a row for each record"))?;
        if !(1..=limits::DIMENSION).contains(&dimension) {
            let most = limits::DIMENSION;
            return Err(refuse(&format!("a vector has 1 to {most} numbers, not {dimension}")));
        }
        let start = before + u64::from(len);
        if file.metadata()?.len()
            < rows.saturating_mul((dimension * size) as u64).saturating_add(start)
        {
            return Err(refuse(&format!("it is cut short of its {rows} rows")));
        }
        Ok(Self { attribute: attribute.into(), dimension, path: path.into(), rows, size, start })
    }
}

/// One reading of a [`Matrix`].
pub struct MatrixRows<'a> {
    pub matrix: &'a Matrix,
    file: Option<BufReader<File>>,
    read: u64,
}

impl<'a> MatrixRows<'a> {
    pub fn new(matrix: &'a Matrix) -> Self {
        Self { matrix, file: None, read: 0 }
    }

    pub fn next(&mut self) -> Result<Vector, String> {
        let Matrix { path, rows, .. } = self.matrix;
        if self.read == *rows {
            return Err(format!(
                "there are more records than the {rows} rows of {}",
                path.display()
            ));
        }
        self.read += 1;
        self.read_row().map(Vector::new).map_err(|error| format!("{}: {error}", path.display()))
    }

    /// Fails if rows are left: then the others probably went to the wrong records.
    pub fn finish(self) -> Result<(), String> {
        let (Matrix { path, rows, .. }, records) = (self.matrix, self.read);
        match records == *rows {
            true => Ok(()),
            false => Err(format!(
                "{} has {rows} rows, but the records end after {records}",
                path.display()
            )),
        }
    }

    fn read_row(&mut self) -> io::Result<Vec<f32>> {
        let Matrix { path, dimension, size, start, .. } = self.matrix;
        let file = match &mut self.file {
            Some(file) => file,
            none => {
                let mut file = File::open(path)?;
                file.seek(SeekFrom::Start(*start))?;
                none.insert(BufReader::with_capacity(64 << 10, file))
            }
        };
        let mut bytes = vec![0; dimension * size];
        file.read_exact(&mut bytes)?;
        Ok(match size {
            2 => bytes.as_chunks().0.iter().map(|it| from_half(u16::from_le_bytes(*it))).collect(),
            4 => bytes.as_chunks().0.iter().map(|it| f32::from_le_bytes(*it)).collect(),
            _ => bytes.as_chunks().0.iter().map(|it| f64::from_le_bytes(*it) as f32).collect(),
        })
    }
}

fn from_half(bits: u16) -> f32 {
    let rest = u32::from(bits & 0x7fff) << 13;
    // The exponents' biases differ by 112. The highest exponent means infinity or NaN in both.
    let magnitude = match bits & 0x7c00 == 0x7c00 {
        true => f32::from_bits(rest | 0x7f80_0000),
        false => f32::from_bits(rest) * 2f32.powi(112),
    };
    if bits >> 15 == 0 { magnitude } else { -magnitude }
}
