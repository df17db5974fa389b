//! Why a document scored as it did.

use std::fmt;
use std::iter::repeat_n;

use super::bm25::{Scale, Scoring};
use super::bonus::{Bonuses, NEAR_POSITIONS};
use super::budget::{ALLOCATION_BYTES, Budget, grown_bytes};
use super::clause::{Clause, Dictionary};
use super::context::{Address, Context};
use super::hit_order::{HitOrder, RankBy};
use super::matcher::{Batch, Bonus, Builder};
use super::near::fusion;
use super::prepare::Spelling;
use super::run::{Driver, Scope};
use super::tiers::{self, TIERS, Tiers};
use super::{Search, collect, recency, typos};
use crate::analysis::markers;
use crate::codec::score::length;
use crate::error::{Error, Result};
use crate::query::{Kinship, Plan, Relatives, WordPattern};
use crate::schema::AttributeId;
use crate::segment::Access;
use crate::state::View;

/// A score, and the parts that it is made of. It prints as an indented tree.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Explanation {
    /// This part's score.
    pub score: f32,
    /// What matched, in words meant for people. They may change between releases.
    pub description: String,
    /// The parts of this part.
    pub details: Vec<Explanation>,
}

impl Explanation {
    fn print(&self, f: &mut fmt::Formatter<'_>, depth: usize) -> fmt::Result {
        write!(f, "{:indent$}{:.4}  {}", "", self.score, self.description, indent = depth * 2)?;
        for detail in &self.details {
            writeln!(f)?;
            detail.print(f, depth + 1)?;
        }
        Ok(())
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.print(f, 0)
    }
}

/// `None` if there is no such document or it does not match.
pub(crate) fn explain(view: &View, search: &Search, id: &str) -> Result<Option<Explanation>> {
    let budget = Budget::start(search);
    let (context, plan) = Context::start(view, search, &budget)?;
    for (index, reader) in view.readers().iter().enumerate() {
        let Some(doc) = reader.find(view.schema(), id)? else { continue };
        let address = Address { segment_index: index, doc };
        return match search.by_vector(view.schema()) {
            Some(_) => explain_by_vector(context, search, plan, address),
            None if search.recent.is_none() && search.group.is_none() => {
                explain_by_text(context, plan, RankBy::default(), address)
            }
            None => {
                explain_by_text(context, plan, HitOrder::new(context, search)?.rank_by, address)
            }
        };
    }
    Ok(None)
}

fn explain_by_text(
    context: Context<'_>,
    mut plan: Plan,
    rank_by: RankBy<'_>,
    address: Address,
) -> Result<Option<Explanation>> {
    let reader = context.reader(address.segment_index)?;
    let has_others = tiers::look_for_others(context, &mut plan)?;
    let has_typos = typos::prune(context, &mut plan)?;
    let explain_clause = |clause: &Clause<'_>| {
        let scale = Scale::fitting(clause.weight());
        let builder = Builder::new(context, address.segment_index, reader, scale)?;
        let by_text =
            Explainer { context, plan: &plan, builder, doc: address.doc }.clause(clause)?;
        match (by_text, rank_by.recency) {
            (Some(by_text), Some(recency)) => {
                let factor = recency.factors(reader)?.of(address.doc)?;
                let text_score = scale.is_some().then_some(by_text.score);
                Ok(Some(with_recency(by_text, text_score, factor, &recency.field.name)))
            }
            (by_text, _) => Ok::<_, Error>(by_text),
        }
    };
    let mut earlier = Vec::new();
    for (tier, may_have_hits) in TIERS.into_iter().zip([true, has_others, has_typos]) {
        if !may_have_hits {
            continue;
        }
        let clause = tiers::clause(context, &plan, tier)?;
        let Some(detail) = explain_clause(&clause)? else {
            earlier.push(clause);
            continue;
        };
        let reason = match tier {
            Spelling::Typed => return Ok(Some(detail)),
            Spelling::Exact => "to rank below every match as typed",
            Spelling::Near => "to rank below every exact match",
        };
        let mut before = Tiers::EMPTY;
        for (hits, clause) in before.0.iter_mut().zip(&earlier) {
            *hits = collect::best_by(context, clause, usize::MAX, rank_by)?;
        }
        let score_of = |&(_, score): &(Address, f64)| score;
        let worst_earlier = before.join().last().map(score_of);
        let best = collect::best_by(context, &clause, 1, rank_by)?.first().map(score_of);
        let discount = tiers::discount(worst_earlier, best);
        let description = format!("{discount:.4} times this, {reason}");
        let score = (f64::from(detail.score) * discount) as f32;
        return Ok(Some(Explanation { score, description, details: vec![detail] }));
    }
    Ok(None)
}

