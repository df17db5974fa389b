//! Checking vectors, and that the index tells the truth about them.

use super::{Partitions, Vectors};
use crate::codec::vectors::{BLOCK, Estimator, block_row, distance_to_bytes, dot, rotate};
use crate::error::Result;
use crate::schema::AttributeId;
use crate::segment::steps::Pace;
use crate::segment::{Access, Segment};

pub(in crate::segment) async fn check(
    segment: &Segment,
    attribute: AttributeId,
    pace: &mut Pace,
) -> Result<()> {
    let Some(mut vectors) = segment.vectors(attribute, Access::Streaming) else { return Ok(()) };
    let mut next = 0;
    for doc in 0..segment.doc_count() {
        for row in vectors.listed_rows(doc)? {
            vectors.numbers(row)?;
            if row != next || vectors.owner(row)? != doc || !vectors.stored_span(row)?.is_ordered()
            {
                return Err(vectors.damaged(row, "a vector's document or span is wrong"));
            }
            next += 1;
            pace.spend(4 + vectors.layout.shape.dimension / 4).await;
        }
        pace.spend(2).await;
    }
    if next != vectors.layout.rows {
        return Err(vectors.damaged(next, "a vector belongs to no document"));
    }
    for partitions in vectors.groups() {
        group(partitions, &mut vectors, pace).await?;
    }
    Ok(())
}

async fn group(
    mut partitions: Partitions<'_>,
    vectors: &mut Vectors<'_>,
    pace: &mut Pace,
) -> Result<()> {
    let group = partitions.group;
    let space = partitions.space()?;
    // Every row has been read by now, so their count is safe to allocate by.
    let mut listed = vec![false; group.rows as usize];
    let mut point = Vec::new();
    for partition in 0..group.partitions {
        let (head, centroid) = partitions.centroid(partition)?;
        let centroid = centroid.to_vec();
        let step = head.step.get();
        point.clear();
        point.extend(centroid.iter().map(|byte| f32::from(byte.cast_signed()) * step));
        let square = dot(&point, &point);
        let block = partition / BLOCK as u32;
        if !is_code_of(
            &mut point,
            square,
            square,
            partitions.block(block)?,
            partition as usize % BLOCK,
        ) {
            return Err(partitions.damaged(block, "a code is not that of its centroid"));
        }
        for (block, entries) in head.blocks() {
            for entry in 0..entries {
                let row = block_row(partitions.block(block)?, entry);
                let Some(listed) = listed.get_mut(row as usize) else {
                    return Err(partitions.damaged(block, "a code belongs to no vector"));
                };
                *listed = true;
                space.place(vectors.bytes(group.first_row + row)?, &mut point);
                let own = dot(&point, &point);
                let base = head.base(distance_to_bytes(&point, &centroid, step), own);
                if !is_code_of(&mut point, base, own + square, partitions.block(block)?, entry) {
                    return Err(partitions.damaged(block, "a code is not that of its vector"));
                }
                pace.spend(20 + 2 * space.width()).await;
            }
        }
    }
    match listed.contains(&false) {
        true => Err(partitions.damaged(0, "a vector is in no partition")),
        false => Ok(()),
    }
}

/// Whether an entry puts `point` at no distance from itself, as its own code does but for rounding.
/// `size` is that of the squares that went into it.
fn is_code_of(point: &mut [f32], base: f32, size: f32, block: &[u8], entry: usize) -> bool {
    rotate(point);
    let estimator = Estimator::new(point);
    let slack = size * 1e-3 + 1e-30;
    let margin = 8.0 * estimator.deviation(0.0);
    let below = |margin, limit| {
        estimator.scan(block, base, margin, limit, &mut [0.0; BLOCK]) >> entry & 1 == 1
    };
    below(margin, slack) && !below(-margin, -slack)
}
