//! A map that forgets.

use std::hash::Hash;

use rustc_hash::FxHashMap;

/// Remembers at least the last `limit` keys that were put in, and at most twice as many.
#[derive(Debug)]
pub struct Recent<K, V> {
    limit: usize,
    young: FxHashMap<K, V>,
    old: FxHashMap<K, V>,
}

impl<K: Hash + Eq, V> Recent<K, V> {
    pub fn new(limit: usize) -> Self {
        Self {
            limit,
            young: FxHashMap::default(),
            old: FxHashMap::default(),
        }
    }

    pub fn get(&self, key: &K) -> Option<&V> {
        self.young.get(key).or_else(|| self.old.get(key))
    }

    /// The value of `key`, which is put in with `new()` if it was not remembered.
    pub fn entry(&mut self, key: K, new: impl FnOnce() -> V) -> &mut V {
        if self.young.len() >= self.limit {
            std::mem::swap(&mut self.young, &mut self.old);
            self.young.clear();
        }
        self.young
            .entry(key)
            .or_insert_with_key(|key| self.old.remove(key).unwrap_or_else(new))
    }
}
