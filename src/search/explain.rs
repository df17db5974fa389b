//! Why a document scored as it did.

use std::fmt;
use std::iter::repeat_n;

use super::bm25::Scale;
use super::budget::{ALLOCATION_BYTES, Budget, grown_bytes};
use super::clause::Clause;
use super::context::Context;
use super::matcher::{Batch, Builder};
use super::prepare::{Spelling, prepare};
use super::{Search, collect, near, typos};
use crate::codec::score::length;
use crate::error::Result;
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
        self.details
            .iter()
            .try_for_each(|detail| writeln!(f).and_then(|()| detail.print(f, depth + 1)))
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
    let (context, mut plan) = Context::start(view, search, &budget)?;
    for (index, part) in view.readers().iter().enumerate() {
        let Some(doc) = part.find(view.schema(), id)? else { continue };
        if let Some(aim) = &search.near {
            return near::explain(
                context,
                search,
                aim,
                plan,
                collect::Address { part: index, doc },
            );
        }
        let of = |clause: &Clause<'_>| {
            let builder = Builder::new(context, index, part, Scale::fitting(clause.weight()))?;
            Explainer { context, builder, doc }.clause(clause)
        };
        let near = typos::settle(context, &mut plan)?;
        let exact = prepare(context, &plan, Some(1.0), Spelling::Exact)?;
        let explanation = of(&exact)?;
        if explanation.is_some() || !near {
            return Ok(explanation);
        }
        let second = typos::second_tier(context, &plan)?;
        let Some(detail) = of(&second)? else { return Ok(None) };
        let worst = collect::best(context, &exact, usize::MAX)?.last().map(|hit| hit.1);
        let discount =
            typos::discount(worst, collect::best(context, &second, 1)?.first().map(|hit| hit.1));
        let description = format!("{discount:.4} times this, to rank below every exact match");
        let score = (f64::from(detail.score) * discount) as f32;
        return Ok(Some(Explanation { score, description, details: vec![detail] }));
    }
    Ok(None)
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
            Clause::Id(_) => return Ok("a filter on the id".to_owned()),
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
                let words =
                    phrase.terms.iter().flat_map(|it| repeat_n(it.term.text, it.times as usize));
                let words: Vec<&str> = words.chain(phrase.last_prefix.map(|_| "…")).collect();
                (format!("the phrase {:?}", words.join(" ")), phrase.attribute)
            }
        };
        let name = name(attribute);
        let (Some(scoring), Some(mut lengths)) =
            (clause.scoring(), self.builder.segment.lengths(attribute, Access::Cached))
        else {
            return Ok(format!("a filter for {what} in {name}"));
        };
        let (words, idf, average) = (length(lengths.code(self.doc)?), scoring.idf, scoring.average);
        let most = scoring.weight;
        Ok(format!(
            "{what} in {name}: idf {idf:.3}, length {words} against an average of {average:.1}, at most {most:.3}"
        ))
    }
}
