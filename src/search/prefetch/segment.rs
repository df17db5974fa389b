//! What a search will read in one segment.

use super::is_shard_key;
use crate::error::Result;
use crate::query::lattice::{Lattice, TokenTest};
use crate::query::{Letters, Plan, TypedForm, Word, WordPattern};
use crate::schema::AttributeId;
use crate::search::clause::{Dictionary, Term};
use crate::search::context::{ColumnRead, Context};
use crate::search::expand::walk_words;
use crate::search::id_lookup;
use crate::search::lattice::LatticeReader;
use crate::search::prepare::Spelling;
use crate::segment::{Access, Form, Segment, TermInfo};
use crate::state::SegmentReader;

pub(super) fn prefetch_columns(segment: &Segment, columns: &[ColumnRead]) {
    for &column in columns {
        let (ColumnRead::Numbers(attribute) | ColumnRead::NumbersAndTags(attribute)) = column;
        let _ = segment.prefetch_column(attribute);
        if matches!(column, ColumnRead::NumbersAndTags(_)) {
            let _ = segment.terms(attribute, Access::Cached).prefetch_prefix(b"");
        }
    }
}

/// A dry run of a plan's lookups in one segment.
pub(super) struct SegmentPrefetch<'a> {
    pub context: Context<'a>,
    pub reader: &'a SegmentReader,
    pub segment: &'a Segment,
    pub spelling: Spelling,
}

