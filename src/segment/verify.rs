//! Checking that a segment's structures are well formed and agree with each other.

use std::cmp::Reverse;
use std::sync::Arc;

use super::ids::Slot;
use super::postings::Detail;
use super::steps::{Pace, Steps};
use super::{
    Access, END, Form, Indexed, POSITION_BITS, Positions, Postings, Run, SectionKind, Segment,
    TermInfo, Terms, Total, Wanted, vectors,
};
use crate::codec::List;
use crate::error::Result;
use crate::schema::{Kind, Value};

impl Segment {
    /// A job that reads every structure, and fails at the first fault.
    pub fn verify(self: Arc<Self>) -> Steps<()> {
        Steps::new(async move {
            let mut verifier = Verifier { segment: &self, pace: Pace::default() };
            verifier.documents().await?;
            for indexed in &self.summary().attributes {
                match indexed.kind {
                    Kind::Text => verifier.text(indexed).await?,
                    _ => verifier.column(indexed).await?,
                }
                vectors::check(&self, indexed.attribute, &mut verifier.pace).await?;
            }
            Ok(())
        })
    }
}

struct Verifier<'a> {
    segment: &'a Segment,
    pace: Pace,
}

impl Verifier<'_> {
    fn require(&self, holds: bool, section: SectionKind, offset: u64, reason: &str) -> Result<()> {
        if holds {
            Ok(())
        } else {
            Err(self.segment.cursor(section, Access::Cached).damaged(offset, reason))
        }
    }

    /// Ids, keys and stored values.
    async fn documents(&mut self) -> Result<()> {
        let segment = self.segment;
        let summary = self.segment.summary();
        let mut order = segment.order(Access::Streaming);
        let mut table = segment.id_table();
        let mut stored = segment.stored(Access::Streaming);
        let mut previous = None;
        for doc in 0..summary.docs {
            let key = order.key(doc)?;
            let id = order.ids.get(doc)?.to_owned();
            let listed = table.find(Slot::new(id.as_bytes(), doc), |found| Ok(found == doc))?;
            self.require(
                listed.is_some(),
                SectionKind::IdTable,
                0,
                "an id is missing from the table",
            )?;
            let place = (Reverse(key), id);
            let ordered = summary.keys.contains(&key)
                && previous.as_ref().is_none_or(|before| *before < place);
            self.require(ordered, SectionKind::Ids, 0, "documents are out of order")?;
            previous = Some(place);

            let mut size = 0;
            for (attribute, values) in stored.fields(doc)? {
                let kind = segment.indexed(attribute).map(|indexed| {
                    if indexed.kind == Kind::Tag { Kind::Text } else { indexed.kind }
                });
                let fits = values.first().map(Value::kind) == kind && kind != Some(Kind::Vector);
                self.require(
                    fits,
                    SectionKind::Stored,
                    0,
                    "a stored value is not of an indexed attribute's kind",
                )?;
                size +=
                    values.iter().map(|value| value.as_str().map_or(8, str::len)).sum::<usize>();
            }
            self.pace.spend(30 + size / 8).await;
        }
        Ok(())
    }

    async fn text(&mut self, indexed: &Indexed) -> Result<()> {
        let segment = self.segment;
        let attribute = indexed.attribute;
        let mut codes = Vec::new();
        let mut total = Total::default();
        if let Some(mut lengths) = segment.lengths(attribute, Access::Streaming) {
            codes = (0..segment.doc_count()).map(|doc| lengths.code(doc)).collect::<Result<_>>()?;
        }
        for &code in &codes {
            total.count(code);
        }
        self.require(
            total == indexed.total,
            SectionKind::Lengths,
            indexed.per_document,
            "lengths do not add up",
        )?;

        let mut lists = ListChecker::new(segment, &codes);
        let mut stems = CheckedTerms::new(
            segment.terms(attribute, Access::Streaming),
            segment.terms(attribute, Access::Cached),
        );
        // Every stem comes from a word, so the words must use up this count of stems.
        let mut unclaimed = 0u64;
        while stems.advance()? {
            unclaimed +=
                lists.check(stems.cursor.info()?, Detail::Positions, &mut self.pace).await?.min(1);
        }
        if indexed.forms.terms == 0 {
            return Ok(());
        }
        let mut forms = CheckedTerms::new(
            segment.forms(attribute, Access::Streaming),
            segment.forms(attribute, Access::Cached),
        );
        let mut stem = Vec::new();
        while forms.advance()? {
            match forms.cursor.form(&mut stem)? {
                Form::Own(info) => {
                    lists.check(info, Detail::Freqs, &mut self.pace).await.map(drop)?
                }
                Form::Alias => stems.finder.get_stem(&stem).map(drop)?,
            }
            unclaimed = unclaimed.saturating_sub(1);
            self.pace.spend(40).await;
        }
        self.require(
            unclaimed == 0,
            SectionKind::Terms,
            indexed.forms.start,
            "there are more stems than words",
        )
    }

    async fn column(&mut self, indexed: &Indexed) -> Result<()> {
        let segment = self.segment;
        let attribute = indexed.attribute;
        let Some(mut column) = segment.column(attribute, Access::Streaming) else { return Ok(()) };
        let mut uses = 0u64;
        for doc in 0..segment.doc_count() {
            let numbers: Vec<u64> = column.numbers(doc)?.collect();
            let valid = |&number: &u64| match indexed.kind {
                Kind::Tag => number < indexed.terms.terms.into(),
                Kind::Vector => numbers.len() <= 2,
                kind => Value::from_sort_key(kind, number).is_some(),
            };
            let sound = numbers.is_sorted_by(|a, b| a < b)
                && numbers.iter().all(valid)
                && (segment.summary().shard != Some(attribute) || numbers.len() == 1);
            self.require(
                sound,
                SectionKind::Columns,
                indexed.per_document,
                "a column's values are malformed",
            )?;
            uses = numbers.iter().fold(uses, |sum, &tag| sum.wrapping_add(pair(tag, doc)));
            self.pace.spend(4 + numbers.len()).await;
        }
        if indexed.kind == Kind::Tag {
            let mut tags = CheckedTerms::new(
                segment.terms(attribute, Access::Streaming),
                segment.terms(attribute, Access::Cached),
            );
            let mut lists = ListChecker::new(segment, &[]);
            while tags.advance()? {
                lists.tag = Some(tags.cursor.ordinal().into());
                lists.check(tags.cursor.info()?, Detail::Freqs, &mut self.pace).await?;
            }
            self.require(
                uses == lists.pairs,
                SectionKind::Columns,
                indexed.per_document,
                "a column disagrees with its tags' lists",
            )?;
        }
        Ok(())
    }
}

