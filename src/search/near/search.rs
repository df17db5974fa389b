//! The ranking by vector.

use std::ops::RangeInclusive;

use super::ivf::{IvfSearch, SegmentScan};
use super::pre_filter::{AllowedDocs, has_words, without_words};
use crate::codec::LeanSort;
use crate::error::{Error, Result};
use crate::host;
use crate::query::Plan;
use crate::schema::{Field, Kind, Metric, limits};
use crate::search::collect::{RANKING_BYTES, break_ties};
use crate::search::context::{Address, Context, Ranking, no_document};
use crate::search::prepare::{Spelling, prepare};
use crate::search::request::{Near, QueryVector, Tuning};
use crate::search::{Hit, Nearest, Search};
use crate::segment::{Access, QueryPoint, ordered};

/// What each ranking of a hybrid search may count for.
const WEIGHTS: RangeInclusive<f32> = 0.001..=1000.0;

/// The vector half of a search, checked against the store.
pub(in crate::search) struct VectorSearch<'a> {
    context: Context<'a>,
    pub field: &'a Field,
    target: QueryPoint,
    pre_filter: Plan,
    tuning: Tuning,
    /// Whether the query has words, so that a ranking by text is fused with this one.
    pub is_hybrid: bool,
}

impl<'a> VectorSearch<'a> {
    pub fn new(context: Context<'a>, search: &Search, near: &Near, plan: &Plan) -> Result<Self> {
        let schema = context.view.schema();
        let tuning = search.tuning;
        let refuse = |why: &str| {
            let name = limits::shortened(&near.attribute);
            Error::query(format!("cannot search near {name:?}: {why}"))
        };
        let field =
            schema.field(&near.attribute).ok_or_else(|| refuse("there is no such attribute"))?;
        if field.attribute.kind != Kind::Vector {
            return Err(refuse(&format!("its kind is {}, not vector", field.attribute.kind)));
        } else if !search.sort.is_empty() {
            return Err(refuse("its hits are in order of nearness, and cannot be sorted"));
        } else if search.recent.is_some() {
            return Err(refuse("recency counts only in a ranking by text"));
        } else if let Some(weight) = tuning.weights.iter().find(|weight| !WEIGHTS.contains(*weight))
        {
            return Err(refuse(&format!("the weight {weight} is not between 0.001 and 1000")));
        }
        let shape = field.attribute.shape;
        let mut pre_filter = without_words(plan, schema);
        let numbers = match &near.query_vector {
            QueryVector::Vector(numbers) => numbers.clone(),
            QueryVector::Like(id) => {
                pre_filter = Plan::Bool {
                    must: vec![],
                    should: vec![],
                    filter: vec![pre_filter],
                    must_not: vec![Plan::Id(id.clone())],
                };
                mean_of(context, field, id)?
                    .ok_or_else(|| refuse(&format!("document {id:?} has no vector there")))?
            }
        };
        if let Some(fault) = shape.fault(&numbers) {
            return Err(refuse(&fault));
        }
        let target = QueryPoint::new(shape, numbers);
        let is_hybrid = has_words(plan, schema);
        Ok(Self { context, field, target, pre_filter, tuning, is_hybrid })
    }

    /// Gives each hit its nearest vector. `found` has the address of each.
    pub fn add_nearest(
        &self,
        search: &Search,
        found: &[(Address, f64)],
        hits: &mut [Hit],
    ) -> Result<()> {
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
        Ok(())
    }

    /// The plan for every document that the search could return. `text` is the query's own plan.
    pub fn matches(&self, text: &Plan) -> Plan {
        let filter = vec![self.pre_filter.clone(), Plan::Exists { attribute: self.field.id }];
        let mut should =
            vec![Plan::Bool { must: vec![], should: vec![], filter, must_not: vec![] }];
        if self.is_hybrid {
            should.push(text.clone());
        }
        Plan::Bool { must: vec![], should, filter: vec![], must_not: vec![] }
    }

