//! Counting, in chosen documents of one segment, what earns a bonus. Nothing is looked up until a
//! document is asked about, so a segment with no hit near the page costs nothing.

use std::cell::OnceCell;

use crate::analysis::is_unspaced;
use crate::codec::List;
use crate::codec::score::Curve;
use crate::error::{Error, Result};
use crate::query::Letters;
use crate::query::lattice::{Lattice, Tally};
use crate::schema::AttributeId;
use crate::search::bonus::{Bonuses, NEAR_POSITIONS, RankedForm};
use crate::search::budget::Meter;
use crate::search::context::Context;
use crate::search::lattice::LatticeReader;
use crate::search::places::{PlaceReader, Places, WordLists, lists_of_pattern};
use crate::segment::{Access, Form, Segment, TermInfo, Wanted};

use super::scorer::Scorer;

/// A word's index in the query, and the index of one of its forms.
pub(super) type FormIndex = [usize; 2];

/// The documents in which something occurs, by their indexes among those asked about, and how often.
#[derive(Default)]
pub(super) struct Counts {
    pub indexes: List,
    pub counts: List,
}

impl Counts {
    fn clear(&mut self) {
        self.indexes.clear();
        self.counts.clear();
    }

    #[inline]
    fn push(&mut self, index: u32, count: u32) {
        if count > 0 {
            self.indexes.push(index);
            self.counts.push(count);
        }
    }
}

/// What has been looked up for one word in one attribute.
#[derive(Default)]
struct Known<'a> {
    written: OnceCell<Option<TermInfo>>,
    letters: Option<Option<Box<LatticeReader<'a>>>>,
    marks: Option<Option<Box<LatticeReader<'a>>>>,
    /// The lists of the first token, and of the last.
    ends: [Option<Vec<WordLists>>; 2],
}

#[derive(Clone, Copy)]
enum End {
    First,
    Last,
}

pub(super) struct Evidence<'a> {
    context: Context<'a>,
    /// The segment's place in the view.
    index: usize,
    segment: &'a Segment,
    bonuses: &'a Bonuses<'a>,
    /// By word and form.
    known: Vec<Vec<Known<'a>>>,
    reader: Option<Box<PlaceReader<'a>>>,
    places: [Places; 2],
    /// Two selections of the documents asked about, and the indexes of one.
    docs: List,
    shared: List,
    origins: List,
    held: Meter<'a>,
    for_places: Meter<'a>,
}

#[cold]
fn missing_form() -> Error {
    Error::internal("a bonus names a word that the query lacks")
}

impl<'a> Evidence<'a> {
    pub fn new(
        context: Context<'a>,
        index: usize,
        segment: &'a Segment,
        bonuses: &'a Bonuses<'a>,
    ) -> Self {
        Self {
            context,
            index,
            segment,
            bonuses,
            known: Vec::new(),
            reader: None,
            places: Default::default(),
            docs: List::default(),
            shared: List::default(),
            origins: List::default(),
            held: context.meter(),
            for_places: context.meter(),
        }
    }

    fn form(&self, [word, form]: FormIndex) -> Result<&'a RankedForm<'a>> {
        self.bonuses.words.get(word).and_then(|word| word.forms.get(form)).ok_or_else(missing_form)
    }

    fn known(&mut self, [word, form]: FormIndex) -> Result<&mut Known<'a>> {
        if self.known.is_empty() {
            for word in &self.bonuses.words {
                self.held.reserve(word.forms.len() * size_of::<Known<'_>>())?;
                self.known.push(word.forms.iter().map(|_| Known::default()).collect());
            }
        }
        self.known.get_mut(word).and_then(|word| word.get_mut(form)).ok_or_else(missing_form)
    }