/// Explains a hit's score as its `text_score` times recency's `factor`, which is in units of
/// [`recency::ONE`]. If no word of the query scores, there is no `text_score`.
fn with_recency(
    by_text: Explanation,
    text_score: Option<f32>,
    factor: u32,
    attribute: &str,
) -> Explanation {
    let factor = (f64::from(factor) / f64::from(recency::ONE)) as f32;
    let score = text_score.unwrap_or(1.0) * factor;
    let description = match text_score {
        Some(_) => format!("{factor:.4} times this, for the age of {attribute}"),
        None => format!("for the age of {attribute}, since no word scores"),
    };
    Explanation { score, description, details: vec![by_text] }
}

fn explain_by_vector(
    context: Context<'_>,
    search: &Search,
    plan: Plan,
    address: Address,
) -> Result<Option<Explanation>> {
    let leaf = |score, description| Explanation { score, description, details: Vec::new() };
    let mut driver = Driver::of_plan(context, search, plan, Scope::WHOLE_STORE)?;
    if let Some(vector) = driver.vector.as_ref().filter(|vector| !vector.is_hybrid) {
        let Some(nearest) = vector.nearest_if_allowed(address)? else { return Ok(None) };
        let name = &vector.field.name;
        let metric = vector.field.attribute.shape.metric;
        let description = format!("vector {} of {name}, by the {metric} metric", nearest.value);
        return Ok(Some(leaf(nearest.score, description)));
    }
    let weights = search.tuning.weights;
    // The rankings are read as far as the search reads them, which a cursor or groups make further.
    let order = HitOrder::new(context, search)?;
    let mut depth = order.wanted().max(1);
    if let Some(field) = order.rank_by.group {
        (_, depth) = driver.nearest_groups(field, depth)?;
    }
    let rankings = driver.rank(depth, RankBy::default())?;
    let rankings = [fusion::by_text(rankings.text), rankings.vector];
    let places = rankings.each_ref().map(|hits| hits.iter().position(|&(hit, _)| hit == address));
    let places = fusion::counted(places, weights);
    let mut details = Vec::new();
    let sides = rankings.iter().zip(places).zip(weights).zip(["text", "vector"]);
    for (((ranking, place), weight), what) in sides {
        if let Some(place) = place
            && let Some((_, score)) = ranking.get(place)
        {
            let rank = place + 1;
            let description = format!(
                "rank {rank} by {what}, where it scores {score:.4}, at a weight of {weight}"
            );
            details.push(leaf(fusion::share(weight, place) as f32, description));
        }
    }
    if details.is_empty() {
        return Ok(None);
    }
    let score = fusion::sum(places, weights) as f32;
    Ok(Some(Explanation { score, description: "the sum of".to_owned(), details }))
}

struct Explainer<'a> {
    context: Context<'a>,
    plan: &'a Plan,
    builder: Builder<'a>,
    doc: u32,
}

