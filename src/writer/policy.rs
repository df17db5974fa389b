//! Choosing the next merge or split.
//!
//! Within a shard, a segment is merged with all the smaller ones once they add up to a quarter
//! of its size. Sizes then grow about fivefold from one segment to the next, so a shard has few, and
//! a pile of similar segments left by an import is merged in one pass.

use std::ops::RangeInclusive;

use super::{Config, retention, split};
use crate::codec::LeanSort;
use crate::error::Result;
use crate::schema::Schema;
use crate::state::{SegmentReader, SegmentReaders, Shards, Version};

/// The most live bytes that go into one merge, which keeps its output under 2 GiB.
pub(super) const MERGE_BYTES: u64 = 1 << 30;
/// How much larger than all the smaller ones together a segment must be to be left alone. Each
/// segment adds to the cost of every search, which is worth more than the extra writing.
const RATIO: u64 = 4;
/// A segment is rewritten once one in this many of its documents is dead.
pub(super) const WASTEFUL_RATIO: u64 = 5;
/// A segment is rewritten once it is no more than this many times as large as its overlay, which every
/// flush writes anew and every reader holds in memory.
const OVERLAY_RATIO: u64 = 64;
/// An overlay below this size costs less than a merge.
const OVERLAY_FLOOR_BYTES: u64 = 256 << 10;
/// The most segments that go into one merge.
const MERGE_WIDTH: usize = 64;
/// Segments below this size count as this size: merging them costs less than searching them.
const FLOOR_BYTES: u64 = 16 << 10;
/// While much history is kept, so is every merge's output. Segments below this size then wait until the
/// smaller ones match them, or each small commit would keep one more copy of them.
const PINNED_SMALL_BYTES: u64 = 256 << 10;
/// A shard splits when its live bytes reach this many tenths of the limit.
const FULL_TENTHS: u64 = 9;
/// With more segments than this in a shard, commits wait for merges.
const STALL_SEGMENTS: usize = 24;
/// The most pieces that a segment is cut into at once. Every cut walks its whole dictionary, so
/// one that spans more shards goes through pieces of middling size.
const PIECES: usize = 8;

/// Which work is wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Goal {
    /// All that is due.
    Tidy,
    /// What is due and reads no more than this many bytes.
    Brief(u64),
    /// Only what is due in shards with too many segments.
    Crowding,
    /// Only what brings shards back within their limit.
    Oversize,
    /// One segment to a shard, holding nothing dead.
    Compact,
    /// No segment holding anything dead.
    Purge,
}

pub(super) enum Work {
    /// Add these shard boundaries.
    Split(Vec<u64>),
    /// Move the inputs' live documents within `keys` to a new segment.
    Merge { inputs: Vec<SegmentReader>, keys: RangeInclusive<u64> },
}

struct Shard<'a> {
    keys: RangeInclusive<u64>,
    /// Smallest first.
    readers: Vec<&'a SegmentReader>,
}

struct Planner<'a> {
    all: &'a SegmentReaders,
    shards: &'a Shards,
    schema: &'a Schema,
    goal: Goal,
    limit: u64,
    max_docs: u64,
    keeps_much_history: bool,
}

/// The most pressing work toward `goal`, if any is left.
pub(super) fn plan(version: &Version, config: &Config, goal: Goal) -> Result<Option<Work>> {
    plan_among(version, &version.readers, config, goal)
}

/// As [`plan`], as if the version had only the segments in `all`.
pub(super) fn plan_among(
    version: &Version,
    all: &SegmentReaders,
    config: &Config,
    goal: Goal,
) -> Result<Option<Work>> {
    let manifest = &version.manifest;
    let planner = Planner {
        all,
        shards: &manifest.shards,
        schema: &manifest.schema,
        goal,
        limit: manifest.settings.shard_limit,
        max_docs: config.merge_docs(),
        keeps_much_history: retention::keeps_much(manifest),
    };
    let mut shards: Vec<_> =
        manifest.shards.ranges().map(|keys| Shard { keys, readers: Vec::new() }).collect();
    let mut readers: Vec<_> = all.iter().collect();
    readers.lean_sort_by_key(|reader| reader.live_bytes());
    for reader in readers {
        let span = shards.get_mut(manifest.shards.span(&reader.keys())).unwrap_or_default();
        for shard in span.iter_mut() {
            shard.readers.push(reader);
        }
    }
    shards.retain(|shard| match goal {
        Goal::Crowding => shard.readers.len() > STALL_SEGMENTS,
        Goal::Oversize => {
            shard.readers.iter().map(|reader| reader.bytes()).sum::<u64>() > planner.limit
        }
        _ => true,
    });

    for shard in &shards {
        if let Some(work) = planner.reshape(shard)?.filter(|work| planner.allows(work)) {
            return Ok(Some(work));
        }
    }
    shards.lean_sort_by_key(|shard| std::cmp::Reverse(shard.readers.len()));
    for shard in shards.iter().filter(|s| !s.readers.iter().any(|reader| planner.straddles(reader)))
    {
        let inputs: Vec<_> = planner.choose_inputs(shard)?.into_iter().cloned().collect();
        if !inputs.is_empty() {
            let work = Work::Merge { inputs, keys: shard.keys.clone() };
            if planner.allows(&work) {
                return Ok(Some(work));
            }
        }
    }
    Ok(None)
}

impl Work {
    /// How much it reads.
    pub fn bytes(&self) -> u64 {
        match self {
            Self::Split(_) => 0,
            Self::Merge { inputs, .. } => inputs.iter().map(SegmentReader::live_bytes).sum(),
        }
    }
}

