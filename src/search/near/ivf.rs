//! The IVF search: finding the nearest documents of some segments, under one threshold.
//!
//! Indexes are probed in rounds, all in step. Each round yields rows that may beat the threshold.
//! Those are scored in full, most promising first, until none that is left can.

use std::collections::VecDeque;

use foldhash::HashSet;

use super::pre_filter::AllowedDocs;
use super::top::Top;
use crate::codec::LeanSort;
use crate::error::{Error, Result};
use crate::search::budget::grown_bytes;
use crate::search::context::{Address, Context};
use crate::search::request::Effort;
use crate::segment::{NEIGHBOURS, Probe, QueryPoint, Vectors, ordered};

/// Scoring a row in full costs about as much as scanning this many rows' codes. A filter that
/// passes fewer than one in so many makes the index a detour.
const SCAN_RATIO: f32 = 100.0;
/// Below this, the time saved is not worth the risk that a query is unlike the stored vectors.
const FEWEST_PROBES: f32 = 12.0;
/// The search goes on for as long as a round finds more than this share of the best documents.
const LATE_SHARE: f32 = 0.05;
/// One in so many of the partitions to probe is read for the first candidates.
const FIRST_PROBES_RATIO: usize = 8;
/// How many rows are fetched at once, so that their waits for memory overlap.
const AHEAD: usize = 8;
/// What a probe may keep for each partition of its group.
const PARTITION_BYTES: usize = 64;
/// The index is used only where this many times the documents that are wanted pass the pre-filter.
const ALLOWED_RATIO: usize = 4;
/// The probes double with each round, up to this many times.
const MAX_DOUBLINGS: usize = 24;
/// The rows that the set of those scored, and the list of candidates, have room for at first.
const SCORED_CAPACITY: usize = 400;
const CANDIDATES_CAPACITY: usize = 512;

/// A segment that has vectors, and its documents that may be returned.
pub(super) struct SegmentScan<'a> {
    pub segment_index: usize,
    pub vectors: Vectors<'a>,
    pub allowed: AllowedDocs<'a>,
    /// About how many rows the allowed documents have.
    pub rows: f32,
}

impl SegmentScan<'_> {
    #[inline]
    fn passes(&mut self, row: u32) -> Result<bool> {
        Ok(self.allowed.is_all() || self.allowed.contains(self.vectors.owner(row)?))
    }
}

#[inline]
fn scan_at<'s, 'a>(
    scans: &'s mut [SegmentScan<'a>],
    index: usize,
) -> Result<&'s mut SegmentScan<'a>> {
    scans
        .get_mut(index)
        .ok_or_else(|| Error::internal("a probe names a segment that is not scanned"))
}

/// A row that waits to be scored, and what its code says that it may cost.
struct Candidate {
    cost: f32,
    scan: u32,
    row: u32,
}

/// The probing of one group of an index.
struct ProbeCursor<'a> {
    probe: Probe<'a>,
    /// The index of the group's [`SegmentScan`].
    scan: usize,
    /// How many partitions to probe at least.
    probes: usize,
}

#[derive(Clone, Copy)]
pub(super) struct IvfSearch<'a> {
    pub context: Context<'a>,
    pub target: &'a QueryPoint,
    pub effort: Effort,
    pub wanted: usize,
    /// The rows that pass in the whole store.
    pub rows: f32,
}

