//! One search from start to finish.

use super::budget::{ALLOCATION_BYTES, Budget};
use super::collect::{self, Address, Facets};
use super::context::Context;
use super::prepare::{Spelling, prepare};
use super::{Highlighter, Hit, Order, Page, Search, near, typos};
use crate::error::{Error, Result};
use crate::query::Plan;
use crate::schema::{Document, Field, Value};
use crate::segment::{Access, Ids, Stored};
use crate::state::View;

pub(crate) fn run(view: &View, search: &Search) -> Result<Page> {
    let budget = Budget::start(search);
    let (context, mut plan) = Context::start(view, search, &budget)?;
    if let Some(aim) = &search.near {
        return near::run(context, search, aim, plan);
    }
    let mut facets = Facets::new(context, &search.facets)?;
    let (sort, wanted) = (sort_of(context, search)?, search.wanted());

    let (tiers, settled) = rank(context, &mut plan, if sort.is_none() { wanted } else { 0 })?;
    let (mut found, counting) = (typos::join(tiers), search.counts());
    if !settled && (found.len() < wanted || counting || search.highlights) {
        typos::settle(context, &mut plan)?;
    }

    let mut total = None;
    if counting || sort.is_some() {
        let clause = prepare(context, &plan, None, Spelling::Near)?;
        if let Some((field, order)) = sort {
            let sorted = collect::sorted(context, &clause, field, order, wanted)?;
            context.charge(sorted.len() * size_of::<(Address, f64)>())?;
            found.extend(sorted.into_iter().map(|(_, address)| (address, 0.0)));
        }
        if counting {
            total = Some(facets.count(&clause)?).filter(|_| search.total);
        }
    }
    let hits = load(context, search, &plan, found.get(search.offset..).unwrap_or_default())?;
    Ok(Page { hits, total, facets: facets.finish()?, partial: false })
}

pub(super) fn sort_of<'a>(
    context: Context<'a>,
    search: &Search,
) -> Result<Option<(&'a Field, Order)>> {
    let Some((name, order)) = &search.sort else { return Ok(None) };
    Ok(Some((context.column_field(name, "sort by")?, *order)))
}

/// Hits in order, with their scores.
pub(super) type Ranking = Vec<(Address, f64)>;

/// The best hits by text, in the two tiers that [`typos::join`] takes, and whether it took settling
/// the plan's typos to find them.
pub(super) fn rank(
    context: Context<'_>,
    plan: &mut Plan,
    wanted: usize,
) -> Result<([Ranking; 2], bool)> {
    if wanted == 0 {
        return Ok(Default::default());
    }
    let exact =
        collect::best(context, &prepare(context, plan, Some(1.0), Spelling::Exact)?, wanted)?;
    let (short, mut near) = (exact.len() < wanted, Vec::new());
    if short && typos::settle(context, plan)? {
        near = collect::best(context, &typos::second_tier(context, plan)?, wanted - exact.len())?;
    }
    Ok(([exact, near], short))
}

/// Reads the ids and values of the hits.
pub(super) fn load(
    context: Context<'_>,
    search: &Search,
    plan: &Plan,
    found: &[(Address, f64)],
) -> Result<Vec<Hit>> {
    let view = context.view;
    let values = search.documents || search.highlights;
    super::prefetch::hits(context, found.iter().map(|hit| hit.0), values)?;
    let highlighter = search
        .highlights
        .then(|| Highlighter::new(plan, view.schema().clone(), view.analyzers().clone()));
    let mut readers: Option<(usize, Ids<'_>, Stored<'_>)> = None;
    if search.budgets_hits() {
        context.charge(found.len().saturating_mul(size_of::<Hit>()))?;
    }
    let mut hits = Vec::with_capacity(found.len());
    let mut bytes = 0;
    for &(Address { part, doc }, score) in found {
        context.check()?;
        let (_, ids, stored) = match &mut readers {
            Some(readers) if readers.0 == part => readers,
            readers => {
                let Some(source) = view.readers().get(part) else { continue };
                let segment = source.segment()?;
                readers.insert((part, segment.ids(Access::Cached), segment.stored(Access::Cached)))
            }
        };
        let id = ids.get(doc)?.to_owned();
        let mut document = match search.documents || search.highlights {
            true => stored.document(doc, id.clone(), view.schema())?,
            false => Document::new(id.clone()),
        };
        let highlights = match &highlighter {
            Some(highlighter) => highlighter.hit(context, &document)?,
            None => Vec::new(),
        };
        if !search.documents {
            document.attributes = Vec::new();
        } else if let Some(source) = view.readers().get(part) {
            source.segment()?.add_vectors(doc, view.schema(), &mut document.attributes)?;
        }
        let value_bytes = size(&document);
        if search.budgets_hits() {
            context.charge(value_bytes + overhead(&document))?;
        }
        bytes += value_bytes + size_of_val(highlights.as_slice());
        if let Some(most) = search.max_bytes
            && bytes > most
        {
            return Err(Error::query(format!("the hits pass {most} bytes: ask for fewer")));
        }
        hits.push(Hit { id, score: score as f32, document, highlights, nearest: None });
    }
    Ok(hits)
}

/// The bytes in a document's values.
fn size(document: &Document) -> usize {
    let size = |value: &Value| match value {
        Value::Text(text) => text.len(),
        Value::Vector(vector) => size_of_val(vector.numbers()),
        _ => 8,
    };
    document.attributes().flat_map(|(_, values)| values).map(size).sum()
}

/// What a hit's document takes besides the bytes in its values. The id is in the hit as well.
fn overhead(document: &Document) -> usize {
    let attribute = |(name, values): &(String, Vec<Value>)| {
        let slots = values.capacity() * size_of::<Value>();
        name.len() + slots + (values.len() + 2) * ALLOCATION_BYTES
    };
    let slots = document.attributes.capacity() * size_of::<(String, Vec<Value>)>();
    let ids = 2 * (document.id.len() + ALLOCATION_BYTES);
    ids + slots + document.attributes.iter().map(attribute).sum::<usize>()
}

/// Starts a search that wants every match, so its typos are settled at once.
fn settled<'a>(
    view: &'a View,
    search: &Search,
    budget: &'a Budget<'a>,
) -> Result<(Context<'a>, Plan)> {
    let (context, mut plan) = Context::start(view, search, budget)?;
    typos::settle(context, &mut plan)?;
    Ok((context, plan))
}

pub(crate) fn count(view: &View, search: &Search) -> Result<u64> {
    let budget = Budget::start(search);
    let (context, mut plan) = settled(view, search, &budget)?;
    if let Some(aim) = &search.near {
        plan = near::matches(context, search, aim, plan)?;
    }
    collect::count(context, &prepare(context, &plan, None, Spelling::Near)?)
}

pub(crate) fn highlighter(view: &View, search: &Search) -> Result<Highlighter> {
    let budget = Budget::start(search);
    let (_, plan) = settled(view, search, &budget)?;
    Ok(Highlighter::new(&plan, view.schema().clone(), view.analyzers().clone()))
}