impl Explainer<'_> {
    fn clause(&self, clause: &Clause<'_>) -> Result<Option<Explanation>> {
        self.context.check()?;
        let Some(score) = self.integer_score(clause)? else { return Ok(None) };
        let score = self.scaled(score);
        let mut details = Vec::new();
        if let Clause::Group(group) = clause {
            for inner in group.required.iter().chain(&group.optional) {
                details.extend(self.clause(inner)?);
            }
        }
        if let Clause::Rescored(base, bonuses) = clause {
            // The words and their bonuses make one sum.
            match self.clause(base)? {
                Some(sum) if matches!(**base, Clause::Group(_)) => details = sum.details,
                word => details.extend(word),
            }
            details.extend(self.bonuses(base, bonuses)?);
        }
        let description = self.describe(clause)?;
        let bytes = grown_bytes::<Explanation>(1) + description.capacity() + ALLOCATION_BYTES;
        self.context.charge(bytes)?;
        Ok(Some(Explanation { score, description, details }))
    }

    /// `None` if the document does not match.
    fn integer_score(&self, clause: &Clause<'_>) -> Result<Option<u32>> {
        let mut batch = Batch::default();
        if let Some(mut matcher) = self.builder.build(clause)? {
            matcher.probe(&[self.doc], &mut batch)?;
        }
        Ok(batch.scores.first().copied())
    }

    fn scaled(&self, score: u32) -> f32 {
        self.builder.scale.map_or(0.0, |scale| scale.score(score)) as f32
    }

    /// The bonuses that the document earns on top of its score for `base`.
    fn bonuses(&self, base: &Clause<'_>, bonuses: &Bonuses<'_>) -> Result<Vec<Explanation>> {
        let Some((rescorer, base)) = self.builder.rescorer(bonuses).zip(self.integer_score(base)?)
        else {
            return Ok(Vec::new());
        };
        let typed = |index: usize| bonuses.words.get(index).map_or("", |it| &it.word.typed.text);
        let mut details = Vec::new();
        for (bonus, score) in rescorer.explain(self.doc, base)? {
            let description = match bonus {
                Bonus::Letters(word) => format!("a bonus for {:?} as it was typed", typed(word)),
                Bonus::Marks(word) => {
                    format!("a bonus for the accents, signs and punctuation of {:?}", typed(word))
                }
                Bonus::Adjacent(first, second) => {
                    format!(
                        "a bonus for {:?} leading straight to {:?}",
                        typed(first),
                        typed(second)
                    )
                }
                Bonus::Near(first, second) => format!(
                    "a bonus for {:?} within {NEAR_POSITIONS} words of {:?}",
                    typed(first),
                    typed(second)
                ),
            };
            let bytes = grown_bytes::<Explanation>(1) + description.capacity() + ALLOCATION_BYTES;
            self.context.charge(bytes)?;
            details.push(Explanation { score: self.scaled(score), description, details: vec![] });
        }
        Ok(details)
    }

    fn describe_pattern(&self, attribute: AttributeId, pattern: &WordPattern) -> String {
        let analyzer = self.context.view.analyzers().get(attribute);
        let relatives = analyzer.map(|analyzer| Relatives { pattern, attribute, analyzer });
        let Some((word, kinship)) = relatives.and_then(|it| it.origin(self.plan)) else {
            return "a word that fits the pattern".to_owned();
        };
        let typed = &word.typed.text;
        match kinship {
            Kinship::Inflection => format!("a further language's inflection of {typed:?}"),
            Kinship::Prefixed => format!("{typed:?} with other prefixes"),
            Kinship::Compound => format!("a compound of {typed:?}"),
        }
    }

    fn describe(&self, clause: &Clause<'_>) -> Result<String> {
        let schema = self.context.view.schema();
        let name = |id: AttributeId| schema.field_by_id(id).map_or("", |field| &field.name);
        let (what, attribute) = match clause {
            Clause::Nothing | Clause::Group(_) | Clause::Rescored(..) => {
                return Ok("the sum of".to_owned());
            }
            Clause::Verified(word, _) if matches!(**word, Clause::Term(..)) => {
                return self.describe(word);
            }
            Clause::Verified(phrase, _) => {
                return Ok(format!("as written, {}", self.describe(phrase)?));
            }
            Clause::Keys(keys) if *keys == (0..=u64::MAX) => return Ok("any document".to_owned()),
            Clause::Keys(_) => return Ok("a filter on the shard key".to_owned()),
            Clause::Id(_) | Clause::Ids(_) => return Ok("a filter on the id".to_owned()),
            Clause::Range(attribute, _) | Clause::HasText(attribute) => {
                ("a value".to_owned(), *attribute)
            }
            Clause::Recheck(_, recheck) => ("the stored text".to_owned(), recheck.attribute),
            Clause::Term(attribute, term, _) => {
                let is_text = self.context.view.analyzers().get(*attribute).is_some();
                let what = match (markers::sign_of(term.text), term.dictionary) {
                    (Some(sign), _) if is_text => format!("the symbol {sign:?}"),
                    (_, Dictionary::Forms) => format!("{:?} as written", term.text),
                    (_, Dictionary::Terms) => format!("{:?}", term.text),
                };
                (what, *attribute)
            }
            Clause::Spelt(attribute, ..) => ("another spelling".to_owned(), *attribute),
            Clause::Words(expansions, _) => {
                let words = expansions.words;
                let what = if words.typos {
                    "a near spelling".to_owned()
                } else {
                    self.describe_pattern(words.attribute, words.pattern)
                };
                (what, words.attribute)
            }
            Clause::Phrase(phrase, _) => {
                let words = phrase
                    .terms
                    .iter()
                    .flat_map(|word| repeat_n(word.term.text, word.times as usize));
                let words: Vec<&str> = words.chain(phrase.last_prefix.map(|_| "…")).collect();
                (format!("the phrase {:?}", words.join(" ")), phrase.attribute)
            }
        };
        let name = name(attribute);
        let lengths = self.builder.segment.lengths(attribute, Access::Cached);
        let Some((scoring, mut lengths)) = clause.scoring().zip(lengths) else {
            return Ok(format!("a filter for {what} in {name}"));
        };
        let words = length(lengths.code(self.doc)?);
        let Scoring { idf, average, weight: most, .. } = *scoring;
        Ok(format!(
            "{what} in {name}: idf {idf:.3}, length {words} against an average of {average:.1}, at most {most:.3}"
        ))
    }
}