impl SegmentPrefetch<'_> {
    pub fn plan(&self, plan: &Plan) -> Result<()> {
        let segment = self.segment;
        let searched = self.is_searched();
        match *plan {
            Plan::All | Plan::Nothing => {}
            Plan::Id(_)
            | Plan::Ids(_)
            | Plan::Tag { .. }
            | Plan::Range { .. }
            | Plan::Exists { .. }
                if !searched => {}
            Plan::Id(ref id) => drop(segment.find(id)?),
            Plan::Ids(ref filter) => {
                id_lookup::prefetch(self.context, filter, self.reader.segment()?)?
            }
            Plan::Term { attribute, stem: ref text } | Plan::Tag { attribute, value: ref text } => {
                if let Some(list) = self.term(attribute, text)?
                    && searched
                {
                    segment.prefetch_lengths(attribute, Some(list))?;
                }
            }
            Plan::Phrase { attribute, ref stems, ref last_prefix, .. } => {
                if let Some(prefix) = last_prefix {
                    let _ = self.words(attribute, &prefix.pattern);
                }
                let lists: Vec<_> =
                    stems.iter().map(|word| self.term(attribute, &word.stem)).collect();
                let lists = lists.into_iter().collect::<Result<Option<Vec<_>>>>()?;
                if searched && let Some(lists) = lists {
                    let rarest = lists.iter().copied().min_by_key(|list| list.docs);
                    let _ = segment.prefetch_lengths(attribute, rarest);
                    segment.prefetch_positions(&lists)?;
                }
            }
            Plan::Pattern { attribute, ref pattern } => self.words(attribute, pattern)?,
            Plan::Written { attribute, ref word } => self.written(attribute, word)?,
            Plan::Inflected { attribute, ref stem, ref pattern } => {
                let _ = self.words(attribute, pattern);
                self.term(attribute, stem)?;
            }
            Plan::Lattice(ref lattice) => self.lattice(lattice)?,
            Plan::Verified { ref candidates, ref lattice } => {
                let _ = self.lattice(lattice);
                self.plan(candidates)?;
            }
            Plan::Word(ref word) => self.word(word)?,
            Plan::Typos { ref exact, ref near } => {
                if self.spelling == Spelling::Near {
                    for (attribute, pattern) in near {
                        let _ = self.words(*attribute, pattern);
                    }
                }
                self.plan(exact)?;
            }
            Plan::Range { attribute, low, high } => {
                let keys = self.reader.keys();
                let cuts = self.reader.overlaps(&(low..=high))
                    && (low > *keys.start() || high < *keys.end());
                if cuts || !is_shard_key(self.context.view, attribute) {
                    segment.prefetch_column(attribute)?;
                }
            }
            Plan::Exists { attribute } => {
                segment.prefetch_lengths(attribute, None)?;
                segment.prefetch_column(attribute)?;
            }
            Plan::Boost { ref plan, .. } => self.plan(plan)?,
            Plan::Recheck { ref candidates, .. } => self.plan(candidates)?,
            Plan::Bool { ref must, ref should, ref filter, ref must_not } => {
                for plan in [must, should, filter, must_not].into_iter().flatten() {
                    self.context.check()?;
                    let _ = self.plan(plan);
                }
            }
        }
        Ok(())
    }

    fn word(&self, word: &Word) -> Result<()> {
        let view = self.context.view;
        // A page that the typed words fill needs none of these, but to learn that first would take
        // more round trips than fetching them does.
        for other in word.others(view.schema(), view.analyzers()) {
            let _ = self.plan(other);
        }
        for form in word.forms.iter().filter(|_| self.is_searched()) {
            let _ = match &form.letters {
                Some(Letters::Token(token)) => self.written(form.attribute, token),
                Some(Letters::Tokens(lattice)) => self.lattice(lattice),
                None => Ok(()),
            };
            if let Some(lattice) = &form.marked {
                let _ = self.lattice(lattice);
            }
            // The word is paired with the next, and across a function word with the one after.
            for next in word.typed.after.iter().take(2) {
                let _ = self.pair(form, next);
            }
        }
        self.plan(&word.inflections)
    }

    fn pair(&self, form: &TypedForm, next: &str) -> Result<()> {
        let Some(analyzer) = self.context.view.analyzers().get(form.attribute) else {
            return Ok(());
        };
        let mut first = None;
        analyzer.tokenize(next, |token| {
            first.get_or_insert_with(|| analyzer.stem(token.text).into_owned());
        });
        let Some(first) = first else { return Ok(()) };
        let lists = [&form.last_stem, &first].map(|stem| self.look_up(form.attribute, stem));
        match lists {
            [Ok(Some(own)), Ok(Some(next))] => self.segment.prefetch_positions(&[own, next]),
            _ => Ok(()),
        }
    }

    fn written(&self, attribute: AttributeId, word: &str) -> Result<()> {
        self.segment.forms(attribute, Access::Cached).prefetch(word.as_bytes())?;
        if let Some(analyzer) = self.context.view.analyzers().get(attribute) {
            let _ = self.look_up(attribute, &analyzer.stem(word));
        }
        if let Some(list) = Term::new(word, Dictionary::Forms).find(self.segment, attribute)? {
            self.segment.prefetch_list(list);
            self.segment.prefetch_lengths(attribute, Some(list))?;
        }
        Ok(())
    }

    /// Looks all of a lattice's words up side by side, and then matches it.
    fn lattice(&self, lattice: &Lattice) -> Result<()> {
        let attribute = lattice.attribute;
        let mut outcome = Ok(());
        for test in &lattice.tests {
            let looked_up = match test {
                TokenTest::Stem(text) | TokenTest::Marker(text) => {
                    self.look_up(attribute, text).map(drop)
                }
                TokenTest::Written { word, stem } => {
                    let mut forms = self.segment.forms(attribute, Access::Cached);
                    let form =
                        forms.prefetch(word.as_bytes()).and_then(|()| forms.get(word.as_bytes()));
                    self.look_up(attribute, stem).and(form).map(drop)
                }
                TokenTest::Pattern(_) => Ok(()),
            };
            outcome = outcome.and(looked_up);
        }
        outcome?;
        match LatticeReader::new(self.context, self.segment, lattice)? {
            Some(reader) => reader.prefetch(),
            None => Ok(()),
        }
    }

    /// Whether the segment is in scope. If not, the search only asks how many of its live documents
    /// have each word.
    fn is_searched(&self) -> bool {
        self.reader.overlaps(&self.context.scope())
    }

    fn term(&self, attribute: AttributeId, text: &str) -> Result<Option<TermInfo>> {
        let list = self.look_up(attribute, text)?;
        let is_read = self.is_searched() || self.reader.live() < self.reader.docs();
        if is_read && let Some(list) = list {
            self.segment.prefetch_list(list);
        }
        Ok(list)
    }

    fn look_up(&self, attribute: AttributeId, text: &str) -> Result<Option<TermInfo>> {
        let mut terms = self.segment.terms(attribute, Access::Cached);
        terms.prefetch(text.as_bytes())?;
        terms.get(text.as_bytes())
    }

    pub fn words(&self, attribute: AttributeId, pattern: &WordPattern) -> Result<()> {
        let segment = self.segment;
        let walker = pattern.walker();
        let mut forms = segment.forms(attribute, Access::Cached);
        if !walker.start().is_empty() {
            // Most of the words' stems start as they do.
            let _ = segment.terms(attribute, Access::Cached).prefetch_prefix(walker.start());
        }
        forms.prefetch_prefix(walker.start())?;
        segment.prefetch_lengths(attribute, None)?;
        let mut stem = Vec::new();
        walk_words(self.context, forms, attribute, pattern, |forms, _| {
            let list = match forms.form(&mut stem) {
                Ok(Form::Own(list)) => Some(list),
                Ok(Form::Alias) => {
                    self.look_up(attribute, &String::from_utf8_lossy(&stem)).ok().flatten()
                }
                Err(_) => None,
            };
            if let Some(list) = list {
                segment.prefetch_list(list);
            }
            Ok(())
        })
    }
}
