//! From a clause to its matcher in one part.

use std::borrow::Cow;

use super::all_of::{AllOf, Role};
use super::any_of::AnyOf;
use super::filter::{Filter, Test};
use super::listed::Listed;
use super::occurrences::Places;
use super::phrase::{Phrase, Word};
use super::recheck::Rechecked;
use super::scorer::Scorer;
use super::term::Term;
use super::{Boxed, prefix_slot};
use crate::codec::{LeanSort, List};
use crate::error::Result;
use crate::schema::AttributeId;
use crate::search::bm25::Scale;
use crate::search::clause::{self, Clause, Group};
use crate::search::context::Context;
use crate::search::expand::Expansion;
use crate::segment::{Access, Segment, TermInfo};
use crate::state::Part;

#[derive(Clone, Copy)]
pub(in crate::search) struct Builder<'a> {
    context: Context<'a>,
    index: usize,
    part: &'a Part,
    pub segment: &'a Segment,
    /// Without one, nothing scores.
    pub scale: Option<Scale>,
}

impl<'a> Builder<'a> {
    /// `index` is the part's place in the view.
    pub fn new(
        context: Context<'a>,
        index: usize,
        part: &'a Part,
        scale: Option<Scale>,
    ) -> Result<Self> {
        Ok(Self { context, index, part, segment: part.segment()?, scale })
    }

    /// `None` if nothing in this part can match.
    pub fn build(&self, clause: &'a Clause<'_>) -> Result<Option<Boxed<'a>>> {
        let (segment, all) = (self.segment, 0..self.segment.doc_count());
        let filter = |docs, test| Box::new(Filter::new(docs, test)) as Boxed<'a>;
        let listed = |list: Cow<'a, Expansion>, scorer| {
            (!list.docs.is_empty())
                .then(|| Box::new(Term::new(Listed::new(list), scorer)) as Boxed<'a>)
        };
        Ok(match clause {
            Clause::Nothing => None,
            Clause::Keys(keys) => Some(self.part.docs_within(keys)?)
                .filter(|docs| !docs.is_empty())
                .map(|docs| filter(docs, Test::Any)),
            Clause::Range(attribute, range) => segment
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
            Clause::Words(words, weighed) => {
                let list =
                    match weighed.as_ref().and_then(|(_, expansions)| expansions.get(self.index)) {
                        Some(expansion) => Cow::Borrowed(expansion),
                        None => Cow::Owned(Expansion::of(self.context, self.part, *words)?),
                    };
                listed(list, self.scorer(words.attribute, clause))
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
                let Some(candidates) = self.build(candidates)? else { return Ok(None) };
                Some(Box::new(Rechecked::new(self.context, segment, candidates, recheck)?))
            }
        })
    }

    fn term(
        &self,
        attribute: AttributeId,
        clause: &Clause<'_>,
        info: TermInfo,
    ) -> Result<Boxed<'a>> {
        let postings = self.segment.postings(Access::Cached);
        let mut matcher = Box::new(Term::new(postings, self.scorer(attribute, clause)));
        matcher.source.open(info)?;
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
            Some(found) => Ok(found.get(self.index).copied().flatten()),
            None => self.segment.terms(attribute, Access::Cached).find(term.text.as_bytes()),
        }
    }

    fn phrase(
        &self,
        phrase: &clause::Phrase<'_>,
        scorer: Option<Scorer<'a>>,
    ) -> Result<Option<Boxed<'a>>> {
        let mut lists = Vec::with_capacity(phrase.terms.len());
        for (position, term) in &phrase.terms {
            let Some(info) = self.look_up(phrase.attribute, term)? else { return Ok(None) };
            lists.push((*position, info));
        }
        let mut words = Vec::with_capacity(lists.len() + 1);
        for &(position, info) in &lists {
            let mut source = Box::new(self.segment.postings(Access::Cached));
            let mut reader = Box::new(self.segment.positions(Access::Cached));
            source.open(info)?;
            reader.open(info);
            words.push(Word { position, source, places: Places::Stored(reader) });
        }
        if let Some(prefix) = phrase.last_prefix {
            let rarest = lists.iter().map(|list| list.1).min_by_key(|info| info.docs);
            let (Some(rarest), Some(analyzer)) =
                (rarest, self.context.view.analyzers().get(phrase.attribute))
            else {
                return Ok(None);
            };
            words.push(prefix_slot::gather(
                self.context,
                self.segment,
                (phrase.attribute, analyzer),
                prefix,
                rarest,
            )?);
        }
        Ok(Some(Box::new(Phrase::new(words, phrase.slop, scorer))))
    }

    fn union(&self, clauses: &'a [Clause<'_>]) -> Result<Option<Boxed<'a>>> {
        let mut children = Vec::new();
        for clause in clauses {
            children.extend(self.build(clause)?);
        }
        Ok(if children.len() > 1 { Some(Box::new(AnyOf::new(children))) } else { children.pop() })
    }

    fn group(&self, group: &'a Group<'_>) -> Result<Option<Boxed<'a>>> {
        // The first few terms are all looked up before any list is opened, in case one is missing.
        let mut known = [None; 4];
        for (clause, known) in group.required.iter().zip(&mut known) {
            if let Clause::Term(attribute, term, _) = clause {
                let Some(info) = self.look_up(*attribute, term)? else { return Ok(None) };
                *known = Some((*attribute, info));
            }
        }
        let mut required = Vec::with_capacity(group.required.len());
        for (index, clause) in group.required.iter().enumerate() {
            let matcher = match known.get(index) {
                Some(&Some((attribute, info))) => Some(self.term(attribute, clause, info)?),
                _ => self.build(clause)?,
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
