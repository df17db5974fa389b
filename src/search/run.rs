//! One search from start to finish.
//!
//! Every search takes the same steps, whether it ranks by text, by vector, by both or by a sort:
//! [`Driver::start`], [`Driver::collect`], [`Driver::combine`] and [`Driver::page`]. A search that is
//! divided among replicas is cut after the second: each replica collects, and one does the rest.

use super::budget::Budget;
use super::clause::Clause;
use super::collect::{self, Groups, Passes};
use super::context::{Address, ColumnRead, Context, EVERY_KEY, KeyRange, Ranking};
use super::hit_order::{HitOrder, PageSpan, RankBy};
use super::near::{VectorSearch, fusion};
use super::prepare::{Spelling, prepare};
use super::tiers::{self, TIERS, Tiers};
use super::{Highlighter, Page, Search, lookup, prefetch, typos};
use crate::error::{Error, Result};
use crate::query::{Plan, ReadAsText};
use crate::schema::Field;
use crate::state::View;

/// A grouped search by vector ranks this many times more documents in each round, starting from the
/// number of groups that it wants.
const DEEPENING: usize = 4;

pub(crate) fn run(view: &View, search: &Search) -> Result<Page> {
    with_prefetch(view, search, EVERY_KEY, |search| {
        let budget = Budget::start(search);
        let mut driver = Driver::start(view, search, &budget, Scope::WHOLE_STORE)?;
        let order = HitOrder::new(driver.context, search)?;
        let mut passes = Passes::new(driver.context, search, &order)?;
        let ranking = driver.ranking(&order, &mut passes)?;
        let context = driver.context;
        let span = order.page(ranking.len(), &|place| {
            let missing = || Error::internal("a cursor names a hit beyond the ranking");
            let (address, _) = ranking.get(place).ok_or_else(missing)?;
            context.reader(address.segment_index)?.segment()?.id(address.doc)
        })?;
        driver.page(&order, &span, span.cut(&ranking), &mut passes)
    })
}

pub(crate) fn count(view: &View, search: &Search) -> Result<u64> {
    with_prefetch(view, search, EVERY_KEY, |search| {
        let budget = Budget::start(search);
        let mut driver = Driver::start(view, search, &budget, Scope::WHOLE_STORE)?;
        driver.with_all_matches(collect::count)
    })
}

pub(crate) fn highlighter(view: &View, search: &Search) -> Result<Highlighter> {
    let budget = Budget::start(search);
    let (context, mut plan) = Context::start(view, search, &budget)?;
    typos::prune(context, &mut plan)?;
    Ok(Highlighter::new(&plan, view.schema().clone(), view.analyzers().clone()))
}

/// Does `work`, which runs a search over the shard keys in `keys`, and may start it more than once.
pub(super) fn with_prefetch<T>(
    view: &View,
    search: &Search,
    keys: KeyRange,
    work: impl Fn(&Search) -> Result<T>,
) -> Result<T> {
    const NEEDS: prefetch::Needs = prefetch::Needs { columns, prune_typos: typos::prune };
    prefetch::around(view, search, keys, &NEEDS, work)
}

fn columns(context: Context<'_>, search: &Search) -> Vec<ColumnRead> {
    // A request that is at fault reads no column, and the search itself reports the fault.
    let Ok(order) = HitOrder::new(context, search) else { return Vec::new() };
    let Ok(mut passes) = Passes::new(context, search, &order) else { return Vec::new() };
    let mut columns: Vec<_> = passes.iter_mut().flat_map(|pass| pass.columns()).collect();
    let RankBy { group, recency } = order.rank_by;
    columns.extend(group.map(|field| ColumnRead::NumbersAndTags(field.id)));
    columns.extend(recency.map(|recency| ColumnRead::Numbers(recency.field.id)));
    columns
}

/// The shard keys that one process searches.
#[derive(Clone, Copy)]
pub(super) struct Scope {
    pub keys: KeyRange,
    /// The keys to rank by vector, or `None` if another process does that.
    pub vector_keys: Option<KeyRange>,
}

impl Scope {
    pub const WHOLE_STORE: Self = Self { keys: EVERY_KEY, vector_keys: Some(EVERY_KEY) };
}

/// The best hits by score. A ranking that the search does not use is empty.
pub(super) struct Rankings<Hit = Address> {
    pub text: Tiers<Hit>,
    pub vector: Ranking<Hit>,
}

impl Rankings {
    pub const EMPTY: Self = Self { text: Tiers::EMPTY, vector: Vec::new() };
}

/// A search in progress.
pub(super) struct Driver<'a> {
    pub context: Context<'a>,
    search: &'a Search,
    plan: Plan,
    read_as_text: Vec<ReadAsText>,
    /// Whether the plan has near spellings. `None` until those that are not needed are dropped.
    has_typos: Option<bool>,
    /// Whether other spellings may add a hit. `None` until they have been looked for.
    has_others: Option<bool>,
    pub vector: Option<VectorSearch<'a>>,
    /// Whether the ranking by vector, if there is one, falls to this process.
    ranks_vectors: bool,
}

