//! Where a query's words and phrases occur in some texts.

use std::ops::Range;

use foldhash::HashSet;

use super::effort::Effort;
use super::lattices::Tracker;
use super::tokens::{Found, Occurrences, Tokens};
use super::wanted::{Sequence, Step, Target, Test, Wanted};
use crate::analysis::Analyzer;
use crate::codec::LeanSort;
use crate::error::Result;
use crate::search::budget::grown_bytes;

/// Once a text has this many marks for each token, and [`SPARE_MARKS`] more, those that overlap are
/// joined. That loses nothing of what is highlighted, and only blurs which snippet is best.
const MARKS_PER_TOKEN: usize = 2;
const SPARE_MARKS: usize = 1024;

/// One occurrence of something that the query asks for.
pub(super) struct Mark {
    pub range: Range<usize>,
    /// Which word or phrase of the query it is.
    pub clause: usize,
}

/// A text, and what to look for in it.
pub(super) struct Text<'a> {
    pub text: &'a str,
    pub wanted: &'a Wanted,
    pub analyzer: &'a Analyzer,
}

/// The marks in each of one document's texts, by their start. They may overlap.
pub(super) fn find(texts: &[Text<'_>], effort: &mut Effort<'_>) -> Result<Vec<Vec<Mark>>> {
    // The tokeniser copies the text that it works on.
    let longest = texts.iter().map(|text| text.text.len()).max().unwrap_or(0);
    let per_text = size_of::<(Tokens, Tracker<'_>, Marker<'_>, Vec<Mark>)>();
    effort.meter.reserve(longest + texts.len() * per_text)?;
    let mut scanned = Vec::with_capacity(texts.len());
    for Text { text, wanted, analyzer } in texts {
        let mut tracker = Tracker::new(&wanted.lattices, analyzer);
        scanned.push((Tokens::scan(wanted, analyzer, text, &mut tracker, effort)?, tracker));
    }

    effort.start_pass();
    let mut markers = Vec::with_capacity(texts.len());
    let mut as_typed = HashSet::default();
    for (Text { text, wanted, .. }, (tokens, mut tracker)) in texts.iter().zip(scanned) {
        tracker.settle(text, effort)?;
        for target in tracker.matched.iter().filter_map(|&at| wanted.lattices.targets.get(at)) {
            effort.spend(target.clauses.len())?;
            as_typed.extend(target.clauses.iter().copied());
        }
        let Marks(marks) = tracker.marks;
        // A token that is kept in several lists is still one place for a mark to start.
        let most_starts = tokens.count.min(tokens.scanned) + marks.len();
        markers.push(Marker { wanted, tokens, marks: Marks(marks), most_starts });
    }
    if markers.iter().any(|marker| marker.tokens.has_words()) {
        // For one pattern's tokens at a time, as they are gathered and once they are sorted.
        let most = markers.iter().map(|marker| marker.tokens.count).max().unwrap_or(0);
        effort.meter.reserve(grown_bytes::<Found>(most))?;
    }

    effort.start_pass();
    for marker in &mut markers {
        for target in marker.targets(effort)?.into_iter().filter(|target| !target.sequence.typo) {
            if marker.mark(target, effort)? {
                effort.spend(target.clauses.len())?;
                if !effort.is_spent() {
                    as_typed.extend(target.clauses.iter().copied());
                }
            }
        }
    }
    // Where a word is there as it was typed, the words that resemble it are not what was meant.
    for marker in markers.iter_mut().filter(|marker| marker.tokens.has_words()) {
        for target in marker.targets(effort)?.into_iter().filter(|target| target.sequence.typo) {
            if effort.is_spent() {
                break;
            }
            effort.spend(target.clauses.len())?;
            if !target.clauses.iter().all(|clause| as_typed.contains(clause)) {
                marker.mark(target, effort)?;
            }
        }
    }
    Ok(markers.into_iter().map(Marker::finish).collect())
}

/// The ranges of sorted marks, with those that overlap or touch joined.
pub(super) fn merged(marks: &[Mark]) -> Vec<Range<usize>> {
    let mut ranges: Vec<Range<usize>> = Vec::new();
    for Mark { range, .. } in marks {
        match ranges.last_mut() {
            Some(last) if range.start <= last.end => last.end = last.end.max(range.end),
            _ => ranges.push(range.clone()),
        }
    }
    ranges
}

/// Marks one text.
struct Marker<'a> {
    wanted: &'a Wanted,
    tokens: Tokens,
    marks: Marks,
    /// The most places at which a mark can start.
    most_starts: usize,
}

