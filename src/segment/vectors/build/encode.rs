//! Writing a group's codes and centroids.

use zerocopy::IntoBytes;

use super::Points;
use super::kmeans::Cells;
use crate::codec::vectors::{BLOCK, Code, dot, put_block, rotate};
use crate::error::Result;
use crate::file::FileWriter;
use crate::segment::vectors::layout::{Group, Head};
use crate::segment::vectors::space::{scale, subtract};
use crate::segment::vectors::writer::align;

/// A centroid as it is stored. Codes are made from this rounded one, so rounding adds no error.
struct Rounded {
    bytes: Vec<i8>,
    step: f32,
    point: Vec<f32>,
}

impl Rounded {
    fn new(centroid: &[f32]) -> Self {
        let step = (centroid.iter().fold(0f32, |most, it| most.max(it.abs())) / 127.0)
            .max(f32::MIN_POSITIVE);
        let bytes: Vec<i8> = centroid.iter().map(|number| (number / step).round() as i8).collect();
        Self { point: bytes.iter().map(|&byte| f32::from(byte) * step).collect(), bytes, step }
    }
}

/// Gathers codes into blocks.
struct Blocks<'a> {
    file: &'a mut FileWriter,
    width: usize,
    codes: [Code; BLOCK],
    held: usize,
    bytes: Vec<u8>,
    written: u32,
}

impl Blocks<'_> {
    /// `centre` is rotated and `offset` is about to be.
    fn push(&mut self, offset: &mut [f32], centre: &[f32], row: u32) -> Result<()> {
        rotate(offset);
        debug_assert!(self.held < BLOCK);
        if let Some(code) = self.codes.get_mut(self.held) {
            code.set(offset, centre, row);
        }
        self.held += 1;
        if self.held == BLOCK { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        let Some(codes @ [_, ..]) = self.codes.get(..std::mem::take(&mut self.held)) else {
            return Ok(());
        };
        self.bytes.clear();
        put_block(codes, self.width, &mut self.bytes);
        self.written += 1;
        self.file.write(&self.bytes)
    }
}

/// `lists` has the rows of each cell. Cells with none are left out.
pub(super) async fn write(
    file: &mut FileWriter,
    points: &mut Points<'_>,
    cells: &Cells,
    lists: &[&[u32]],
) -> Result<Group> {
    let width = cells.width;
    let all = cells.centroids.chunks(width).zip(&cells.shrinks).zip(lists);
    let partitions: Vec<_> = all.filter(|(_, rows)| !rows.is_empty()).collect();
    align(file, 64)?;
    let start = file.position();
    for number in &points.space.origin {
        file.write(&number.to_le_bytes())?;
    }

    let codes = Default::default();
    let zeros = vec![0.0; width];
    let mut blocks = Blocks { file, width, codes, held: 0, bytes: Vec::new(), written: 0 };
    for (&((centroid, _), _), number) in partitions.iter().zip(0..) {
        blocks.push(&mut Rounded::new(centroid).point, &zeros, number)?;
        points.spend(1024).await;
    }
    blocks.flush()?;

    let mut heads = Vec::with_capacity(partitions.len());
    for &((centroid, &shrink), &rows) in &partitions {
        let Rounded { step, point: mut centre, .. } = Rounded::new(centroid);
        heads.push(Head {
            first_block: blocks.written.into(),
            entries: (rows.len() as u32).into(),
            step: step.into(),
            shrink: shrink.into(),
            square: dot(&centre, &centre).into(),
        });
        scale(&mut centre, shrink);
        let mut rotated = centre.clone();
        rotate(&mut rotated);
        for &row in rows {
            points.spend(512).await;
            let point = points.get(row).await?;
            subtract(point, &centre);
            blocks.push(point, &rotated, row)?;
        }
        blocks.flush()?;
    }
    for (head, &((centroid, _), _)) in heads.iter().zip(&partitions) {
        blocks.file.write(head.as_bytes())?;
        blocks.file.write(Rounded::new(centroid).bytes.as_bytes())?;
        points.spend(512).await;
    }
    let partitions = partitions.len() as u32;
    let radius = points.space.radius.to_bits();
    Ok(Group {
        first_row: 0,
        rows: points.count(),
        start,
        partitions,
        blocks: blocks.written,
        reach: 1,
        radius,
    })
}
