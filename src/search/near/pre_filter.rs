//! Which documents a search by vector may return.

use crate::codec::bits;
use crate::error::Result;
use crate::query::Plan;
use crate::schema::{Kind, Schema};
use crate::search::clause::Clause;
use crate::search::context::Context;
use crate::search::matcher::{Batch, Builder};
use crate::segment::Deleted;
use crate::state::SegmentReader;

/// The words of bits that a matcher fills at once.
const WINDOW_WORDS: usize = 512;

/// Whether any word of the plan adds to a score.
pub(super) fn has_words(plan: &Plan, schema: &Schema) -> bool {
    match plan {
        Plan::Term { .. }
        | Plan::Written { .. }
        | Plan::Inflected { .. }
        | Plan::Lattice(_)
        | Plan::Phrase { .. }
        | Plan::Verified { .. }
        | Plan::Word(_)
        | Plan::Typos { .. } => true,
        Plan::Pattern { attribute, .. } => {
            schema.field_by_id(*attribute).is_some_and(|field| field.attribute.kind == Kind::Text)
        }
        Plan::Boost { plan, .. } => has_words(plan, schema),
        Plan::Bool { must, should, .. } => {
            must.iter().chain(should).any(|plan| has_words(plan, schema))
        }
        _ => false,
    }
}

/// The plan with each word that scores taken as matched. Filters and exclusions stay.
pub(super) fn without_words(plan: &Plan, schema: &Schema) -> Plan {
    let each =
        |plans: &[Plan]| plans.iter().map(|plan| without_words(plan, schema)).collect::<Vec<_>>();
    match plan {
        _ if !has_words(plan, schema) => plan.clone(),
        Plan::Boost { plan, .. } => without_words(plan, schema),
        Plan::Bool { must, should, filter, must_not } => {
            let must = each(must);
            let should = each(should);
            let is_all = |plan: &Plan| matches!(plan, Plan::All);
            let words_allow_all = if must.is_empty() && filter.is_empty() {
                should.iter().any(is_all)
            } else {
                must.iter().all(is_all)
            };
            if words_allow_all && filter.is_empty() && must_not.is_empty() {
                return Plan::All;
            }
            Plan::Bool { must, should, filter: filter.clone(), must_not: must_not.clone() }
        }
        _ => Plan::All,
    }
}

/// The live documents of one segment that pass the pre-filter.
pub(in crate::search) struct AllowedDocs<'a> {
    pub count: u32,
    docs: u32,
    set: Set<'a>,
}

enum Set<'a> {
    AllBut(Option<&'a Deleted>),
    Only(Vec<u64>),
}

impl<'a> AllowedDocs<'a> {
    /// `None` if no document passes. `index` is the segment's place in the view.
    pub fn new(
        context: Context<'a>,
        pre_filter: &Clause<'_>,
        index: usize,
        reader: &'a SegmentReader,
    ) -> Result<Option<Self>> {
        let Some(mut matcher) = Builder::new(context, index, reader, None)?.build(pre_filter)?
        else {
            return Ok(None);
        };
        let docs = reader.segment()?.doc_count();
        let deleted = reader.deleted()?.map(|deleted| &**deleted);
        if matcher.exact_count() == Some(docs) && context.covers(reader) {
            return Ok(Some(Self { count: reader.live(), docs, set: Set::AllBut(deleted) }));
        }
        context.charge(docs as usize / 8)?;
        let mut words = vec![0; docs.div_ceil(64) as usize];
        let mut scratch = Batch::default();
        for (words, first) in words.chunks_mut(WINDOW_WORDS).zip((0..).step_by(WINDOW_WORDS * 64)) {
            context.check()?;
            matcher.fill(first, words, &mut scratch)?;
        }
        bits::keep(&mut words, reader.docs_within(&context.scope())?);
        if let Some(deleted) = deleted {
            for (word, dead) in words.iter_mut().zip(deleted.words()) {
                *word &= !dead;
            }
        }
        let count = bits::count(&words);
        Ok((count > 0).then_some(Self { count, docs, set: Set::Only(words) }))
    }

    /// A bit for each document that passes, or `None` if all the live ones do.
    pub fn into_bits(self) -> Option<Vec<u64>> {
        match self.set {
            Set::AllBut(_) => None,
            Set::Only(words) => Some(words),
        }
    }

    pub fn is_all(&self) -> bool {
        self.count == self.docs
    }

    #[inline]
    pub fn contains(&self, doc: u32) -> bool {
        match &self.set {
            Set::AllBut(deleted) => !deleted.is_some_and(|deleted| deleted.contains(doc)),
            Set::Only(words) => bits::contains(words, doc),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = u32> {
        let word = |at: usize| match &self.set {
            Set::AllBut(deleted) => {
                !deleted.and_then(|deleted| deleted.words().get(at)).copied().unwrap_or(0)
            }
            Set::Only(words) => words.get(at).copied().unwrap_or(0),
        };
        let members = move |first: u32| {
            let fewer = |rest: &u64| Some(rest & rest.wrapping_sub(1));
            let rests = std::iter::successors(Some(word(first as usize / 64)), fewer);
            rests.take_while(|&rest| rest != 0).map(move |rest| first + rest.trailing_zeros())
        };
        (0..self.docs).step_by(64).flat_map(members).take_while(|&doc| doc < self.docs)
    }
}
