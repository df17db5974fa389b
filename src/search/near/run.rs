//! One search by vector from start to finish.

use super::gate::{Passing, has_words, without_words};
use super::hunt::{Ground, Hunt};
use super::{Aim, Near, Nearest, Tuning, fusion};
use crate::codec::LeanSort;
use crate::error::{Error, Result};
use crate::host;
use crate::query::Plan;
use crate::schema::{Field, Kind, Metric, limits};
use crate::search::collect::{Address, Facets, RANKING_BYTES, break_ties};
use crate::search::context::Context;
use crate::search::prepare::{Spelling, prepare};
use crate::search::run::{Ranking, load, rank};
use crate::search::{Explanation, Hit, Page, Search, typos};
use crate::segment::{Access, Target, ordered};

/// The vector side of a search, checked against the store.
pub(in crate::search) struct Side<'a> {
    context: Context<'a>,
    field: &'a Field,
    target: Target,
    gate: Plan,
    tuning: Tuning,
    pub is_hybrid: bool,
}

pub(in crate::search) fn run(
    context: Context<'_>,
    search: &Search,
    near: &Near,
    mut plan: Plan,
) -> Result<Page> {
    let side = Side::new(context, search, near, &plan)?;
    let mut facets = Facets::new(context, &search.facets)?;
    let found = match search.wanted() {
        0 => Vec::new(),
        wanted if side.is_hybrid => {
            fusion::fuse(context, side.rankings(&mut plan, wanted)?, side.tuning.weights, wanted)?
        }
        wanted => side.nearest(wanted)?,
    };
    let counting = search.counts();
    if counting || search.highlights {
        typos::settle(context, &mut plan)?;
    }
    let mut total = None;
    if counting {
        let matches = side.matches(plan.clone());
        let clause = prepare(context, &matches, None, Spelling::Near)?;
        total = Some(facets.count(&clause)?).filter(|_| search.total);
    }
    let hits = side.load(search, &plan, found.get(search.offset..).unwrap_or_default())?;
    Ok(Page { hits, total, facets: facets.finish()?, partial: false })
}

/// The plan for every document that the search could return.
pub(in crate::search) fn matches(
    context: Context<'_>,
    search: &Search,
    near: &Near,
    plan: Plan,
) -> Result<Plan> {
    Ok(Side::new(context, search, near, &plan)?.matches(plan))
}

pub(in crate::search) fn explain(
    context: Context<'_>,
    search: &Search,
    near: &Near,
    mut plan: Plan,
    address: Address,
) -> Result<Option<Explanation>> {
    let side = Side::new(context, search, near, &plan)?;
    let (name, metric) = (&side.field.name, side.target.shape.metric);
    let part = |score, description, details| Explanation { score, description, details };
    if !side.is_hybrid {
        let passes = |ground: &Ground<'_>| {
            ground.part == address.part && ground.passing.contains(address.doc)
        };
        let nearest = if side.grounds()?.iter().any(passes) { side.best(address)? } else { None };
        let describe = |value| format!("vector {value} of {name}, by the {metric} metric");
        return Ok(nearest.map(|nearest| part(nearest.score, describe(nearest.value), vec![])));
    }
    let weights = side.tuning.weights;
    let rankings = side.rankings(&mut plan, search.wanted())?;
    let places = rankings.each_ref().map(|hits| hits.iter().position(|hit| hit.0 == address));
    let places = fusion::counted(places, weights);
    let mut details = Vec::new();
    let sides = rankings.iter().zip(places).zip(weights).zip(["text", "vector"]);
    for (((ranking, place), weight), what) in sides {
        let Some(place) = place else { continue };
        let Some((_, score)) = ranking.get(place) else { continue };
        let rank = place + 1;
        let description =
            format!("rank {rank} by {what}, where it scores {score:.4}, at a weight of {weight}");
        details.push(part(fusion::share(weight, place) as f32, description, vec![]));
    }
    let sum = fusion::sum(places, weights) as f32;
    Ok((!details.is_empty()).then(|| part(sum, "the sum of".to_owned(), details)))
}

