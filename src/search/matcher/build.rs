//! From a clause to its matcher in one segment.

use std::borrow::Cow;

use super::all_of::{AllOf, Role};
use super::among::Among;
use super::any_of::AnyOf;
use super::evidence::Evidence;
use super::filter::{Filter, IdTest, Test};
use super::filtered::Filtered;
use super::listed::Listed;
use super::metered::{Metered, Node};
use super::occurrences::Places;
use super::phrase::{Phrase, Word};
use super::recheck::StoredTextTest;
use super::rescored::{Rescored, Rescorer};
use super::scorer::Scorer;
use super::spelt::Spelt;
use super::term::Term;
use super::verified::LatticeTest;
use super::{Boxed, prefix_slot};
use crate::codec::{LeanSort, List};
use crate::error::{Error, Result};
use crate::query::IdFilter;
use crate::schema::AttributeId;
use crate::search::bm25::Scale;
use crate::search::bonus::Bonuses;
use crate::search::clause::{self, Clause, Group};
use crate::search::context::Context;
use crate::search::expand::Expansion;
use crate::search::id_lookup;
use crate::search::lattice::LatticeReader;
use crate::segment::{Access, Segment, TermInfo};
use crate::state::SegmentReader;

/// A query with more clauses than this is metered clause by clause. For a smaller one, the check
/// before each window comes often enough, and the buffers are too few to count.
const WIDE_CLAUSES: usize = 64;
/// What the two readers of a phrase's word take before they have read much.
const PHRASE_WORD_BYTES: usize = 3 << 10;
/// The steps that looking a word up counts for.
const LOOKUP_STEPS: usize = 256;
/// How many required terms are looked up before any of their lists is opened.
const EARLY_LOOKUPS: usize = 4;

#[derive(Clone, Copy)]
pub(in crate::search) struct Builder<'a> {
    context: Context<'a>,
    index: usize,
    reader: &'a SegmentReader,
    pub segment: &'a Segment,
    /// Without a scale, nothing scores.
    pub scale: Option<Scale>,
    metered: bool,
}

impl<'a> Builder<'a> {
    /// `index` is the segment's place in the view.
    pub fn new(
        context: Context<'a>,
        index: usize,
        reader: &'a SegmentReader,
        scale: Option<Scale>,
    ) -> Result<Self> {
        Ok(Self { context, index, reader, segment: reader.segment()?, scale, metered: false })
    }

