//! Ids for records that have none.

use std::hash::Hasher;

use foldhash::HashMap;
use siltstone::{Value, Vector};
use siphasher::sip128::{Hasher128, SipHasher13};

/// An id is a hash of the record's values, so it is the same whatever the file is called, however
/// it is saved and wherever the record stands in it. Stores depend on it: it must never change.
#[derive(Default)]
pub struct Ids {
    /// How often each hash has come up, so that equal records stay separate documents.
    seen: HashMap<[u8; 12], u32>,
}

impl Ids {
    pub fn next(&mut self, fields: &[(String, Value)]) -> String {
        let mut sorted: Vec<_> = fields.iter().collect();
        sorted.sort_by_key(|(name, _)| name);
        let mut hasher = SipHasher13::new();
        for (name, value) in sorted {
            for part in [name, &value.to_string()] {
                hasher.write(part.as_bytes());
                // No UTF-8 has this byte.
                hasher.write(&[0xff]);
            }
            let numbers = value.as_vector().map(Vector::numbers).unwrap_or_default();
            for number in numbers.iter() {
                hasher.write(&number.to_le_bytes());
            }
        }
        let hash = hasher.finish128().as_u128() >> 32;
        let [key @ .., _, _, _, _] = hash.to_le_bytes();
        let count = self.seen.entry(key).or_default();
        *count += 1;
        if *count == 1 { format!("{hash:024x}") } else { format!("{hash:024x}-{count}") }
    }
}
