//! Merging the clauses that a query repeats, so that each is run once.

use foldhash::HashMap;

use crate::query::Plan;

/// Up to this many clauses, comparing every pair is quicker than hashing them.
const FEW_CLAUSES: usize = 12;

/// Leaves one of each set of equal clauses in every list. Matches and scores stay as they were.
pub(super) fn merge(plan: &mut Plan) {
    match plan {
        Plan::Bool { must, should, filter, must_not } => {
            for clauses in [must, should, filter, must_not] {
                for clause in clauses.iter_mut() {
                    merge(clause);
                }
                merge_list(clauses);
            }
        }
        Plan::Boost { plan, .. } | Plan::Typos { exact: plan, .. } => merge(plan),
        _ => {}
    }
}

/// A clause without its boost, and that boost.
fn unboosted(plan: &Plan) -> (&Plan, f32) {
    match plan {
        Plan::Boost { plan, factor } => (plan, *factor),
        _ => (plan, 1.0),
    }
}

fn may_repeat(clauses: &[Plan]) -> bool {
    let repeats_earlier = |(index, clause)| {
        let (clause, _) = unboosted(clause);
        clauses.iter().take(index).map(unboosted).any(|(earlier, _)| earlier == clause)
    };
    clauses.len() > FEW_CLAUSES || clauses.iter().enumerate().any(repeats_earlier)
}

/// The scores of a list add up, so the first of some equal clauses gets the sum of their boosts.
#[expect(clippy::mutable_key_type, reason = "a pattern's cached automaton is not hashed")]
pub(super) fn merge_list(clauses: &mut Vec<Plan>) {
    if !may_repeat(clauses) {
        return;
    }
    // By a clause's place, the sum of its boosts, or `None` if it repeats an earlier one.
    let mut sums: Vec<Option<f64>> = vec![None; clauses.len()];
    let mut firsts = HashMap::default();
    for (index, clause) in clauses.iter().enumerate() {
        let (clause, factor) = unboosted(clause);
        let first = *firsts.entry(clause).or_insert(index);
        if let Some(sum) = sums.get_mut(first) {
            *sum.get_or_insert(0.0) += f64::from(factor);
        }
    }
    let summed = std::mem::take(clauses).into_iter().zip(sums);
    clauses.extend(summed.filter_map(|(clause, sum)| Some(with_boost(clause, sum? as f32))));
}

fn with_boost(clause: Plan, factor: f32) -> Plan {
    match clause {
        Plan::Boost { plan, .. } => Plan::Boost { plan, factor },
        _ if factor == 1.0 => clause,
        _ => Plan::Boost { plan: Box::new(clause), factor },
    }
}
