//! Finding where to split a shard.

use std::ops::RangeInclusive;

use crate::error::Result;
use crate::state::SegmentReader;

/// A half with this many tenths of the limit is split again.
const NEARLY_FULL_TENTHS: u64 = 7;

/// The boundaries that halve a full shard, and then its halves for as long as they are nearly full.
/// There are none if all its documents have one key.
pub(super) fn boundaries(
    readers: &[&SegmentReader],
    keys: RangeInclusive<u64>,
    limit: u64,
) -> Result<Vec<u64>> {
    let mut found = Vec::new();
    let mut waiting = vec![keys];
    while let Some(keys) = waiting.pop() {
        let Some(middle) = midpoint(readers, &keys)? else { continue };
        found.push(middle);
        for half in [*keys.start()..=middle - 1, middle..=*keys.end()] {
            let mut bytes = 0;
            for reader in readers {
                bytes += reader.bytes_of(reader.live_within(&half)?.into());
            }
            // A piece repeats much of the dictionary, so it comes out larger than its share.
            if bytes >= limit / 10 * NEARLY_FULL_TENTHS {
                waiting.push(half);
            }
        }
    }
    Ok(found)
}

/// The key that comes closest to having half the live documents below it, and has some on each side.
fn midpoint(readers: &[&SegmentReader], keys: &RangeInclusive<u64>) -> Result<Option<u64>> {
    let up_to = |high: u64| -> Result<u64> {
        readers
            .iter()
            .map(|reader| reader.live_within(&(*keys.start()..=high)).map(u64::from))
            .sum()
    };
    let total = up_to(*keys.end())?;
    let mut median = *keys.start();
    let mut high = *keys.end();
    while median < high {
        let probe = median.midpoint(high);
        if up_to(probe)? * 2 >= total { high = probe } else { median = probe + 1 }
    }
    // Documents with the median key go all to one side or all to the other.
    let mut choices = Vec::new();
    if median > *keys.start() {
        choices.push((median, up_to(median - 1)?));
    }
    if median < *keys.end() {
        choices.push((median + 1, up_to(median)?));
    }
    choices.retain(|&(_, below)| 0 < below && below < total);
    Ok(choices.into_iter().min_by_key(|&(_, below)| total.abs_diff(below * 2)).map(|(key, _)| key))
}
