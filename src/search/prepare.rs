//! Weighing a plan against a state.

use std::rc::Rc;

use foldhash::HashMap;

use super::bm25::Statistics;
use super::bonus::{Bonuses, RankedWord};
use super::clause::{Clause, Dictionary, Group, Phrase, PhraseTerm, Term};
use super::context::Context;
use super::expand::{Expansions, TYPO_UNIT, Words};
use crate::error::Result;
use crate::query::lattice::Lattice;
use crate::query::{Needs, PhraseStem, Plan, Presence, Word, WordPattern};
use crate::schema::{AttributeId, Kind};
use crate::segment::{Access, Segment, TermInfo};
use crate::state::SegmentReader;

/// What one edge or word of another spelling takes in a plan, about.
const OTHER_SPELLING_BYTES: usize = 128;

/// Where any word will do, what another spelling counts for beside the word as typed.
const OTHER_SPELLING_SHARE: f64 = 0.3;

/// A word is rare if no attribute has it in more documents than this.
const RARE_DOCUMENTS: u64 = 100;

/// The factor on a clause's score, or `None` where it only filters.
pub(super) type Boost = Option<f64>;

/// Which spellings of a plan's words count. Each takes in those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Spelling {
    /// The words as typed, with their inflections.
    Typed,
    /// Their other spellings too: all that needs no typo.
    Exact,
    Near,
}

/// Turns a plan into a clause. With a boost, its terms are weighed over the whole store.
pub(super) fn prepare<'p>(
    context: Context<'p>,
    plan: &'p Plan,
    boost: Boost,
    spelling: Spelling,
) -> Result<Clause<'p>> {
    let mut preparer = Preparer::new(context, spelling);
    let clause = preparer.clause(plan, boost)?;
    Ok(with_bonuses(clause, preparer.ranked))
}

/// The weighed clause for what `spelling` adds to the matches of `earlier`.
pub(super) fn prepare_without<'p>(
    context: Context<'p>,
    plan: &'p Plan,
    spelling: Spelling,
    earlier: Spelling,
) -> Result<Clause<'p>> {
    let mut preparer = Preparer::new(context, spelling);
    let mut group = Group::default();
    group.require(preparer.clause(plan, Some(1.0))?);
    let ranked = std::mem::take(&mut preparer.ranked);
    preparer.spelling = earlier;
    // Weighed, the earlier matches are often known to be none, and then need not be run.
    match preparer.clause(plan, Some(1.0))? {
        Clause::Nothing => {}
        matches => group.excluded.push(matches),
    }
    Ok(with_bonuses(group.finish(), ranked))
}

fn with_bonuses<'p>(clause: Clause<'p>, words: Vec<RankedWord<'p>>) -> Clause<'p> {
    match (clause, Bonuses::new(words)) {
        (clause @ Clause::Nothing, _) | (clause, None) => clause,
        (clause, Some(bonuses)) => Clause::Rescored(Box::new(clause), Rc::new(bonuses)),
    }
}

fn is_lattice(plan: &Plan) -> bool {
    match plan {
        Plan::Boost { plan, .. } => is_lattice(plan),
        _ => matches!(plan, Plan::Lattice(_)),
    }
}

/// How many live documents a list has.
pub(super) fn live_count(reader: &SegmentReader, segment: &Segment, info: TermInfo) -> Result<u32> {
    let Some(deleted) = reader.deleted()? else { return Ok(info.docs) };
    let mut postings = segment.postings(Access::Cached);
    postings.open(info)?;
    Ok(info.docs.saturating_sub(postings.count_among(deleted.words())?))
}

struct Preparer<'a> {
    context: Context<'a>,
    spelling: Spelling,
    /// The statistics of the last attribute asked for.
    statistics: Option<(AttributeId, Statistics)>,
    expansions: HashMap<Words<'a>, Rc<Expansions<'a>>>,
    /// The words of the search box that have scored so far.
    ranked: Vec<RankedWord<'a>>,
    /// While a word's other spellings are prepared: how rare the word is, if any document has it,
    /// and what is known of the spelling at hand.
    typed_idf: Option<f64>,
    presence: Presence,
}