impl Planner<'_> {
    fn allows(&self, work: &Work) -> bool {
        !matches!(self.goal, Goal::Brief(bytes) if work.bytes() > bytes)
    }

    fn straddles(&self, reader: &SegmentReader) -> bool {
        self.shards.span(&reader.keys()).len() > 1
    }

    fn is_full(&self, shard: &Shard) -> bool {
        shard.readers.iter().map(|reader| reader.live_bytes()).sum::<u64>()
            >= self.limit / 10 * FULL_TENTHS
    }

    /// Finishes an earlier split of the shard, or starts one.
    fn reshape(&self, shard: &Shard) -> Result<Option<Work>> {
        if let Some(straddler) = shard.readers.iter().find(|reader| self.straddles(reader)) {
            return self.cut(straddler).map(Some);
        }
        if !self.is_full(shard) {
            return Ok(None);
        }
        let boundaries = split::boundaries(&shard.readers, shard.keys.clone(), self.limit)?;
        Ok((!boundaries.is_empty()).then_some(Work::Split(boundaries)))
    }

    /// Moves the low end out of a segment that spans shards, and out of others that start there.
    fn cut(&self, straddler: &SegmentReader) -> Result<Work> {
        let span = self.shards.span(&straddler.keys());
        // Pieces are measured against the whole file, which earlier cuts have not made shorter.
        let segment = straddler.segment()?;
        let low = segment.key(straddler.docs() - 1)?;
        let high = segment.key(0)?;
        let width = piece_width(self.shards.span(&(low..=high)).len()).min(span.len());
        let keys = self.shards.keys_of(span.start..span.start + width);
        let alike = self.all.iter().filter(|reader| {
            let other = self.shards.span(&reader.keys());
            other.start == span.start && other.len() > 1
        });
        let inputs = self.as_many_as_fit(alike, &keys)?.into_iter().cloned().collect();
        Ok(Work::Merge { inputs, keys })
    }

    fn choose_inputs<'p>(&self, shard: &Shard<'p>) -> Result<Vec<&'p SegmentReader>> {
        let readers = shard.readers.iter().copied();
        let bytes: u64 = readers.clone().map(SegmentReader::bytes).sum();
        // Dropping its dead documents would bring the shard back within the limit.
        let bloated = bytes > self.limit && !self.is_full(shard);
        let mut merged = match self.goal {
            Goal::Oversize | Goal::Purge => Vec::new(),
            _ => self.as_many_as_fit(readers.clone(), &shard.keys)?,
        };
        if self.goal != Goal::Compact {
            merged.truncate(self.tier(&merged));
        }
        if merged.len() > 1 {
            return Ok(merged);
        }
        for reader in readers {
            let dead = reader.docs() - reader.live();
            let wanted = match self.goal {
                Goal::Compact | Goal::Purge => reader.holds_dead(self.schema)?,
                Goal::Oversize => bloated && dead > 0,
                _ => bloated && dead > 0 || is_wasteful(reader),
            };
            if wanted {
                return Ok(vec![reader]);
            }
        }
        Ok(Vec::new())
    }

    /// How many of these segments, which ascend in size, are due to be merged.
    fn tier(&self, readers: &[&SegmentReader]) -> usize {
        let mut smaller = 0;
        let mut due = 0;
        for (index, reader) in readers.iter().enumerate() {
            let bytes = reader.live_bytes();
            let (size, ratio) = if self.keeps_much_history && bytes < PINNED_SMALL_BYTES {
                (bytes, 1)
            } else {
                (bytes.max(FLOOR_BYTES), RATIO)
            };
            if size <= smaller * ratio || is_wasteful(reader) {
                due = index + 1;
            }
            smaller += size;
        }
        due
    }

    /// The first of `readers`, and as many of the following as one merge can take with it.
    fn as_many_as_fit<'p>(
        &self,
        readers: impl Iterator<Item = &'p SegmentReader>,
        keys: &RangeInclusive<u64>,
    ) -> Result<Vec<&'p SegmentReader>> {
        let max_bytes = if let Goal::Brief(bytes) = self.goal { bytes } else { MERGE_BYTES };
        let mut fitting = Vec::new();
        let mut bytes = 0;
        let mut docs = 0;
        for reader in readers.take(MERGE_WIDTH) {
            bytes += reader.bytes_of(reader.live_within(keys)?.into());
            docs += reader.docs_within(keys)?.len() as u64;
            if !fitting.is_empty() && (bytes > max_bytes || docs > self.max_docs) {
                break;
            }
            fitting.push(reader);
        }
        Ok(fitting)
    }
}

/// How many shards each piece of a segment is to span, for the fewest rounds of even size.
fn piece_width(shards: usize) -> usize {
    let rounds = (1..).find(|&rounds| PIECES.saturating_pow(rounds) >= shards).unwrap_or(1);
    let pieces = (2..PIECES).find(|pieces| pieces.saturating_pow(rounds) >= shards);
    shards.div_ceil(pieces.unwrap_or(PIECES)).max(1)
}

fn is_wasteful(reader: &SegmentReader) -> bool {
    let dead = u64::from(reader.docs() - reader.live());
    dead * WASTEFUL_RATIO >= u64::from(reader.docs())
        || reader.overlay_bytes() >= OVERLAY_FLOOR_BYTES.max(reader.bytes() / OVERLAY_RATIO)
}