    /// A document's nearest vector, if the ranking by vector may include that document.
    pub fn nearest_if_allowed(&self, address: Address) -> Result<Option<Nearest>> {
        let passes = |scan: &SegmentScan<'_>| {
            scan.segment_index == address.segment_index && scan.allowed.contains(address.doc)
        };
        if self.scans()?.iter().any(passes) { self.best(address) } else { Ok(None) }
    }

    /// A scan for each segment that has vectors and documents that pass the pre-filter.
    fn scans(&self) -> Result<Vec<SegmentScan<'a>>> {
        let pre_filter = prepare(self.context, &self.pre_filter, None, Spelling::Exact)?;
        let keys = self.context.in_scope(pre_filter.keys());
        let mut scans = Vec::new();
        for (index, reader) in self
            .context
            .view
            .readers()
            .iter()
            .enumerate()
            .filter(|(_, reader)| reader.overlaps(&keys))
        {
            let Some(vectors) = reader.segment()?.vectors_of(self.field, Access::Cached)? else {
                continue;
            };
            let Some(allowed) = AllowedDocs::new(self.context, &pre_filter, index, reader)? else {
                continue;
            };
            let rows = vectors.layout.rows as f32 * allowed.count as f32 / reader.docs() as f32;
            scans.push(SegmentScan { segment_index: index, vectors, allowed, rows });
        }
        Ok(scans)
    }

    /// The `wanted` nearest documents, in order.
    pub fn nearest(&self, wanted: usize) -> Result<Ranking> {
        let mut scans = self.scans()?;
        // The largest first: they set the best threshold, and dealt out in turn they share evenly.
        scans.lean_sort_by(|a, b| b.rows.total_cmp(&a.rows));
        let rows = scans.iter().map(|scan| scan.rows).sum();
        let ivf = IvfSearch {
            context: self.context,
            target: &self.target,
            effort: self.tuning.effort,
            wanted,
            rows,
        };
        let threads = self.tuning.threads.min(scans.len()).max(1);
        let mut shares: Vec<Vec<_>> = (0..threads).map(|_| Vec::new()).collect();
        let mut scans = scans.into_iter();
        while scans.len() > 0 {
            for share in &mut shares {
                share.extend(scans.next());
            }
        }
        let mut hits = Vec::new();
        let mut meter = self.context.meter();
        for found in host::in_parallel(shares, |mut share| ivf.run(&mut share)) {
            let found = found?;
            meter.reserve(found.len().saturating_mul(RANKING_BYTES))?;
            // The index may have led to a document by way of a vector that is not its best.
            for address in found {
                if let Some(best) = self.best(address)? {
                    hits.push(((ordered(-best.score), best.score.to_bits()), address));
                }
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
        let reader = self.context.reader(address.segment_index)?;
        let Some(mut vectors) = reader.segment()?.vectors_of(self.field, Access::Cached)? else {
            return Ok(None);
        };
        let rows = vectors.rows_of(address.doc)?;
        let Some((row, cost)) = vectors.best(rows.clone(), &self.target)? else { return Ok(None) };
        let value = (row - rows.start) as usize;
        let score = self.target.score(cost);
        Ok(Some(Nearest { value, score, span: vectors.span(row, view.schema())?, text: None }))
    }
}

/// The mean of a document's vectors, if it has any. For cosines, each counts alike however long.
fn mean_of(context: Context<'_>, field: &Field, id: &str) -> Result<Option<Vec<f32>>> {
    let view = context.view;
    let shape = field.attribute.shape;
    for reader in view.readers() {
        let Some(doc) = reader.find(view.schema(), id)? else { continue };
        let Some(mut vectors) = reader.segment()?.vectors_of(field, Access::Cached)? else {
            return Ok(None);
        };
        let rows = vectors.rows_of(doc)?;
        if rows.is_empty() {
            return Ok(None);
        }
        let mut mean = vec![0.0; shape.dimension];
        for row in rows.clone() {
            let numbers = vectors.numbers(row)?;
            let length = || numbers.iter().map(|number| number * number).sum::<f32>().sqrt();
            let divisor =
                rows.len() as f32 * if shape.metric == Metric::Cosine { length() } else { 1.0 };
            for (mean, number) in mean.iter_mut().zip(&numbers) {
                *mean += number / divisor;
            }
        }
        if shape.fault(&mean).is_some() {
            // Opposite vectors leave no direction, so the first stands for them all.
            mean = vectors.numbers(rows.start)?;
        }
        return Ok(Some(mean));
    }
    Err(no_document(id))
}