/// The words of a phrase, with each run of one word after the first as a single term.
fn phrase_terms(stems: &[PhraseStem]) -> Vec<PhraseTerm<'_>> {
    let (first, rest) = stems.split_at(stems.len().min(1));
    let runs =
        rest.chunk_by(|word, next| word.stem == next.stem && word.position + 1 == next.position);
    let terms = std::iter::once(first).chain(runs).filter_map(|run| {
        let PhraseStem { position, stem: text } = run.first()?;
        let term = Term::new(text, Dictionary::Terms);
        Some(PhraseTerm { position: *position, times: run.len() as u32, term })
    });
    terms.collect()
}

impl<'p> Preparer<'p> {
    fn new(context: Context<'p>, spelling: Spelling) -> Self {
        Self {
            context,
            spelling,
            statistics: None,
            expansions: HashMap::default(),
            ranked: Vec::new(),
            typed_idf: None,
            presence: Presence::Possible,
        }
    }

    fn statistics(&mut self, attribute: AttributeId) -> Result<Statistics> {
        let statistics = match self.statistics {
            Some((known, statistics)) if known == attribute => statistics,
            _ => Statistics::of(self.context.view, attribute)?,
        };
        self.statistics = Some((attribute, statistics));
        Ok(statistics)
    }

    fn is_text(&self, attribute: AttributeId) -> bool {
        self.context
            .view
            .schema()
            .field_by_id(attribute)
            .is_some_and(|field| field.attribute.kind == Kind::Text)
    }