    fn reader(&mut self) -> &mut PlaceReader<'a> {
        self.reader.get_or_insert_with(|| Box::new(PlaceReader::new(self.context, self.segment)))
    }

    /// The list of a stem of `form`, which weighing it has most often found already.
    fn stem_list(&self, form: &RankedForm<'_>, stem: &str) -> Result<Option<TermInfo>> {
        match &form.stem_lists {
            Some(lists) if stem == form.typed.last_stem => {
                lists.get(self.index).copied().ok_or_else(missing_form)
            }
            _ => self.segment.terms(form.typed.attribute, Access::Cached).find(stem.as_bytes()),
        }
    }

    fn written_list(&self, form: &RankedForm<'_>, word: &str) -> Result<Option<TermInfo>> {
        let Some(stem) = self.stem_list(form, &form.typed.last_stem)? else { return Ok(None) };
        let found =
            self.segment.forms(form.typed.attribute, Access::Cached).find(word.as_bytes())?;
        Ok(found.map(|info| match Form::of(info) {
            Form::Own(own) => own,
            Form::Alias => stem,
        }))
    }

    /// Counts a word's letters as they were typed.
    pub fn letters(&mut self, at: FormIndex, docs: &[u32], out: &mut Counts) -> Result<()> {
        out.clear();
        let form = self.form(at)?;
        let word = match &form.typed.letters {
            None => return Ok(()),
            Some(Letters::Tokens(lattice)) => {
                return self.lattice(at, |known| &mut known.letters, lattice, docs, out);
            }
            Some(Letters::Token(word)) => word,
        };
        let list = match self.known(at)?.written.get() {
            Some(&known) => known,
            None => {
                let list = self.written_list(form, word)?;
                *self.known(at)?.written.get_or_init(|| list)
            }
        };
        if let Some(list) = list {
            let found = self.reader().find(list, docs, Wanted::Freqs)?;
            out.indexes.extend(found.indexes.iter().copied());
            out.counts.extend(found.freqs.iter().copied());
        }
        Ok(())
    }

    /// Counts a word with the accents, signs and punctuation that it was typed with.
    pub fn marks(&mut self, at: FormIndex, docs: &[u32], out: &mut Counts) -> Result<()> {
        out.clear();
        match &self.form(at)?.typed.marked {
            Some(lattice) => self.lattice(at, |known| &mut known.marks, lattice, docs, out),
            None => Ok(()),
        }
    }

    fn lattice(
        &mut self,
        at: FormIndex,
        slot: for<'k> fn(&'k mut Known<'a>) -> &'k mut Option<Option<Box<LatticeReader<'a>>>>,
        lattice: &'a Lattice,
        docs: &[u32],
        out: &mut Counts,
    ) -> Result<()> {
        let Self { context, segment, .. } = *self;
        let reader = match slot(self.known(at)?) {
            Some(known) => known,
            unknown => unknown.insert(LatticeReader::new(context, segment, lattice)?.map(Box::new)),
        };
        let mut counts = Vec::new();
        if let Some(reader) = reader {
            reader.count(docs, Tally::All, &mut counts)?;
        }
        for (index, count) in (0..).zip(counts) {
            out.push(index, count);
        }
        Ok(())
    }

    /// Takes the lists of a word's first or last token out of their place, until they are put back.
    fn take_end(&mut self, at: FormIndex, end: End) -> Result<Vec<WordLists>> {
        if let Some(known) = self.known(at)?.ends.get_mut(end as usize).and_then(Option::take) {
            return Ok(known);
        }
        let form = self.form(at)?;
        let stem = match end {
            End::First => &form.typed.first_stem,
            End::Last => &form.typed.last_stem,
        };
        let mut lists = Vec::from_iter(self.stem_list(form, stem)?.map(WordLists::of_stem));
        if let Some(pattern) = &form.typed.inflections {
            let attribute = form.typed.attribute;
            let held = &mut self.held;
            lists_of_pattern(self.context, self.segment, attribute, pattern, &mut lists, held)?;
        }
        Ok(lists)
    }

    fn put_end(&mut self, at: FormIndex, end: End, lists: Vec<WordLists>) -> Result<()> {
        *self.known(at)?.ends.get_mut(end as usize).ok_or_else(missing_form)? = Some(lists);
        Ok(())
    }

    /// Counts where the second of two words comes right after the first, with at most `skipped` words
    /// between, and where it is near.
    pub fn together(
        &mut self,
        [first, second]: [FormIndex; 2],
        skipped: u32,
        docs: &[u32],
        out: &mut [Counts; 2],
    ) -> Result<()> {
        let leading = self.take_end(first, End::Last)?;
        let following = self.take_end(second, End::First)?;
        // Unspaced characters are two positions apart if there is a space between them.
        let stems = [&self.form(first)?.typed.last_stem, &self.form(second)?.typed.first_stem];
        let reach =
            if stems.iter().all(|stem| stem.starts_with(is_unspaced)) { 2 } else { 1 + skipped };
        self.count_together([&leading, &following], reach, docs, out)?;
        self.put_end(first, End::Last, leading)?;
        self.put_end(second, End::First, following)
    }

    fn count_together(
        &mut self,
        [leading, following]: [&[WordLists]; 2],
        reach: u32,
        docs: &[u32],
        [adjacent, near]: &mut [Counts; 2],
    ) -> Result<()> {
        adjacent.clear();
        near.clear();
        if leading.is_empty() || following.is_empty() {
            return Ok(());
        }
        self.reader();
        let Some(reader) = &mut self.reader else { return Err(missing_form()) };
        let size =
            |lists: &[WordLists]| lists.iter().map(|it| u64::from(it.written.docs)).sum::<u64>();
        let leading_is_rarer = size(leading) <= size(following);
        let [rare, common] =
            if leading_is_rarer { [leading, following] } else { [following, leading] };
        // Positions are read only where both words are, which is all that a prefetch brings.
        self.origins.clear();
        match common {
            [only] => {
                let found = reader.find(only.written, docs, Wanted::Docs)?;
                self.origins.extend(found.indexes.iter().copied());
            }
            _ => self.origins.extend(0..docs.len() as u32),
        }
        self.shared.clear();
        self.shared.gather(docs, &self.origins);
        let [rare_places, common_places] = &mut self.places;
        reader.read(rare, &self.shared, rare_places)?;
        if rare_places.indexes.is_empty() {
            return Ok(());
        }
        self.docs.clear();
        self.docs.gather(&self.shared, &rare_places.indexes);
        reader.read(common, &self.docs, common_places)?;
        self.for_places.cover(rare_places.bytes() + common_places.bytes())?;

        self.origins.retain_indexes(&rare_places.indexes);
        self.origins.retain_indexes(&common_places.indexes);
        let ranks = common_places.indexes.iter().zip(self.origins.iter());
        for (common_rank, (&rare_rank, &index)) in ranks.enumerate() {
            let both = [rare_places.at(rare_rank as usize), common_places.at(common_rank)];
            let [firsts, seconds] = if leading_is_rarer { both } else { [both[1], both[0]] };
            let closeness = Closeness::of(firsts, seconds, reach);
            adjacent.push(index, closeness.adjacent);
            near.push(index, closeness.near);
        }
        Ok(())
    }

    /// Turns the counts of those of `docs` at `indexes` into scores.
    pub fn score(
        &mut self,
        attribute: AttributeId,
        curve: Curve,
        docs: &[u32],
        indexes: &[u32],
        counts: &mut List,
    ) -> Result<()> {
        let Some(lengths) = self.segment.lengths(attribute, Access::Cached) else {
            counts.fill(0);
            return Ok(());
        };
        self.docs.clear();
        self.docs.gather(docs, indexes);
        Scorer::new(curve, lengths).apply(&self.docs, counts)
    }
}

