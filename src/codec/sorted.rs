//! Searching, filtering and intersecting ascending lists.

use super::simd::kernel;
use super::{LANES, List};

/// Pads a block for [`find`]: above every document, and positive as a signed number.
pub(crate) const PAD: u32 = i32::MAX.cast_unsigned();

/// The lanes of the vector at `at` that lie before `len`.
#[inline(always)]
fn valid(at: usize, len: usize) -> u8 {
    ((1u32 << (len - at).min(LANES)) - 1) as u8
}

kernel! {
    /// Looks for `wanted[from..]` in a block of 128, padded with [`PAD`], stopping after `last`.
    ///
    /// For each one found it appends its index in `wanted`, and `rank_base` plus its index in the
    /// block. Returns the index that it stopped at.
    pub(crate) fn find(
        block: &[u32; 128],
        last: u32,
        wanted: &[u32],
        from: usize,
        rank_base: u32,
        indexes: &mut List,
        ranks: &mut List,
    ) -> usize {
        let index_slots = indexes.spare(block.len());
        let rank_slots = ranks.spare(block.len());
        // Two rounds of counting what is smaller replace seven unpredictable branches, and one
        // search does not wait for the one before it.
        let pivots: [u32; LANES] =
            std::array::from_fn(|run| block.get(run * 16 + 15).copied().unwrap_or(PAD));
        let pivots = isa::Vector::load(&pivots, 0);
        let mut at = from;
        let mut found = 0;
        while let Some(&doc) = wanted.get(at).filter(|&&doc| doc <= last) {
            let target = isa::Vector::splat(doc);
            let smaller = |values: isa::Vector| values.below(target).mask().count_ones() as usize;
            let run = smaller(pivots) % LANES * 16;
            let rank = run
                + smaller(isa::Vector::load(block, run))
                + smaller(isa::Vector::load(block, run + LANES));
            if let Some(index_slot) = index_slots.get_mut(found)
                && let Some(rank_slot) = rank_slots.get_mut(found)
            {
                *index_slot = at as u32;
                *rank_slot = rank_base + rank as u32;
            }
            found += usize::from(block.get(rank % 128) == Some(&doc));
            at += 1;
        }
        indexes.advance(found);
        ranks.advance(found);
        at
    }
}

kernel! {
    /// Appends the index of each of the first `len` values that is at least `floor`.
    pub(crate) fn select(values: &[u32], len: usize, floor: u32, out: &mut List) {
        let floor = isa::Vector::splat(floor.min(PAD));
        let slots = out.spare(len);
        let mut count = 0;
        let rows = values.get(..len).unwrap_or(values).as_chunks::<LANES>().0;
        let mut first = isa::Vector::splat(0);
        for row in rows {
            let mask = !isa::Vector::load(row, 0).below(floor).mask();
            isa::Vector::set_bits(mask).add(first).store(slots, count);
            count += mask.count_ones() as usize;
            first = first.add(isa::Vector::splat(LANES as u32));
        }
        let at = rows.len() * LANES;
        if at < len {
            let mask = !isa::Vector::load(values, at).below(floor).mask() & valid(at, len);
            isa::Vector::set_bits(mask).add(first).store(slots, count);
            count += mask.count_ones() as usize;
        }
        out.advance(count);
    }
}

kernel! {
    /// Drops from both lists the entries whose score is below `floor`.
    pub(crate) fn retain(docs: &mut List, scores: &mut List, floor: u32) {
        let len = docs.len();
        let floor = isa::Vector::splat(floor.min(PAD));
        let doc_slots = docs.padded();
        let score_slots = scores.padded();
        let mut count = 0;
        for at in (0..len).step_by(LANES) {
            let values = isa::Vector::load(score_slots, at);
            let mask = !values.below(floor).mask() & valid(at, len);
            isa::Vector::load(doc_slots, at).compress(mask).store(doc_slots, count);
            values.compress(mask).store(score_slots, count);
            count += mask.count_ones() as usize;
        }
        docs.truncate(count);
        scores.truncate(count);
    }
}

kernel! {
    /// Appends the numbers that are in both lists, which ascend strictly and stay below
    /// `u32::MAX - 1`.
    pub(crate) fn intersect(left: &mut List, right: &mut List, out: &mut List) {
        let left_len = left.len();
        let right_len = right.len();
        isa::Vector::splat(u32::MAX).store(left.spare(0), 0);
        isa::Vector::splat(u32::MAX - 1).store(right.spare(0), 0);
        let left = &*left.padded();
        let right = &*right.padded();
        let room = left_len.min(right_len);
        let slots = out.spare(room);
        let mut i = 0;
        let mut j = 0;
        let mut count = 0;
        // Eight against eight, all pairs at once; then the side that ends lower moves on.
        while i < left_len && j < right_len {
            let eight = |values: &[u32], at: usize| values.get(at..)?.first_chunk::<LANES>().copied();
            let (Some(a), Some(b)) = (eight(left, i), eight(right, j)) else { break };
            let values = isa::Vector::load(&a, 0);
            let mut equal = isa::Vector::splat(0);
            for other in b {
                equal = equal.or(values.equals(isa::Vector::splat(other)));
            }
            values.compress(equal.mask()).store(slots, count);
            count += equal.mask().count_ones() as usize;
            i += usize::from(a[LANES - 1] <= b[LANES - 1]) * LANES;
            j += usize::from(b[LANES - 1] <= a[LANES - 1]) * LANES;
        }
        out.advance(count.min(room));
    }
}