impl<'a> Marker<'a> {
    /// The targets whose first word may be in the text: single words, and then phrases. With the
    /// allowance spent, only single terms are left.
    fn targets(&self, effort: &mut Effort<'_>) -> Result<Vec<&'a Target>> {
        let wanted = self.wanted;
        let mut indexes = Vec::new();
        for &term in self.tokens.by_term.keys() {
            let Some(led) = wanted.led_by_term.get(term) else { continue };
            indexes.extend(led.word);
            if !effort.is_spent() {
                indexes.extend(&led.phrases);
            }
        }
        if self.tokens.has_words() && !effort.is_spent() {
            indexes.extend(&wanted.led_by_pattern);
        }
        effort.spend(indexes.len())?;
        indexes.lean_sort_unstable();
        let mut targets: Vec<_> = indexes.iter().filter_map(|&at| wanted.targets.get(at)).collect();
        targets.lean_sort_by_key(|target| !target.sequence.rest.is_empty());
        Ok(targets)
    }

    /// Marks a target wherever it occurs, and says whether it does.
    fn mark(&mut self, target: &Target, effort: &mut Effort<'_>) -> Result<bool> {
        let Target { sequence, clauses } = target;
        if effort.is_spent() && !sequence.is_one_term() {
            return Ok(false);
        }
        // Only a sequence's last word can be a pattern.
        let last = sequence.rest.last().map_or(sequence.first, |step| step.test);
        let written = match last {
            Test::Pattern(index) => match self.wanted.patterns.get(index) {
                Some(pattern) => Some(self.tokens.matching(pattern, effort)?),
                None => None,
            },
            Test::Term(_) => None,
        };
        let occurrences = |test| match test {
            Test::Term(term) => self.tokens.by_term.get(&term),
            Test::Pattern(_) => written.as_ref(),
        };
        let Some(firsts) = occurrences(sequence.first) else { return Ok(false) };
        let mut followers = Vec::new();
        for &step in &sequence.rest {
            effort.spend(1)?;
            let Some(Occurrences { by_position, .. }) = occurrences(step.test) else {
                return Ok(false);
            };
            followers.push(Follower { step, tokens: by_position, taken: 0..0, marked: 0 });
        }

        let mut sink = Sink {
            marks: &mut self.marks,
            most_starts: self.most_starts,
            clause: clauses.first().copied().unwrap_or(0),
        };
        let mut occurs = false;
        for first in firsts.iter() {
            if effort.is_spent() && !sequence.is_one_term() {
                break;
            }
            let followed = follow(first, &mut followers, sequence.slop);
            effort.spend(1 + followed)?;
            if followed == followers.len() {
                occurs = true;
                sink.add_occurrence(sequence, first, &mut followers, effort)?;
            }
        }
        Ok(occurs)
    }

    fn finish(self) -> Vec<Mark> {
        let Marks(mut marks) = self.marks;
        sort(&mut marks);
        marks
    }
}

/// A later word of a phrase, in the course of matching it.
struct Follower<'a> {
    step: Step,
    tokens: &'a [Found],
    /// Which of `tokens` the current occurrence takes.
    taken: Range<usize>,
    /// The tokens before this one are marked already, if any occurrence takes them.
    marked: usize,
}

/// Looks for the occurrence that starts at `first`, and returns how many followers it found in
/// reach. Taking each word as early as it comes leaves the most slop for the others.
fn follow(first: &Found, followers: &mut [Follower<'_>], most_slop: u32) -> usize {
    let mut slop = 0;
    for (index, follower) in followers.iter_mut().enumerate() {
        let Step { offset, times, .. } = follower.step;
        let due = first.position + offset;
        let start = follower.tokens.partition_point(|found| found.position < due + slop);
        follower.taken = start..start + times as usize;
        // Positions ascend, so the last of a repeated word uses the most slop.
        let Some(last) = follower.tokens.get(follower.taken.end - 1) else { return index };
        slop = last.position - (due + times - 1);
        if slop > most_slop {
            return index;
        }
    }
    followers.len()
}

/// Takes the marks of one target.
struct Sink<'a> {
    marks: &'a mut Marks,
    most_starts: usize,
    clause: usize,
}

impl Sink<'_> {
    /// An exact phrase is one mark. With slop, each of its words is one.
    fn add_occurrence(
        &mut self,
        sequence: &Sequence,
        first: &Found,
        followers: &mut [Follower<'_>],
        effort: &mut Effort<'_>,
    ) -> Result<()> {
        let mut range = first.range.clone();
        for Follower { tokens, taken, marked, .. } in followers {
            if sequence.slop == 0 {
                let ends = [taken.start, taken.end - 1];
                for found in ends.into_iter().filter_map(|at| tokens.get(at)) {
                    range = range.start.min(found.range.start)..range.end.max(found.range.end);
                }
            } else {
                for found in tokens.iter().take(taken.end).skip(taken.start.max(*marked)) {
                    self.add(found.range.clone(), effort)?;
                }
                *marked = taken.end.max(*marked);
            }
        }
        self.add(range, effort)
    }

    fn add(&mut self, range: Range<usize>, effort: &mut Effort<'_>) -> Result<()> {
        self.marks.add(Mark { range, clause: self.clause }, self.most_starts, effort)
    }
}

/// The marks of one text so far, in any order.
#[derive(Default)]
pub(super) struct Marks(Vec<Mark>);

impl Marks {
    /// `most_starts` is the number of tokens at which the marks may start.
    pub fn add(&mut self, mark: Mark, most_starts: usize, effort: &mut Effort<'_>) -> Result<()> {
        let Self(marks) = self;
        effort.spend(1)?;
        if marks.len() >= most_starts * MARKS_PER_TOKEN + SPARE_MARKS {
            join_overlapping(marks);
        }
        if marks.len() == marks.capacity() {
            // The list doubles, and sorting it takes up to half as much again.
            effort.meter.reserve(grown_bytes::<Mark>(marks.len().max(2)) / 2)?;
        }
        marks.push(mark);
        Ok(())
    }
}

fn sort(marks: &mut [Mark]) {
    marks.lean_sort_by_key(|mark| (mark.range.start, mark.clause));
}

/// Leaves at most one mark for each token, since every mark starts where a token does.
fn join_overlapping(marks: &mut Vec<Mark>) {
    sort(marks);
    marks.dedup_by(|next, kept| {
        let overlaps = next.range.start <= kept.range.end;
        if overlaps {
            kept.range.end = kept.range.end.max(next.range.end);
        }
        overlaps
    });
}