/// How many of one word's occurrences have another word right after them, and how many near them.
/// Neither passes the frequency of either word.
#[derive(Debug, Default, PartialEq)]
struct Closeness {
    adjacent: u32,
    near: u32,
}

impl Closeness {
    /// A word that is at most `reach` positions on comes right after.
    #[inline]
    fn of(firsts: &[u32], seconds: &[u32], reach: u32) -> Self {
        let mut this = Self::default();
        // The second word's occurrences that are not too far back for the first word's at hand.
        let mut rest = seconds;
        for &first in firsts {
            while let [second, later @ ..] = rest
                && second.saturating_add(NEAR_POSITIONS) < first
            {
                rest = later;
            }
            let mut is_near = false;
            let mut is_adjacent = false;
            let last = first.saturating_add(NEAR_POSITIONS);
            for &second in rest.iter().take_while(|&&second| second <= last) {
                is_near |= second != first;
                is_adjacent |= second.wrapping_sub(first).wrapping_sub(1) < reach;
            }
            this.near += u32::from(is_near);
            this.adjacent += u32::from(is_adjacent);
        }
        let most = seconds.len() as u32;
        Self { adjacent: this.adjacent.min(most), near: this.near.min(most) }
    }
}

#[cfg(test)]
mod tests {
    use super::Closeness;

    #[test]
    fn words_are_adjacent_in_order_and_near_in_either() {
        let of = |firsts: &[u32], seconds: &[u32], reach| {
            let Closeness { adjacent, near } = Closeness::of(firsts, seconds, reach);
            [adjacent, near]
        };
        assert_eq!(of(&[10], &[11], 1), [1, 1]);
        assert_eq!(of(&[10], &[9], 1), [0, 1]);
        assert_eq!(of(&[10], &[12], 1), [0, 1]);
        assert_eq!(of(&[10], &[12], 2), [1, 1]);
        assert_eq!(of(&[10], &[2, 18], 1), [0, 1]);
        assert_eq!(of(&[10], &[1, 10, 19], 1), [0, 0]);
        assert_eq!(of(&[1, 2, 3, 40], &[4, 41], 1), [2, 2]);
    }
}