/// Stands for one use of a tag in a sum, by which two lists of uses are compared in any order.
fn pair(tag: u64, doc: u32) -> u64 {
    let mixed = (tag << 32 | u64::from(doc)).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ mixed >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Walks a dictionary, checking that its terms ascend and that its tree leads to each leaf.
struct CheckedTerms<'a> {
    cursor: Terms<'a>,
    finder: Terms<'a>,
    previous: Option<Vec<u8>>,
}

impl<'a> CheckedTerms<'a> {
    fn new(cursor: Terms<'a>, finder: Terms<'a>) -> Self {
        Self { cursor, finder, previous: None }
    }

    fn advance(&mut self) -> Result<bool> {
        if !self.cursor.advance()? {
            return Ok(false);
        }
        let term = self.cursor.text()?.as_bytes();
        let ascends = self.previous.as_deref().is_none_or(|previous| previous < term);
        if !(ascends && self.finder.seek(term)? && self.finder.ordinal() == self.cursor.ordinal()) {
            return Err(self.cursor.damaged("a dictionary is out of order"));
        }
        term.clone_into(self.previous.get_or_insert_default());
        Ok(true)
    }
}

struct ListChecker<'a> {
    postings: Postings<'a>,
    reader: Positions<'a>,
    codes: &'a [u8],
    run: Run,
    positions: List,
    /// The tag whose list is next, and the sum of [`pair`] over the tags' lists so far.
    tag: Option<u64>,
    pairs: u64,
}

impl<'a> ListChecker<'a> {
    fn new(segment: &'a Segment, codes: &'a [u8]) -> Self {
        let postings = segment.postings(Access::Streaming);
        let reader = segment.positions(Access::Streaming);

        Self {
            postings,
            reader,
            codes,
            run: Run::default(),
            positions: List::default(),
            tag: None,
            pairs: 0,
        }
    }

    /// Checks one list, and returns its length.
    async fn check(&mut self, info: TermInfo, detail: Detail, pace: &mut Pace) -> Result<u64> {
        self.postings.open(info)?;
        if detail == Detail::Positions {
            self.reader.open(info);
        }
        let mut window = 0..END;
        let mut seen = 0;
        while self.postings.next_block(&mut window, Wanted::Ordinals, &mut self.run)? {
            let bounds = self.postings.stated_bounds()?;
            let code = |doc: u32| self.codes.get(doc as usize).copied().unwrap_or(0);
            let mut postings = self.run.docs.iter().zip(self.run.freqs.iter());
            if !postings
                .all(|(&doc, &freq)| bounds.iter().all(|bounds| bounds.covers(freq, code(doc))))
            {
                return Err(self.postings.malformed());
            }
            self.positions.clear();
            if detail == Detail::Positions {
                self.reader.read(&self.run.ordinals, 0, 0, &mut self.positions)?;
                let mut rest = &*self.positions;
                let sound = |positions: &[u32]| {
                    positions.is_sorted_by(|a, b| a < b)
                        && positions.last() < Some(&(1 << POSITION_BITS))
                };
                if !self
                    .run
                    .freqs
                    .iter()
                    .all(|&freq| rest.split_off(..freq as usize).is_some_and(sound))
                {
                    return Err(self.reader.malformed());
                }
            }
            if let Some(tag) = self.tag {
                let pairs = self.run.docs.iter().map(|&doc| pair(tag, doc));
                self.pairs = pairs.fold(self.pairs, u64::wrapping_add);
            }
            seen += self.run.docs.len() as u64;
            pace.spend(40 + self.run.docs.len() + self.positions.len() / 2).await;
        }
        if seen == u64::from(info.docs) { Ok(seen) } else { Err(self.postings.malformed()) }
    }
}