impl<'a> Side<'a> {
    pub fn new(context: Context<'a>, search: &Search, near: &Near, plan: &Plan) -> Result<Self> {
        let (schema, tuning) = (context.view.schema(), search.tuning);
        let refuse = |why: &str| {
            let name = limits::shortened(&near.attribute);
            Error::query(format!("cannot search near {name:?}: {why}"))
        };
        let field =
            schema.field(&near.attribute).ok_or_else(|| refuse("there is no such attribute"))?;
        if field.attribute.kind != Kind::Vector {
            return Err(refuse(&format!("its kind is {}, not vector", field.attribute.kind)));
        } else if search.sort.is_some() {
            return Err(refuse("its hits are in order of nearness, and cannot be sorted"));
        } else if let Some(weight) =
            tuning.weights.iter().find(|weight| !(0.001..=1000.0).contains(*weight))
        {
            return Err(refuse(&format!("the weight {weight} is not between 0.001 and 1000")));
        }
        let (shape, mut gate) = (field.attribute.shape, without_words(plan, schema));
        let numbers = match &near.aim {
            Aim::Vector(numbers) => numbers.clone(),
            Aim::Like(id) => {
                gate = Plan::Bool {
                    must: vec![],
                    should: vec![],
                    filter: vec![gate],
                    must_not: vec![Plan::Id(id.clone())],
                };
                mean_of(context, field, id)?
                    .ok_or_else(|| refuse(&format!("document {id:?} has no vector there")))?
            }
        };
        if let Some(fault) = shape.fault(&numbers) {
            return Err(refuse(&fault));
        }
        let (target, is_hybrid) = (Target::new(shape, numbers), has_words(plan, schema));
        Ok(Self { context, field, target, gate, tuning, is_hybrid })
    }

    /// Reads the hits, each with its nearest vector.
    pub fn load(&self, search: &Search, plan: &Plan, found: &[(Address, f64)]) -> Result<Vec<Hit>> {
        let mut hits = load(self.context, search, plan, found)?;
        for (hit, &(address, _)) in hits.iter_mut().zip(found) {
            hit.nearest = self.best(address)?.map(|mut nearest| {
                nearest.text = nearest
                    .span
                    .as_ref()
                    .and_then(|span| span.text(&hit.document))
                    .map(str::to_owned);
                nearest
            });
            if search.budgets_hits() {
                let text = hit.nearest.as_ref().and_then(|nearest| nearest.text.as_ref());
                self.context.charge(text.map_or(0, String::len))?;
            }
        }
        Ok(hits)
    }

    /// How far each ranking is read to find `wanted` hits.
    pub fn depth(&self, wanted: usize) -> usize {
        if self.is_hybrid && wanted > 0 { wanted.max(fusion::DEPTH) } else { wanted }
    }

    pub fn matches(&self, text: Plan) -> Plan {
        let filter = vec![self.gate.clone(), Plan::Exists { attribute: self.field.id }];
        let mut should =
            vec![Plan::Bool { must: vec![], should: vec![], filter, must_not: vec![] }];
        should.extend(self.is_hybrid.then_some(text));
        Plan::Bool { must: vec![], should, filter: vec![], must_not: vec![] }
    }

    /// By text, and by vector.
    fn rankings(&self, plan: &mut Plan, wanted: usize) -> Result<[Ranking; 2]> {
        let depth = self.depth(wanted.max(1));
        Ok([fusion::by_text(rank(self.context, plan, depth)?.0), self.nearest(depth)?])
    }

