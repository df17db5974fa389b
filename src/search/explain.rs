//! Why a document scored as it did.

use std::fmt;
use std::iter::repeat_n;

use super::bm25::{Scale, Scoring};
use super::budget::{ALLOCATION_BYTES, Budget, grown_bytes};
use super::clause::Clause;
use super::context::{Address, Context};
use super::hit_order::{HitOrder, RankBy};
use super::matcher::{Batch, Builder};
use super::near::fusion;
use super::prepare::{Spelling, prepare};
use super::run::{Driver, Scope};
use super::{Search, collect, recency, typos};
use crate::codec::score::length;
use crate::error::{Error, Result};
use crate::query::Plan;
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
    let explain_clause = |clause: &Clause<'_>| {
        let scale = Scale::fitting(clause.weight());
        let builder = Builder::new(context, address.segment_index, reader, scale)?;
        let by_text = Explainer { context, builder, doc: address.doc }.clause(clause)?;
        match (by_text, rank_by.recency) {
            (Some(by_text), Some(recency)) => {
                let factor = recency.factors(reader)?.of(address.doc)?;
                let text_score = scale.is_some().then_some(by_text.score);
                Ok(Some(with_recency(by_text, text_score, factor, &recency.field.name)))
            }
            (by_text, _) => Ok::<_, Error>(by_text),
        }
    };
    let has_typos = typos::prune(context, &mut plan)?;
    let exact = prepare(context, &plan, Some(1.0), Spelling::Exact)?;
    let explanation = explain_clause(&exact)?;
    if explanation.is_some() || !has_typos {
        return Ok(explanation);
    }
    let second = typos::second_tier(context, &plan)?;
    let Some(detail) = explain_clause(&second)? else { return Ok(None) };
    let score_of = |&(_, score): &(Address, f64)| score;
    let worst_exact = collect::best_by(context, &exact, usize::MAX, rank_by)?.last().map(score_of);
    let best_near = collect::best_by(context, &second, 1, rank_by)?.first().map(score_of);
    let discount = typos::discount(worst_exact, best_near);
    let description = format!("{discount:.4} times this, to rank below every exact match");
    let score = (f64::from(detail.score) * discount) as f32;
    Ok(Some(Explanation { score, description, details: vec![detail] }))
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
    builder: Builder<'a>,
    doc: u32,
}

impl Explainer<'_> {
    fn clause(&self, clause: &Clause<'_>) -> Result<Option<Explanation>> {
        self.context.check()?;
        let mut batch = Batch::default();
        if let Some(mut matcher) = self.builder.build(clause)? {
            matcher.probe(&[self.doc], &mut batch)?;
        }
        let Some(&score) = batch.scores.first() else { return Ok(None) };
        let score = self.builder.scale.map_or(0.0, |scale| scale.score(score)) as f32;
        let mut details = Vec::new();
        if let Clause::Group(group) = clause {
            for inner in group.required.iter().chain(&group.optional) {
                details.extend(self.clause(inner)?);
            }
        }
        let description = self.describe(clause)?;
        let bytes = grown_bytes::<Explanation>(1) + description.capacity() + ALLOCATION_BYTES;
        self.context.charge(bytes)?;
        Ok(Some(Explanation { score, description, details }))
    }

    fn describe(&self, clause: &Clause<'_>) -> Result<String> {
        let schema = self.context.view.schema();
        let name = |id: AttributeId| schema.field_by_id(id).map_or("", |field| &field.name);
        let (what, attribute) = match clause {
            Clause::Nothing | Clause::Group(_) => return Ok("the sum of".to_owned()),
            Clause::Keys(keys) if *keys == (0..=u64::MAX) => return Ok("any document".to_owned()),
            Clause::Keys(_) => return Ok("a filter on the shard key".to_owned()),
            Clause::Id(_) | Clause::Ids(_) => return Ok("a filter on the id".to_owned()),
            Clause::Range(attribute, _) | Clause::HasText(attribute) => {
                ("a value".to_owned(), *attribute)
            }
            Clause::Recheck(_, recheck) => ("the stored text".to_owned(), recheck.attribute),
            Clause::Term(attribute, term, _) => (format!("{:?}", term.text), *attribute),
            Clause::Words(expansions, _) => {
                let words = expansions.words;
                let what =
                    if words.typos { "a near spelling" } else { "a word that fits the pattern" };
                (what.to_owned(), words.attribute)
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
