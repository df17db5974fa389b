//! A map from words that turns most other words away without hashing them.

use foldhash::HashMap;

const BUCKETS: usize = 64;

pub(super) struct WordMap<Value> {
    /// By a word's first and last byte, a bit for each length that a key has.
    lengths: [u32; BUCKETS],
    values: HashMap<String, Value>,
}

impl<Value> Default for WordMap<Value> {
    fn default() -> Self {
        Self { lengths: [0; BUCKETS], values: HashMap::default() }
    }
}

#[inline]
fn bucket(word: &str) -> usize {
    let byte = |byte: Option<&u8>| byte.map_or(0, |&byte| usize::from(byte));
    (5 * byte(word.as_bytes().first()) + byte(word.as_bytes().last())) % BUCKETS
}

#[inline]
fn length_bit(word: &str) -> u32 {
    1 << (word.len() % u32::BITS as usize)
}

impl<Value> WordMap<Value> {
    pub fn get_or_insert_with(&mut self, word: &str, new: impl FnOnce() -> Value) -> &mut Value {
        if let Some(lengths) = self.lengths.get_mut(bucket(word)) {
            *lengths |= length_bit(word);
        }
        self.values.entry(word.to_owned()).or_insert_with(new)
    }

    pub fn words(&self) -> impl Iterator<Item = &String> {
        self.values.keys()
    }

    #[inline]
    pub fn get(&self, word: &str) -> Option<&Value> {
        let lengths = self.lengths.get(bucket(word))?;
        if lengths & length_bit(word) == 0 { None } else { self.values.get(word) }
    }
}