impl<'a> Driver<'a> {
    /// Resolves the query, and checks the search's vector against the schema.
    #[inline]
    pub fn start(
        view: &'a View,
        search: &'a Search,
        budget: &'a Budget<'a>,
        scope: Scope,
    ) -> Result<Self> {
        let mut read_as_text = Vec::new();
        let (context, plan) = Context::start_noting(view, search, budget, &mut read_as_text)?;
        Ok(Self { read_as_text, ..Self::of_plan(context, search, plan, scope)? })
    }

    /// As [`start`](Self::start), for a query that is already resolved.
    #[inline]
    pub fn of_plan(
        context: Context<'a>,
        search: &'a Search,
        plan: Plan,
        scope: Scope,
    ) -> Result<Self> {
        let vector = match search.by_vector(context.view.schema()) {
            Some(near) => {
                let context = context.within(scope.vector_keys.unwrap_or(scope.keys));
                Some(VectorSearch::new(context, search, near, &plan)?)
            }
            None => None,
        };
        Ok(Self {
            context: context.within(scope.keys),
            search,
            plan,
            read_as_text: Vec::new(),
            has_typos: None,
            has_others: None,
            vector,
            ranks_vectors: scope.vector_keys.is_some(),
        })
    }

    /// Runs the passes, and finds the hits in order as far as the page needs them.
    pub fn ranking(&mut self, order: &HitOrder<'_>, passes: &mut Passes<'_>) -> Result<Ranking> {
        let wanted = order.wanted();
        if let Some(field) = order.rank_by.group
            && self.vector.is_some()
        {
            self.run_passes(passes)?;
            return self.nearest_groups(field, wanted).map(|(ranking, _)| ranking);
        }
        let rankings = self.collect(order, passes)?;
        if let Some(pass) = passes.iter_mut().find(|pass| pass.orders_hits()) {
            return pass.take_hits();
        }
        let has_later_tiers = rankings.text.has_later_hits();
        let mut ranking = self.fuse(rankings, wanted)?;
        if has_later_tiers && let Some(field) = order.rank_by.group {
            // Each tier has its own best hit of a group.
            self.keep_firsts(field, &mut ranking, wanted)?;
        }
        Ok(ranking)
    }

    /// Ranks by score, unless a pass orders the hits, and then runs the passes.
    pub fn collect(&mut self, order: &HitOrder<'_>, passes: &mut Passes<'_>) -> Result<Rankings> {
        let is_sorted = passes.iter_mut().any(|pass| pass.orders_hits());
        let rankings = self.rank(if is_sorted { 0 } else { order.wanted() }, order.rank_by)?;
        self.run_passes(passes)?;
        Ok(rankings)
    }

    fn run_passes(&mut self, passes: &mut Passes<'_>) -> Result<()> {
        if passes.iter_mut().next().is_none() {
            return Ok(());
        }
        self.with_all_matches(|_, clause| passes.iter_mut().try_for_each(|pass| pass.run(clause)))
    }

    /// The best hits of the first `wanted` groups in a search by vector. Neither the IVF search nor
    /// fusion knows of groups, so documents are ranked ever deeper until they hold enough. The depth
    /// that was enough is returned too.
    pub fn nearest_groups(&mut self, field: &Field, wanted: usize) -> Result<(Ranking, usize)> {
        let mut depth = wanted;
        loop {
            depth = depth.saturating_mul(DEEPENING);
            let rankings = self.rank(depth, RankBy::default())?;
            let mut ranking = self.fuse(rankings, depth)?;
            let is_all = ranking.len() < depth;
            self.keep_firsts(field, &mut ranking, wanted)?;
            if is_all || ranking.len() == wanted {
                return Ok((ranking, depth));
            }
        }
    }

    /// Keeps the first hit of each of the first `wanted` groups.
    fn keep_firsts(&self, field: &Field, ranking: &mut Ranking, wanted: usize) -> Result<()> {
        Groups::new(self.context, field).keep_firsts(ranking, wanted, |&(address, _)| address)
    }

    /// The rankings by text and by vector, each deep enough to tell the first `wanted` hits.
    pub fn rank(&mut self, wanted: usize, rank_by: RankBy<'_>) -> Result<Rankings> {
        let mut rankings = Rankings::EMPTY;
        if wanted == 0 {
            return Ok(rankings);
        }
        let depth = self.depth(wanted);
        if self.vector.as_ref().is_none_or(|vector| vector.is_hybrid) {
            rankings.text = self.rank_by_text(depth, rank_by)?;
        }
        if self.ranks_vectors
            && let Some(vector) = &self.vector
        {
            rankings.vector = vector.nearest(depth)?;
        }
        Ok(rankings)
    }