kernel! {
    /// A number that at least `count` of `values` reach: the higher the better, but found quickly.
    pub(crate) fn floor_of_best(values: &[u32], count: usize) -> u32 {
        // The highest values of different columns are different entries.
        let mut highest = [0; 2 * LANES];
        for row in values.as_chunks::<{ 2 * LANES }>().0 {
            highest.iter_mut().zip(row).for_each(|(highest, &value)| *highest = value.min(PAD).max(*highest));
        }
        let low = isa::Vector::load(&highest, 0);
        let high = isa::Vector::load(&highest, LANES);
        let mut floor = 0;
        for value in highest {
            let target = isa::Vector::splat(value);
            let under = low.below(target).mask().count_ones() + high.below(target).mask().count_ones();
            floor = floor.max(value * u32::from(2 * LANES - under as usize >= count));
        }
        floor
    }
}

kernel! {
    /// Appends the union of two lists of documents with their scores, adding those of shared ones.
    pub(crate) fn unite(left: [&mut List; 2], right: [&mut List; 2], docs: &mut List, scores: &mut List) {
        let ([long_docs, long_scores], [short_docs, short_scores]) =
            if left[0].len() < right[0].len() { (right, left) } else { (left, right) };
        let long_len = long_docs.len();
        let room = long_docs.len() + short_docs.len();
        isa::Vector::splat(PAD).store(long_docs.spare(0), 0);
        let long_docs = &*long_docs.padded();
        let long_scores = &*long_scores.padded();
        let doc_slots = docs.spare(room);
        let score_slots = scores.spare(room);
        let mut i = 0;
        let mut j = 0;
        let mut count = 0;
        // Each round takes up to eight from the long list, and then one from the short list if its
        // turn has come. It is arithmetic in place of branches, which could not be predicted.
        while let (Some(&doc), Some(&score)) = (short_docs.get(j), short_scores.get(j)) {
            let eight = isa::Vector::load(long_docs, i);
            let target = isa::Vector::splat(doc.min(PAD - 1));
            let before = eight.below(target).mask().count_ones() as usize;
            let due = usize::from(before < LANES);
            let shared = usize::from(eight.equals(target).mask() != 0);
            eight.store(doc_slots, count);
            isa::Vector::load(long_scores, i).store(score_slots, count);
            if let Some(doc_slot) = doc_slots.get_mut(count + before)
                && let Some(score_slot) = score_slots.get_mut(count + before)
            {
                let other = long_scores.get(i + before).map_or(0, |other| other * shared as u32);
                *doc_slot = doc;
                *score_slot = score.wrapping_add(other);
            }
            i += before + shared;
            j += due;
            count += before + due;
            if i > long_len {
                break;
            }
        }
        docs.advance(count);
        scores.advance(count);
        docs.extend(long_docs.get(i..long_len).unwrap_or_default().iter().copied());
        scores.extend(long_scores.get(i..long_len).unwrap_or_default().iter().copied());
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::collection::{btree_set, vec};
    use proptest::prelude::*;

    use super::*;
    use crate::codec::simd::with_each_isa;

    proptest! {
        #[test]
        fn set_operations_agree_with_plain_sets(
            a in btree_set(0u32..400, 1..=128),
            b in btree_set(0u32..400, 0..300),
        ) {
            let shared = Vec::from_iter(a.intersection(&b).copied());
            let a = Vec::from_iter(a);
            let b = Vec::from_iter(b);
            with_each_isa(|| {
                let mut left = List::from_iter(a.clone());
                let mut right = List::from_iter(b.clone());
                let mut out = List::default();
                intersect(&mut left, &mut right, &mut out);
                assert_eq!(*out, shared);

                let mut block = [PAD; 128];
                block[..a.len()].copy_from_slice(&a);
                let mut indexes = List::default();
                let mut ranks = List::default();
                find(&block, a[a.len() - 1], &b, 0, 0, &mut indexes, &mut ranks);
                assert!(indexes.iter().map(|&i| &b[i as usize]).eq(&shared));
                assert!(ranks.iter().map(|&i| &a[i as usize]).eq(&shared));
            });
            let mut sums = BTreeMap::new();
            a.iter().chain(&b).for_each(|&doc| *sums.entry(doc).or_insert(0) += doc);
            with_each_isa(|| {
                let mut docs = List::default();
                let mut scores = List::default();
                let [mut a, mut b] = [&a, &b].map(|list| [0; 2].map(|_| List::from_iter(list.clone())));
                unite(a.each_mut(), b.each_mut(), &mut docs, &mut scores);
                assert!(docs.iter().zip(scores.iter()).eq(&sums));
            });
        }

        #[test]
        fn enough_values_reach_the_floor_of_the_best(values in vec(1u32..99, 0..99), count in 1usize..20) {
            with_each_isa(|| {
                let floor = floor_of_best(&values, count);
                assert_eq!(floor > 0, values.len() >= 16 && count <= 16);
                assert!(floor == 0 || values.iter().filter(|&&value| value >= floor).count() >= count);
            });
        }

        #[test]
        fn filters_keep_what_reaches_the_floor(values in vec(0u32..9, 0..70), floor in 0u32..10) {
            let kept = Vec::from_iter((0..values.len() as u32).filter(|&i| values[i as usize] >= floor));
            with_each_isa(|| {
                let mut selected = List::default();
                select(&values, values.len(), floor, &mut selected);
                assert_eq!(*selected, kept);
                let mut docs = List::from_iter(0..values.len() as u32);
                let mut scores = List::from_iter(values.clone());
                retain(&mut docs, &mut scores, floor);
                assert_eq!(*docs, kept);
                assert!(scores.iter().eq(kept.iter().map(|&i| &values[i as usize])));
            });
        }
    }
}