    fn grounds(&self) -> Result<Vec<Ground<'a>>> {
        let gate = prepare(self.context, &self.gate, None, Spelling::Exact)?;
        let (keys, mut grounds) = (self.context.keys(&gate), Vec::new());
        for (index, part) in
            self.context.view.readers().iter().enumerate().filter(|(_, part)| part.overlaps(&keys))
        {
            let Some(vectors) = part.segment()?.vectors_of(self.field, Access::Cached)? else {
                continue;
            };
            let Some(passing) = Passing::new(self.context, &gate, index, part)? else { continue };
            let rows = vectors.layout.rows as f32 * passing.count as f32 / part.docs() as f32;
            grounds.push(Ground { part: index, vectors, passing, rows });
        }
        Ok(grounds)
    }

    pub fn nearest(&self, wanted: usize) -> Result<Ranking> {
        let mut grounds = self.grounds()?;
        // The largest first: they set the best threshold, and dealt out in turn they share evenly.
        grounds.lean_sort_by(|a, b| b.rows.total_cmp(&a.rows));
        let rows = grounds.iter().map(|ground| ground.rows).sum();
        let hunt = Hunt {
            context: self.context,
            target: &self.target,
            effort: self.tuning.effort,
            wanted,
            rows,
        };
        let threads = self.tuning.threads.min(grounds.len()).max(1);
        let mut shares: Vec<Vec<_>> = (0..threads).map(|_| Vec::new()).collect();
        let mut grounds = grounds.into_iter();
        while grounds.len() > 0 {
            shares.iter_mut().for_each(|share| share.extend(grounds.next()));
        }
        let mut hits = Vec::new();
        let mut meter = self.context.meter();
        for found in host::in_parallel(shares, |mut share| hunt.run(&mut share)) {
            let found = found?;
            meter.reserve(found.len().saturating_mul(RANKING_BYTES))?;
            // The index may have led to a document by way of a vector that is not its best.
            for address in found {
                hits.extend(
                    self.best(address)?
                        .map(|best| ((ordered(-best.score), best.score.to_bits()), address)),
                );
            }
        }
        hits.lean_sort_unstable();
        drop(meter);
        break_ties(self.context, &mut hits, wanted)?;
        Ok(hits
            .into_iter()
            .map(|((_, bits), address)| (address, f32::from_bits(bits).into()))
            .collect())
    }

    /// A document's nearest vector, without its text.
    fn best(&self, address: Address) -> Result<Option<Nearest>> {
        self.context.check()?;
        let view = self.context.view;
        let Some(part) = view.readers().get(address.part) else { return Ok(None) };
        let Some(mut vectors) = part.segment()?.vectors_of(self.field, Access::Cached)? else {
            return Ok(None);
        };
        let rows = vectors.rows_of(address.doc)?;
        let Some((row, cost)) = vectors.best(rows.clone(), &self.target)? else { return Ok(None) };
        let (value, score) = ((row - rows.start) as usize, self.target.score(cost));
        Ok(Some(Nearest { value, score, span: vectors.span(row, view.schema())?, text: None }))
    }
}

/// The mean of a document's vectors, if it has any. For cosines, each counts alike however long.
fn mean_of(context: Context<'_>, field: &Field, id: &str) -> Result<Option<Vec<f32>>> {
    let (view, shape) = (context.view, field.attribute.shape);
    for part in view.readers() {
        let Some(doc) = part.find(view.schema(), id)? else { continue };
        let Some(mut vectors) = part.segment()?.vectors_of(field, Access::Cached)? else {
            return Ok(None);
        };
        let (rows, mut mean) = (vectors.rows_of(doc)?, vec![0.0; shape.dimension]);
        for row in rows.clone() {
            let numbers = vectors.numbers(row)?;
            let length = || numbers.iter().map(|number| number * number).sum::<f32>().sqrt();
            let divisor =
                rows.len() as f32 * if shape.metric == Metric::Cosine { length() } else { 1.0 };
            mean.iter_mut().zip(&numbers).for_each(|(mean, number)| *mean += number / divisor);
        }
        return Ok(match rows.is_empty() {
            true => None,
            // Opposite vectors leave no direction.
            false if shape.fault(&mean).is_some() => Some(vectors.numbers(rows.start)?),
            false => Some(mean),
        });
    }
    let id: String = id.chars().take(limits::ID_BYTES).collect();
    Err(Error::NotFound { what: format!("document {id:?}") })
}