    /// How far each ranking is read to find `wanted` hits.
    pub fn depth(&self, wanted: usize) -> usize {
        let is_hybrid = self.vector.as_ref().is_some_and(|vector| vector.is_hybrid);
        if is_hybrid && wanted > 0 { wanted.max(fusion::DEPTH) } else { wanted }
    }

    fn rank_by_text(&mut self, wanted: usize, rank_by: RankBy<'_>) -> Result<Tiers> {
        let context = self.context;
        let mut all = Tiers::EMPTY;
        let mut found = 0;
        for (tier, hits) in TIERS.into_iter().zip(&mut all.0) {
            if found >= wanted {
                break;
            }
            let may_have_hits = match tier {
                Spelling::Typed => true,
                Spelling::Exact => self.look_for_others()?,
                Spelling::Near => self.prune_typos()?,
            };
            if !may_have_hits {
                continue;
            }
            let clause = tiers::clause(context, &self.plan, tier)?;
            if rank_by.group.is_some() {
                // Any group of this tier may turn out to be in an earlier one.
                *hits = collect::best_by(context, &clause, wanted, rank_by)?;
                found = hits.len();
            } else {
                *hits = collect::best_by(context, &clause, wanted - found, rank_by)?;
                found += hits.len();
            }
        }
        Ok(all)
    }

    /// Calls `work` with a clause, unscored, for every document that the search could return.
    fn with_all_matches<T>(
        &mut self,
        work: impl FnOnce(Context<'_>, &Clause<'_>) -> Result<T>,
    ) -> Result<T> {
        self.look_for_others()?;
        self.prune_typos()?;
        let with_vectors = self.vector.as_ref().map(|vector| vector.matches(&self.plan));
        let plan = with_vectors.as_ref().unwrap_or(&self.plan);
        let clause = prepare(self.context, plan, None, Spelling::Near)?;
        work(self.context, &clause)
    }

    /// Looks for the other spellings, once, and says whether any may add a hit.
    fn look_for_others(&mut self) -> Result<bool> {
        if let Some(known) = self.has_others {
            return Ok(known);
        }
        Ok(*self.has_others.insert(tiers::look_for_others(self.context, &mut self.plan)?))
    }

    /// Drops the near spellings that are not needed, once, and says whether any are left. It costs a
    /// lookup for each word, so it waits for the first step that depends on it.
    fn prune_typos(&mut self) -> Result<bool> {
        if let Some(known) = self.has_typos {
            return Ok(known);
        }
        Ok(*self.has_typos.insert(typos::prune(self.context, &mut self.plan)?))
    }

    /// [Combines](Self::combine) rankings that were found in this process.
    fn fuse(&self, rankings: Rankings, wanted: usize) -> Result<Ranking> {
        let weights = self.search.tuning.weights;
        self.combine(rankings, |both| fusion::fuse(self.context, both, weights, wanted))
    }

    /// Makes one ranking of those by text and by vector. `fuse` is called if the search uses both.
    pub fn combine<Hit>(
        &self,
        rankings: Rankings<Hit>,
        fuse: impl FnOnce([Ranking<Hit>; 2]) -> Result<Ranking<Hit>>,
    ) -> Result<Ranking<Hit>> {
        match &self.vector {
            None => Ok(rankings.text.join()),
            Some(vector) if vector.is_hybrid => {
                fuse([fusion::by_text(rankings.text), rankings.vector])
            }
            Some(_) => Ok(rankings.vector),
        }
    }

    /// Reads the hits in `found`, which are those of `span`, and adds what the passes have collected.
    pub fn page(
        &mut self,
        order: &HitOrder<'_>,
        span: &PageSpan,
        found: &[(Address, f64)],
        passes: &mut Passes<'_>,
    ) -> Result<Page> {
        if self.search.highlights {
            self.prune_typos()?;
        }
        let mut hits = lookup::load(self.context, self.search, &self.plan, found)?;
        if let Some(vector) = &self.vector {
            vector.add_nearest(self.search, found, &mut hits)?;
        }
        if let Some(field) = order.rank_by.group
            && !found.is_empty()
        {
            let sizes = self.with_all_matches(|context, clause| {
                collect::group_sizes(context, clause, field, found)
            })?;
            for (hit, size) in hits.iter_mut().zip(sizes) {
                hit.group_size = Some(size);
            }
        }
        let read_as_text = std::mem::take(&mut self.read_as_text);
        let mut page = Page {
            hits,
            total: None,
            facets: Vec::new(),
            next: None,
            partial: false,
            read_as_text,
        };
        for pass in passes.iter_mut() {
            pass.finish(&mut page)?;
        }
        if let Some((&(address, _), last)) = found.last().zip(page.hits.last())
            && order.may_have_more(span, page.total)
        {
            page.next = Some(order.cursor(span, address, &last.id)?);
        }
        for facet in &mut page.facets {
            if collect::natural_field(self.context, facet).is_some() {
                self.with_all_matches(|context, clause| collect::respell(context, clause, facet))?;
            }
        }
        Ok(page)
    }
}