    /// `None` if nothing in this segment can match.
    pub fn build(&self, clause: &'a Clause<'_>) -> Result<Option<Boxed<'a>>> {
        Self { metered: clause.size() > WIDE_CLAUSES, ..*self }.child(clause)
    }

    /// The matcher for a clause, metered if the query is wide.
    fn child(&self, clause: &'a Clause<'_>) -> Result<Option<Boxed<'a>>> {
        if !self.metered {
            return self.bare(clause);
        }
        self.context.check()?;
        let Some(matcher) = self.bare(clause)? else { return Ok(None) };
        let node = match clause {
            Clause::Group(_) | Clause::Phrase(..) | Clause::Verified(..) | Clause::Rescored(..) => {
                Node::Group
            }
            _ => Node::Leaf,
        };
        let metered = Metered::new(matcher, node, self.segment.doc_count(), self.context.meter())?;
        Ok(Some(Box::new(metered)))
    }

    /// The matcher for a clause, with no meter of its own.
    fn bare(&self, clause: &'a Clause<'_>) -> Result<Option<Boxed<'a>>> {
        // Groups nest deeply. Without optimisation, a frame of `by_kind` for each would overflow
        // a thread's stack, since it has room for every kind of matcher.
        match clause {
            Clause::Group(group) => self.group(group),
            _ => self.by_kind(clause),
        }
    }

    fn by_kind(&self, clause: &'a Clause<'_>) -> Result<Option<Boxed<'a>>> {
        let segment = self.segment;
        let all = 0..segment.doc_count();
        let filter = |docs, test| Box::new(Filter::new(docs, test)) as Boxed<'a>;
        let listed = |list: Cow<'a, Expansion>, scorer| {
            (!list.docs.is_empty())
                .then(|| Box::new(Term::new(Listed::new(list), scorer)) as Boxed<'a>)
        };
        Ok(match clause {
            Clause::Nothing => None,
            Clause::Keys(keys) => Some(self.reader.docs_within(keys)?)
                .filter(|docs| !docs.is_empty())
                .map(|docs| filter(docs, Test::Any)),
            Clause::Range(attribute, range) => self
                .index_of(*attribute)?
                .column(*attribute, Access::Cached)
                .map(|column| filter(all, Test::InRange(column, range.clone()))),
            Clause::HasText(attribute) => segment
                .lengths(*attribute, Access::Cached)
                .map(|lengths| filter(all, Test::HasText(lengths))),
            Clause::Id(id) => listed(
                Cow::Owned(Expansion {
                    docs: segment.find(id)?.into_iter().collect(),
                    freqs: List::from_iter([1]),
                }),
                None,
            ),
            Clause::Ids(IdFilter::Set(set)) => {
                let docs = id_lookup::docs_of(self.context, set, self.reader.segment()?)?;
                (docs.count > 0).then(|| Box::new(Among::new(docs)) as Boxed<'a>)
            }
            Clause::Ids(IdFilter::Predicate(predicate)) => {
                let ids = segment.ids(Access::Cached);
                let meter = self.context.meter();
                Some(filter(
                    all,
                    Test::Id(Box::new(IdTest { ids, predicate: &***predicate, meter })),
                ))
            }
            Clause::Words(expansions, _) => listed(
                Cow::Borrowed(expansions.in_segment(self.index)?),
                self.scorer(expansions.words.attribute, clause),
            ),
            Clause::Spelt(_, None, _) => None,
            Clause::Spelt(attribute, Some(lattice), _) => {
                LatticeReader::new(self.context, segment, lattice)?.map(|reader| {
                    let scorer = self.scorer(*attribute, clause);
                    Box::new(Spelt::new(reader, scorer, self.context.meter())) as Boxed<'a>
                })
            }
            Clause::Term(attribute, term, _) => {
                let Some(info) = self.look_up(*attribute, term)? else { return Ok(None) };
                Some(self.term(*attribute, clause, info)?)
            }
            Clause::Phrase(phrase, _) => {
                self.phrase(phrase, self.scorer(phrase.attribute, clause))?
            }
            Clause::Group(group) => self.group(group)?,
            Clause::Recheck(candidates, recheck) => {
                let Some(candidates) = self.child(candidates)? else { return Ok(None) };
                let test = StoredTextTest::new(self.context, segment, recheck)?;
                Some(Box::new(Filtered::new(candidates, test)))
            }
            Clause::Verified(candidates, lattice) => {
                let Some(candidates) = self.child(candidates)? else { return Ok(None) };
                let test = LatticeTest::new(self.context, segment, lattice);
                Some(Box::new(Filtered::new(candidates, test)))
            }
            Clause::Rescored(base, bonuses) => {
                let Some(base) = self.child(base)? else { return Ok(None) };
                match self.rescorer(bonuses) {
                    Some(rescorer) => Some(Box::new(Rescored::new(base, rescorer))),
                    None => Some(base),
                }
            }
        })
    }

    /// `None` if nothing scores.
    pub fn rescorer(&self, bonuses: &'a Bonuses<'a>) -> Option<Rescorer<'a>> {
        let evidence = Evidence::new(self.context, self.index, self.segment, bonuses);
        Some(Rescorer::new(bonuses, self.scale?, evidence))
    }

    /// Where an attribute's dictionary, lists and column are, with updates applied.
    fn index_of(&self, attribute: AttributeId) -> Result<&'a Segment> {
        self.reader.index_of(self.context.view.schema(), attribute)
    }

    fn term(
        &self,
        attribute: AttributeId,
        clause: &Clause<'_>,
        info: TermInfo,
    ) -> Result<Boxed<'a>> {
        let postings = self.index_of(attribute)?.postings(Access::Cached);
        let mut matcher = Box::new(Term::new(postings, self.scorer(attribute, clause)));
        matcher.list.open(info)?;
        Ok(matcher)
    }

    fn scorer(&self, attribute: AttributeId, clause: &Clause<'_>) -> Option<Scorer<'a>> {
        let curve = clause.scoring()?.curve(self.scale?);
        Some(Scorer::new(curve, self.segment.lengths(attribute, Access::Cached)?))
    }

    pub fn look_up(
        &self,
        attribute: AttributeId,
        term: &clause::Term<'_>,
    ) -> Result<Option<TermInfo>> {
        match &term.found {
            Some(found) => {
                let missing = || Error::internal("a term was not weighed in every segment");
                found.get(self.index).copied().ok_or_else(missing)
            }
            None => term.find(self.index_of(attribute)?, attribute),
        }
    }

    fn phrase(
        &self,
        phrase: &clause::Phrase<'_>,
        scorer: Option<Scorer<'a>>,
    ) -> Result<Option<Boxed<'a>>> {
        let mut meter = self.context.meter();
        let mut lists = Vec::with_capacity(phrase.terms.len());
        for word in &phrase.terms {
            meter.tick(LOOKUP_STEPS)?;
            let Some(info) = self.look_up(phrase.attribute, &word.term)? else { return Ok(None) };
            lists.push(info);
        }
        meter.reserve(lists.len() * PHRASE_WORD_BYTES)?;
        let mut words = Vec::with_capacity(lists.len() + 1);
        for (&clause::PhraseTerm { position, times, .. }, &info) in phrase.terms.iter().zip(&lists)
        {
            let mut list = Box::new(self.segment.postings(Access::Cached));
            let mut reader = Box::new(self.segment.positions(Access::Cached));
            list.open(info)?;
            reader.open(info);
            words.push(Word { position, times, list, places: Places::Stored(reader) });
        }
        if let Some(prefix) = phrase.last_prefix {
            let rarest = lists.iter().copied().min_by_key(|info| info.docs);
            let rarest = rarest.ok_or_else(|| Error::internal("a phrase has no whole word"))?;
            words.push(prefix_slot::gather(
                self.context,
                self.segment,
                phrase.attribute,
                prefix,
                rarest,
                &mut meter,
            )?);
        }
        Ok(Some(Box::new(Phrase::new(words, phrase.slop, scorer, meter))))
    }

    fn union(&self, clauses: &'a [Clause<'_>]) -> Result<Option<Boxed<'a>>> {
        let mut children = Vec::new();
        for clause in clauses {
            children.extend(self.child(clause)?);
        }
        Ok(if children.len() > 1 { Some(Box::new(AnyOf::new(children))) } else { children.pop() })
    }

    fn group(&self, group: &'a Group<'_>) -> Result<Option<Boxed<'a>>> {
        // The first few terms are all looked up before any list is opened, in case one is missing.
        let mut known = [None; EARLY_LOOKUPS];
        for (clause, known) in group.required.iter().zip(&mut known) {
            if !self.metered
                && let Clause::Term(attribute, term, _) = clause
            {
                let Some(info) = self.look_up(*attribute, term)? else { return Ok(None) };
                *known = Some((*attribute, info));
            }
        }
        let mut required = Vec::with_capacity(group.required.len());
        for (index, clause) in group.required.iter().enumerate() {
            let matcher = match known.get(index) {
                Some(&Some((attribute, info))) => Some(self.term(attribute, clause, info)?),
                _ => self.child(clause)?,
            };
            let Some(matcher) = matcher else { return Ok(None) };
            required.push(matcher);
        }
        let mut optional = self.union(&group.optional)?;
        // A clause that every document matches need not be asked, unless it scores.
        let docs = self.segment.doc_count();
        let mut scores =
            group.required.iter().map(|clause| self.scale.is_some() && clause.weight() > 0.0);
        let mut spare = required.len().saturating_sub(1);
        required.retain(|matcher| {
            let needless =
                !scores.next().unwrap_or(true) && spare > 0 && matcher.exact_count() == Some(docs);
            spare -= usize::from(needless);
            !needless
        });
        required.lean_sort_by_key(|matcher| matcher.cost());
        let mut required = required.into_iter();
        let Some(lead) = required.next().or_else(|| optional.take()) else { return Ok(None) };
        let excluded = Self { scale: None, ..*self }.union(&group.excluded)?;
        if required.len() == 0 && excluded.is_none() && optional.is_none() {
            return Ok(Some(lead));
        }
        let others = (required.map(|matcher| (matcher, Role::Required)))
            .chain(excluded.map(|matcher| (matcher, Role::Excluded)))
            .chain(optional.map(|matcher| (matcher, Role::Optional)));
        Ok(Some(Box::new(AllOf::new(lead, others, docs))))
    }
}
