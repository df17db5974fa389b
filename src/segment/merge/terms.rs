//! Merging one attribute's dictionaries.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::lists::ListMerger;
use super::plan::{MergePlan, missing_input};
use crate::error::Result;
use crate::schema::AttributeId;
use crate::segment::postings::Detail;
use crate::segment::steps::Pace;
use crate::segment::writer::SegmentWriter;
use crate::segment::{Access, Form, Segment, TermInfo, Terms};

/// Walks several dictionaries as one.
struct TermUnion<'a> {
    cursors: Vec<Terms<'a>>,
    heap: BinaryHeap<Reverse<(Vec<u8>, usize)>>,
    /// The current term, once for each input that has it. The buffers go back into the heap.
    current: Vec<(Vec<u8>, usize)>,
}

impl<'a> TermUnion<'a> {
    fn new(cursors: Vec<Terms<'a>>) -> Self {
        let current = (0..cursors.len()).map(|input| (Vec::new(), input)).collect();
        Self { cursors, heap: BinaryHeap::new(), current }
    }

    fn advance(&mut self) -> Result<bool> {
        for (mut term, input) in self.current.drain(..) {
            let cursor = self.cursors.get_mut(input).ok_or_else(missing_input)?;
            if cursor.advance()? {
                cursor.term().clone_into(&mut term);
                self.heap.push(Reverse((term, input)));
            }
        }
        while self.heap.peek().is_some_and(|Reverse((next, _))| {
            self.current.first().is_none_or(|(term, _)| term == next)
        }) {
            self.current.extend(self.heap.pop().map(|Reverse(holder)| holder));
        }
        Ok(!self.current.is_empty())
    }

    fn term(&self) -> &[u8] {
        self.current.first().map_or(&[], |(term, _)| term)
    }

    /// Calls `each` with every input that has the current term, and its cursor.
    fn for_each(
        &mut self,
        mut each: impl FnMut(usize, &mut Terms<'a>) -> Result<()>,
    ) -> Result<()> {
        for &(_, input) in &self.current {
            each(input, self.cursors.get_mut(input).ok_or_else(missing_input)?)?;
        }
        Ok(())
    }
}

/// Looks up stems that come in nearly ascending order, most of them absent.
struct StemFinder<'a> {
    terms: Terms<'a>,
    last_seek: Option<Seek>,
}

/// A seek that left the cursor on the first term not below `stem`. Any stem between those two is
/// absent, which needs no further seek.
#[derive(Default)]
struct Seek {
    stem: Vec<u8>,
    /// False if every term is below `stem`.
    found_term: bool,
}

impl StemFinder<'_> {
    fn has(&mut self, stem: &[u8]) -> Result<bool> {
        let answers =
            |seek: &Seek| *seek.stem <= *stem && (!seek.found_term || stem <= self.terms.term());
        if !self.last_seek.as_ref().is_some_and(answers) {
            let seek = self.last_seek.get_or_insert_default();
            stem.clone_into(&mut seek.stem);
            seek.found_term = self.terms.seek(stem)?;
        }
        Ok(self.last_seek.as_ref().is_some_and(|seek| seek.found_term) && self.terms.term() == stem)
    }

    fn get(&mut self, stem: &[u8]) -> Result<TermInfo> {
        self.last_seek = None;
        self.terms.get_stem(stem)
    }
}

pub(super) struct TermMerger<'a> {
    segments: Vec<&'a Segment>,
    plan: &'a MergePlan,
    attribute: AttributeId,
    merger: ListMerger<'a>,
    lists: Vec<(usize, TermInfo)>,
}

impl<'a> TermMerger<'a> {
    pub fn new(
        segments: Vec<&'a Segment>,
        plan: &'a MergePlan,
        attribute: AttributeId,
        codes: &'a [u8],
    ) -> Self {
        // Each input has two readers: to stream through its lists in order, and to jump about
        // among the lists that aliases borrow. One cursor for both would decrypt pages endlessly.
        let readers = [Access::Streaming, Access::Cached].into_iter().flat_map(|access| {
            segments.iter().zip(&plan.maps).map(move |(segment, map)| (*segment, map, access))
        });
        let merger = ListMerger::new(readers, codes);
        Self { segments, plan, attribute, merger, lists: Vec::new() }
    }

