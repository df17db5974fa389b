//! Adding up the segments' counts of tags.
//!
//! Each segment counts by places in its own dictionary. The dictionaries are then walked in step, so
//! a tag's count is whole as soon as it is met, and only a tag that may be kept is copied. Where
//! one segment alone has tags left, only those are even read.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::commonest::Commonest;
use crate::error::{Error, Result};
use crate::schema::Field;
use crate::search::context::Context;
use crate::search::lookup::READ_STEPS;
use crate::segment::{Access, Terms};

/// Up to this far ahead, stepping to a tag is quicker than seeking it.
const NEAR_TAGS: u64 = 16;
/// What one segment takes while its dictionary is walked, about.
const WALK_BYTES: usize = 2048;

/// How many of one segment's matches have each tag.
pub(super) struct SegmentCounts {
    pub segment_index: usize,
    /// Places in the dictionary, ascending, each with its count.
    pub counts: Vec<(u64, u64)>,
}

/// A walk over the counted tags of one segment.
struct CountedTags<'a> {
    tags: Terms<'a>,
    /// The place of the dictionary's current tag.
    ordinal: Option<u64>,
    /// The tags that are still to be added up.
    rest: &'a [(u64, u64)],
}

impl CountedTags<'_> {
    fn tag_at(&mut self, ordinal: u64) -> Result<&str> {
        match self.ordinal.and_then(|current| ordinal.checked_sub(current)) {
            Some(steps) if steps <= NEAR_TAGS && ordinal < self.tags.count().into() => {
                for _ in 0..steps {
                    self.tags.advance()?;
                }
            }
            _ => self.tags.seek_ordinal(ordinal)?,
        }
        self.ordinal = Some(ordinal);
        self.tags.text()
    }

    /// Copies the next tag to `head`, and says whether there is one.
    fn peek(&mut self, head: &mut Vec<u8>) -> Result<bool> {
        let Some(&(ordinal, _)) = self.rest.first() else { return Ok(false) };
        self.tag_at(ordinal)?.as_bytes().clone_into(head);
        Ok(true)
    }
}

/// Adds each tag of `segments` to `out`, in ascending order.
pub(super) fn add_up(
    context: Context<'_>,
    field: &Field,
    segments: &[SegmentCounts],
    out: &mut Commonest<'_>,
) -> Result<()> {
    let mut meter = context.meter();
    meter.reserve(segments.len() * WALK_BYTES)?;
    let mut walks = Vec::with_capacity(segments.len());
    // The next tag of each walk that has one, with that walk's index.
    let mut heads = BinaryHeap::new();
    for SegmentCounts { segment_index, counts } in segments {
        let tags = context.reader(*segment_index)?.tags(field, Access::Cached)?;
        let mut walk = CountedTags { tags, ordinal: None, rest: counts };
        let mut head = Vec::new();
        if walk.peek(&mut head)? {
            heads.push(Reverse((head, walks.len())));
        }
        walks.push(walk);
    }

    let missing = || Error::internal("a facet's tag comes from no segment");
    let mut tag = Vec::new();
    while heads.len() > 1
        && let Some(Reverse((least, _))) = heads.peek()
    {
        tag.clone_from(least);
        let mut sum = 0;
        while heads.peek().is_some_and(|Reverse((head, _))| *head == tag)
            && let Some(Reverse((mut head, index))) = heads.pop()
        {
            meter.tick(READ_STEPS)?;
            let walk = walks.get_mut(index).ok_or_else(missing)?;
            let (_, count) = walk.rest.split_off_first().ok_or_else(missing)?;
            sum += count;
            if walk.peek(&mut head)? {
                heads.push(Reverse((head, index)));
            }
        }
        // `peek` has seen that the tag is UTF-8.
        out.add(sum, &mut || Ok(String::from_utf8_lossy(&tag).into_owned().into()))?;
    }
    if let Some(Reverse((_, index))) = heads.pop() {
        let walk = walks.get_mut(index).ok_or_else(missing)?;
        for &(ordinal, count) in walk.rest {
            out.add(count, &mut || Ok(walk.tag_at(ordinal)?.into()))?;
        }
    }
    Ok(())
}