impl IvfSearch<'_> {
    /// The nearest documents and any that tie with the last, in no order.
    pub fn run(&self, scans: &mut [SegmentScan<'_>]) -> Result<Vec<Address>> {
        let mut top = Top::new(self.wanted, self.context.meter());
        let mut cursors = Vec::new();
        let mut meter = self.context.meter();
        for (index, scan) in scans.iter().enumerate().filter(|(_, scan)| self.uses_index(scan)) {
            for partitions in scan.vectors.groups() {
                let probes = match self.effort {
                    Effort::Probes(probes) => probes.max(1),
                    _ => {
                        // The reach was measured for so many neighbours in this group alone. Other
                        // groups take a share of those wanted, and a filter makes each rarer.
                        let here = self.wanted as f32 * partitions.group.rows as f32 / self.rows;
                        let scale = (here / NEIGHBOURS as f32).sqrt();
                        (partitions.group.reach as f32 * scale).max(FEWEST_PROBES) as usize
                    }
                };
                meter.check()?;
                let count = partitions.group.partitions as usize;
                // Making the probe comes first, so that a false count is reported as damage.
                let probe = Probe::new(partitions, self.target)?;
                meter.reserve(count.saturating_mul(PARTITION_BYTES))?;
                cursors.push(ProbeCursor { probe, scan: index, probes });
            }
        }
        if !cursors.is_empty() {
            self.probe(&mut cursors, scans, &mut top)?;
        }
        // Segments that are scored in full come last, or their documents would make the probing look finished too soon.
        for scan in scans.iter_mut().filter(|scan| !self.uses_index(scan)) {
            self.score_all(scan, &mut top)?;
        }
        Ok(top.finish())
    }

    fn uses_index(&self, scan: &SegmentScan<'_>) -> bool {
        let layout = scan.vectors.layout;
        let worthwhile = scan.rows * SCAN_RATIO > layout.rows as f32
            && scan.allowed.count as usize / ALLOWED_RATIO > self.wanted;
        worthwhile && self.effort != Effort::Exact && !layout.groups.is_empty()
    }

    /// Scores every document that passes.
    fn score_all(&self, scan: &mut SegmentScan<'_>, top: &mut Top<'_>) -> Result<()> {
        let mut docs = scan.allowed.iter();
        let mut batch = Vec::with_capacity(AHEAD);
        loop {
            self.context.check()?;
            for doc in docs.by_ref().take(AHEAD) {
                let rows = scan.vectors.rows_of(doc)?;
                if !rows.is_empty() && !scan.allowed.is_all() {
                    scan.vectors.prefetch(rows.start);
                }
                batch.push((doc, rows));
            }
            if batch.is_empty() {
                return Ok(());
            }
            for (doc, rows) in batch.drain(..) {
                let Some((_, mut cost)) = scan.vectors.best(rows, self.target)? else { continue };
                if self.effort == Effort::Exact {
                    // Two costs can round to one score. Hits are ordered by score, so they must be
                    // cut off by it too, or the order would depend on the page.
                    cost = -self.target.score(cost);
                }
                if cost <= top.limit() {
                    top.shed();
                    top.offer(Address { segment_index: scan.segment_index, doc }, cost, 0)?;
                }
            }
        }
    }

    /// Probes the indexes in rounds, until another round is unlikely to change the nearest.
    fn probe(
        &self,
        cursors: &mut [ProbeCursor<'_>],
        scans: &mut [SegmentScan<'_>],
        top: &mut Top<'_>,
    ) -> Result<()> {
        // More documents are watched than are wanted, so that the share of them that a round finds
        // says something even when one or two are wanted.
        let watched = self.wanted.saturating_mul(2).saturating_add(NEIGHBOURS);
        let mut scored = HashSet::with_capacity_and_hasher(SCORED_CAPACITY, Default::default());
        let mut meter = self.context.meter();
        let mut found = self.first_candidates(cursors, scans, watched)?;
        self.score(&mut found, &mut scored, 0, scans, top)?;
        // Half the probes, all of them, twice as many...
        for round in 0usize.. {
            for cursor in cursors.iter_mut() {
                self.context.check()?;
                let scan = scan_at(scans, cursor.scan)?;
                let probes =
                    cursor.probes.saturating_mul(1 << round.min(MAX_DOUBLINGS)).div_ceil(2);
                cursor.probe.scan(probes, top.limit(), |row, bound| {
                    meter.tick(1)?;
                    if scan.passes(row)? {
                        if found.len() == found.capacity() {
                            meter.cover(grown_bytes::<Candidate>(found.len()))?;
                        }
                        found.push(Candidate { cost: bound, scan: cursor.scan as u32, row });
                    }
                    Ok(())
                })?;
            }
            self.score(&mut found, &mut scored, round, scans, top)?;

            let converged =
                || self.effort != Effort::Enough || top.share_of(round, watched) <= LATE_SHARE;
            if cursors.iter().all(|cursor| cursor.probe.is_exhausted())
                || round >= 1 && top.limit().is_finite() && converged()
            {
                break;
            }
        }
        Ok(())
    }

    /// The `count` rows that look best in the nearest few partitions. Scoring them gives a
    /// threshold early, without which every row of the first round would be a candidate.
    fn first_candidates(
        &self,
        cursors: &mut [ProbeCursor<'_>],
        scans: &mut [SegmentScan<'_>],
        count: usize,
    ) -> Result<Vec<Candidate>> {
        let mut found = Vec::with_capacity(CANDIDATES_CAPACITY);
        let mut limit = f32::INFINITY;
        let trim = |found: &mut Vec<Candidate>| {
            let (_, first_dropped, _) =
                found.select_nth_unstable_by_key(count, |candidate| ordered(candidate.cost));
            let limit = first_dropped.cost;
            found.truncate(count);
            limit
        };
        let mut meter = self.context.meter();
        for cursor in cursors {
            meter.check()?;
            let scan = scan_at(scans, cursor.scan)?;
            cursor.probe.preview(
                cursor.probes.div_ceil(FIRST_PROBES_RATIO),
                limit,
                |row, cost| {
                    if scan.passes(row)? {
                        if found.len() == found.capacity() {
                            meter.cover(grown_bytes::<Candidate>(found.len()))?;
                        }
                        found.push(Candidate { cost, scan: cursor.scan as u32, row });
                    }
                    if found.len() / 2 > count {
                        limit = trim(&mut found);
                    }
                    Ok(limit)
                },
            )?;
        }
        if found.len() > count {
            trim(&mut found);
        }
        Ok(found)
    }

    /// Scores the candidates that may still be among the best, most promising first, and empties
    /// the list. `scored` are those that need not be again: most rows are in two partitions.
    fn score(
        &self,
        candidates: &mut Vec<Candidate>,
        scored: &mut HashSet<(u32, u32)>,
        round: usize,
        scans: &mut [SegmentScan<'_>],
        top: &mut Top<'_>,
    ) -> Result<()> {
        for Candidate { scan, row, .. } in candidates.iter() {
            scan_at(scans, *scan as usize)?.vectors.prefetch_slot(*row);
        }
        candidates.lean_sort_unstable_by_key(|candidate| ordered(candidate.cost));
        let mut rest = candidates.drain(..);
        let mut fetched = VecDeque::with_capacity(AHEAD);
        loop {
            self.context.check()?;
            while fetched.len() < AHEAD
                && let Some(Candidate { scan, row, .. }) =
                    rest.next().filter(|candidate| candidate.cost <= top.limit())
            {
                if scored.insert((scan, row)) {
                    scan_at(scans, scan as usize)?.vectors.prefetch(row);
                    fetched.push_back((scan, row));
                }
            }
            let Some((scan, row)) = fetched.pop_front() else { return Ok(()) };
            let SegmentScan { segment_index, vectors, .. } = scan_at(scans, scan as usize)?;
            let address = Address { segment_index: *segment_index, doc: vectors.owner(row)? };
            top.offer(address, vectors.cost(row, self.target)?, round)?;
        }
    }
}