    fn union(&self, open: impl Fn(&'a Segment, AttributeId, Access) -> Terms<'a>) -> TermUnion<'a> {
        TermUnion::new(
            self.segments
                .iter()
                .map(|segment| open(segment, self.attribute, Access::Streaming))
                .collect(),
        )
    }

    /// Writes the union's current term, and returns its new place unless no document is left.
    async fn write(
        &mut self,
        union: &mut TermUnion<'a>,
        detail: Detail,
        writer: &mut SegmentWriter,
        pace: &mut Pace,
    ) -> Result<Option<u32>> {
        self.lists.clear();
        union.for_each(|input, cursor| {
            self.lists.push((input, cursor.info()?));
            Ok(())
        })?;
        self.merger.merge(&self.lists, detail, writer, pace).await?;
        pace.spend(20 * self.lists.len()).await;
        writer.end_term(union.term())
    }

    pub async fn stems(&mut self, writer: &mut SegmentWriter, pace: &mut Pace) -> Result<()> {
        let mut union = self.union(Segment::terms);
        while union.advance()? {
            self.write(&mut union, Detail::Positions, writer, pace).await?;
        }
        Ok(())
    }

    /// Returns, for each input, the new place of each of its tags.
    pub async fn tags(
        &mut self,
        writer: &mut SegmentWriter,
        pace: &mut Pace,
    ) -> Result<Vec<Vec<u32>>> {
        let mut union = self.union(Segment::terms);
        let mut ordinals = vec![Vec::new(); self.segments.len()];
        while union.advance()? {
            // A tag with no live document is left out, and no column will ask for its place.
            let new = self.write(&mut union, Detail::Freqs, writer, pace).await?.unwrap_or(0);
            for (input, _) in &self.lists {
                ordinals.get_mut(*input).ok_or_else(missing_input)?.push(new);
            }
        }
        Ok(ordinals)
    }

    /// A word stays an alias if it is one in every input that has its stem.
    pub async fn forms(&mut self, writer: &mut SegmentWriter, pace: &mut Pace) -> Result<()> {
        let mut union = self.union(Segment::forms);
        let finder = |segment: &&'a Segment| StemFinder {
            terms: segment.terms(self.attribute, Access::Cached),
            last_seek: None,
        };
        let mut finders: Vec<_> = self.segments.iter().map(finder).collect();
        let mut stem = Vec::new();
        let mut aliased = vec![false; self.segments.len()];
        while union.advance()? {
            self.lists.clear();
            aliased.fill(false);
            union.for_each(|input, cursor| {
                match cursor.form(&mut stem)? {
                    Form::Own(info) => self.lists.push((input, info)),
                    Form::Alias => *aliased.get_mut(input).ok_or_else(missing_input)? = true,
                }
                Ok(())
            })?;
            let mut stays_alias = self.lists.is_empty();
            for (finder, _) in finders.iter_mut().zip(&aliased).filter(|(_, aliased)| !**aliased) {
                stays_alias = stays_alias && !finder.has(&stem)?;
            }
            let mut is_live_alias = false;
            for (input, (finder, map)) in finders.iter_mut().zip(&self.plan.maps).enumerate() {
                // The second of the input's two readers, which goes through the cache.
                let reader = self.segments.len() + input;
                match aliased.get(input) {
                    Some(true) if stays_alias => {
                        is_live_alias = is_live_alias
                            || map.takes_all
                            || self.merger.has_live(reader, finder.get(&stem)?)?
                    }
                    Some(true) => self.lists.push((reader, finder.get(&stem)?)),
                    _ => {}
                }
            }
            if is_live_alias {
                writer.push_alias(union.term(), &stem)?;
            } else {
                self.merger.merge(&self.lists, Detail::Freqs, writer, pace).await?;
                writer.end_term(union.term())?;
            }
            pace.spend(20 + 5 * finders.len()).await;
        }
        Ok(())
    }
}
