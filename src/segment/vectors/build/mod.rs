//! Building one group's index, in a few passes over its rows.
//!
//! Splitting the rows by k-means, and the parts again, gives centroids cheaply. One round of
//! k-means over all of those together evens out the borders between the parts. A last pass gives
//! each row its two partitions. Only the centroids, a sample and some numbers for each row are ever
//! in memory.

mod assign;
mod encode;
mod kmeans;
mod points;
mod reach;

pub(super) use points::Points;

use super::layout::Group;
use super::space::width;
use super::{Effort, Indexing, MAX_ENTRIES};
use crate::error::{Error, Result};
use crate::file::FileWriter;
use crate::schema::Shape;
use kmeans::{Cells, Sizes};

/// The rows for each centroid. With fewer, a search scans fewer codes but ranks more centroids, and
/// building takes longer.
const ROWS_PER_PARTITION: usize = 64;

/// The most rows in a group, given the memory that building it may use.
pub(super) fn max_rows(shape: Shape, memory: usize) -> u32 {
    // A row's place, its owner, its partitions and its entries in their lists; and its share
    // of the centroids as floats and as panels, with room to grow.
    let per_row = 36 + 10 * width(shape) / ROWS_PER_PARTITION;
    // Each row meets every centroid, so the time for each grows with the group.
    (memory / per_row).clamp(1 << 12, 1 << 18) as u32
}

#[cold]
fn rows_out_of_range() -> Error {
    Error::internal("a partition lies outside the rows of its group")
}

/// Writes the index of `points`.
pub(super) async fn group(
    file: &mut FileWriter,
    mut points: Points<'_>,
    first_row: u32,
    Indexing { memory, effort }: Indexing,
) -> Result<Group> {
    let width = points.space.width();
    let mut rows = Vec::from_iter(0..points.count());
    let sample = (memory / 4 / (2 * width + 48)).clamp(256, 1 << 13);
    let mut cells = Cells::new(width);
    let usual = match effort {
        Effort::Quick => 2 * ROWS_PER_PARTITION,
        Effort::Full => ROWS_PER_PARTITION,
    };
    let sizes = Sizes { usual, most: 4 * usual, sample };
    kmeans::split(&mut points, &mut rows, 0, sizes, &mut cells).await?;
    drop(rows);
    if effort == Effort::Full {
        cells = assign::refine(&mut points, cells).await?;
    }
    let (assignments, reach) = assign::assign_rows(&mut points, &cells).await?;

    let (mut entries, mut lists) = assign::lists(&assignments, cells.len());
    drop(assignments);
    let sizes = Sizes { usual: MAX_ENTRIES / 4, most: MAX_ENTRIES, sample };
    for at in 0..lists.len() {
        if let Some(list) = lists.get_mut(at).filter(|list| list.len() > MAX_ENTRIES) {
            let list = std::mem::take(list);
            let rows = entries.get_mut(list.clone()).ok_or_else(rows_out_of_range)?;
            lists.extend(kmeans::split(&mut points, rows, list.start, sizes, &mut cells).await?);
        }
    }
    let lists = lists.into_iter().map(|list| entries.get(list).ok_or_else(rows_out_of_range));
    let lists = lists.collect::<Result<Vec<_>>>()?;
    let group = encode::write(file, &mut points, &cells, &lists).await?;
    Ok(Group { first_row, reach, ..group })
}