    fn clause(&mut self, plan: &'p Plan, boost: Boost) -> Result<Clause<'p>> {
        let schema = self.context.view.schema();
        Ok(match *plan {
            Plan::All => Clause::ALL,
            Plan::Nothing => Clause::Nothing,
            Plan::Id(ref id) => Clause::Id(id),
            Plan::Ids(ref filter) => Clause::Ids(filter),
            Plan::Tag { attribute, ref value } => {
                Clause::Term(attribute, Term::new(value, Dictionary::Terms), None)
            }
            Plan::Range { attribute, low, high } => match schema.shard_field() {
                _ if low > high => Clause::Nothing,
                Some(shard) if shard.id == attribute => Clause::Keys(low..=high),
                _ => Clause::Range(attribute, low..=high),
            },
            Plan::Exists { attribute } if self.is_text(attribute) => Clause::HasText(attribute),
            Plan::Exists { attribute } => Clause::Range(attribute, 0..=u64::MAX),
            Plan::Recheck { ref candidates, ref recheck } => {
                Clause::Recheck(Box::new(self.clause(candidates, None)?), recheck)
            }
            Plan::Boost { ref plan, factor } => {
                self.clause(plan, boost.map(|boost| boost * f64::from(factor)))?
            }
            Plan::Term { attribute, ref stem } => {
                self.term(attribute, Term::new(stem, Dictionary::Terms), boost)?
            }
            Plan::Written { attribute, ref word } => {
                self.term(attribute, Term::new(word, Dictionary::Forms), boost)?
            }
            Plan::Inflected { attribute, ref stem, ref pattern } => {
                self.inflected(attribute, stem, pattern, boost)?
            }
            Plan::Lattice(ref lattice) => self.spelt(lattice, boost)?,
            Plan::Verified { ref candidates, ref lattice } => {
                match self.clause(candidates, boost)? {
                    Clause::Nothing => Clause::Nothing,
                    candidates => Clause::Verified(Box::new(candidates), lattice),
                }
            }
            Plan::Word(ref word) => self.word(word, boost)?,
            Plan::Phrase { attribute, ref stems, ref last_prefix, slop } => {
                let terms = phrase_terms(stems);
                self.phrase(
                    Phrase { attribute, terms, last_prefix: last_prefix.as_ref(), slop },
                    boost,
                )?
            }
            Plan::Pattern { attribute, ref pattern } => {
                self.words(Words { attribute, pattern, typos: false }, boost)?
            }
            Plan::Typos { ref exact, ref near } if self.spelling == Spelling::Near => {
                let mut group = Group::default();
                group.allow(self.clause(exact, boost)?);
                for &(attribute, ref pattern) in near {
                    group.allow(self.words(Words { attribute, pattern, typos: true }, boost)?);
                }
                group.finish()
            }
            Plan::Typos { ref exact, .. } => self.clause(exact, boost)?,
            Plan::Bool { ref must, ref should, ref filter, ref must_not } => {
                let mut group = Group::default();
                for (plan, boost) in must
                    .iter()
                    .map(|plan| (plan, boost))
                    .chain(filter.iter().map(|plan| (plan, None)))
                {
                    match self.clause(plan, boost)? {
                        Clause::Nothing => return Ok(Clause::Nothing),
                        clause => group.require(clause),
                    }
                }
                if group.required.is_empty() && should.is_empty() {
                    group.required.push(Clause::ALL);
                }
                // Beside a required clause, optional ones do nothing but score.
                if boost.is_some() || (must.is_empty() && filter.is_empty()) {
                    for plan in should {
                        group.allow(self.clause(plan, boost)?);
                    }
                }
                // Every tier excludes the same documents.
                let spelling = self.spelling;
                self.spelling = spelling.max(Spelling::Exact);
                for plan in must_not {
                    group.excluded.push(self.clause(plan, None)?);
                }
                self.spelling = spelling;
                group.finish()
            }
        })
    }

    fn word(&mut self, word: &'p Word, boost: Boost) -> Result<Clause<'p>> {
        let inflections = self.clause(&word.inflections, boost)?;
        if boost.is_some() {
            let ranked = RankedWord::new(word, &inflections);
            let lists = self.context.view.readers().len() * size_of::<Option<TermInfo>>();
            self.context.charge(ranked.forms.len() * lists)?;
            self.ranked.push(ranked);
        }
        let mut typed_idf = None;
        inflections.for_each_leaf(&mut |leaf| {
            if let Some(scoring) = leaf.scoring() {
                typed_idf = Some(typed_idf.map_or(scoring.idf, |idf: f64| idf.min(scoring.idf)));
            }
        });
        if self.spelling == Spelling::Typed && !self.takes_others_early(word, typed_idf, boost)? {
            return Ok(inflections);
        }
        self.typed_idf = typed_idf;
        let share = if word.needs == Needs::AnyWord { OTHER_SPELLING_SHARE } else { 1.0 };
        let boost = boost.map(|boost| boost * share);
        let mut group = Group::default();
        group.allow(inflections);
        let view = self.context.view;
        for (other, presence) in word.others_with_presence(view.schema(), view.analyzers()) {
            self.context.charge(other.size() * OTHER_SPELLING_BYTES)?;
            if presence == Presence::Absent && !is_lattice(other) {
                continue;
            }
            self.presence = presence;
            group.allow(self.clause(other, boost)?);
        }
        Ok(group.finish())
    }

    /// Whether a word's other spellings count in the first tier. Where any word will do, a hit with
    /// one word as typed may have a rare one in another spelling, and should rank for that too.
    fn takes_others_early(&mut self, word: &Word, idf: Option<f64>, boost: Boost) -> Result<bool> {
        match word.forms.first() {
            Some(form) if word.needs == Needs::AnyWord && boost.is_some() => {
                let least = self.statistics(form.attribute)?.idf(RARE_DOCUMENTS);
                Ok(idf.is_none_or(|idf| idf >= least))
            }
            _ => Ok(false),
        }
    }

    /// Another spelling counts as no rarer than the word that was typed. To count its own documents
    /// would read its positions in the whole store.
    fn spelt(&mut self, lattice: &'p Lattice, boost: Boost) -> Result<Clause<'p>> {
        let attribute = lattice.attribute;
        let lattice = (self.presence == Presence::Possible).then_some(lattice);
        let Some(boost) = boost else {
            return Ok(lattice.map_or(Clause::Nothing, |_| Clause::Spelt(attribute, lattice, None)));
        };
        let statistics = self.statistics(attribute)?;
        let idf = self.typed_idf.unwrap_or(statistics.idf(1));
        // Dead documents' words can make a spelling possible, and the scale of the scores must not
        // depend on them. So even an absent one keeps its weight.
        Ok(Clause::Spelt(attribute, lattice, Some(statistics.scoring(idf, boost, 1))))
    }

    /// Looks a term up everywhere, and returns how many live documents have it.
    fn weigh(&self, attribute: AttributeId, term: &mut Term<'_>) -> Result<u64> {
        self.context.check()?;
        let readers = self.context.view.readers();
        self.context.charge(readers.len() * size_of::<Option<TermInfo>>())?;
        let mut found = Vec::with_capacity(readers.len());
        for reader in readers {
            found.push(term.find(reader.segment()?, attribute)?);
        }
        // Counting comes after all the lookups, so that each list has had time to reach the processor.
        let mut matching = 0;
        for (reader, info) in readers.iter().zip(&mut found) {
            let live = info.map_or(Ok(0), |info| live_count(reader, reader.segment()?, info))?;
            matching += u64::from(live);
            if live == 0 {
                *info = None;
            }
        }
        term.found = Some(found);
        Ok(matching)
    }

    fn term(
        &mut self,
        attribute: AttributeId,
        mut term: Term<'p>,
        boost: Boost,
    ) -> Result<Clause<'p>> {
        let Some(boost) = boost else { return Ok(Clause::Term(attribute, term, None)) };
        Ok(match self.weigh(attribute, &mut term)? {
            0 => Clause::Nothing,
            matching => {
                let statistics = self.statistics(attribute)?;
                Clause::Term(
                    attribute,
                    term,
                    Some(statistics.scoring(statistics.idf(matching), boost, 1)),
                )
            }
        })
    }

    fn phrase(&mut self, mut phrase: Phrase<'p>, boost: Boost) -> Result<Clause<'p>> {
        let Some(boost) = boost else { return Ok(Clause::Phrase(phrase, None)) };
        let statistics = self.statistics(phrase.attribute)?;
        let mut idf = 0.0;
        for PhraseTerm { times, term, .. } in &mut phrase.terms {
            match self.weigh(phrase.attribute, term)? {
                0 => return Ok(Clause::Nothing),
                matching => idf += f64::from(*times) * statistics.idf(matching),
            }
        }
        Ok(Clause::Phrase(phrase, Some(statistics.scoring(idf, boost, 1))))
    }

    /// A stem and its inflections in other languages. Weighed apart, the rarer would always win.
    fn inflected(
        &mut self,
        attribute: AttributeId,
        stem: &'p str,
        pattern: &'p WordPattern,
        boost: Boost,
    ) -> Result<Clause<'p>> {
        let mut term = Term::new(stem, Dictionary::Terms);
        let others = self.expansions(Words { attribute, pattern, typos: false })?;
        let mut group = Group::default();
        let Some(boost) = boost else {
            group.allow(Clause::Words(others, None));
            group.allow(Clause::Term(attribute, term, None));
            return Ok(group.finish());
        };
        let with_stem = self.weigh(attribute, &mut term)?;
        let with_others = self.count(&others)?;
        let statistics = self.statistics(attribute)?;
        let scoring =
            Some(statistics.scoring(statistics.idf(with_stem.max(with_others)), boost, 1));
        if with_others > 0 {
            group.allow(Clause::Words(others, scoring));
        }
        if with_stem > 0 {
            group.allow(Clause::Term(attribute, term, scoring));
        }
        Ok(group.finish())
    }

    fn expansions(&mut self, words: Words<'p>) -> Result<Rc<Expansions<'p>>> {
        if let Some(known) = self.expansions.get(&words) {
            return Ok(known.clone());
        }
        let new = Rc::new(Expansions::new(self.context, words)?);
        self.expansions.insert(words, new.clone());
        Ok(new)
    }

    /// How many live documents have any of some words.
    fn count(&self, expansions: &Expansions<'_>) -> Result<u64> {
        let mut matching = 0;
        for index in 0..self.context.view.readers().len() {
            matching += expansions.in_segment(index)?.docs.len() as u64;
        }
        Ok(matching)
    }

    /// All of a pattern's words score as one term. Scored apart, the rarest would always win, and
    /// those are mostly misprints.
    fn words(&mut self, words: Words<'p>, boost: Boost) -> Result<Clause<'p>> {
        let expansions = self.expansions(words)?;
        let boost = match boost {
            Some(boost) if self.is_text(words.attribute) => boost,
            _ => return Ok(Clause::Words(expansions, None)),
        };
        let matching = self.count(&expansions)?;
        if matching == 0 {
            return Ok(Clause::Nothing);
        }
        let statistics = self.statistics(words.attribute)?;
        let unit = if words.typos { TYPO_UNIT } else { 1 };
        let scoring = statistics.scoring(statistics.idf(matching), boost, unit);
        Ok(Clause::Words(expansions, Some(scoring)))
    }
}
