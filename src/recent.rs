//! A small cache, for what depends on t: a time-stepping scheme comes back to the same few values.

/// Derived: the schemes have at most four nodes, and a call may be made with or without forcing.
pub const KEPT: usize = 8;

/// The values for the latest few keys.
pub struct Recent<K, V> {
    entries: [Option<(K, V)>; KEPT],
    next: usize,
}

impl<K: Copy, V: Copy> Default for Recent<K, V> {
    fn default() -> Self {
        Self { entries: [None; KEPT], next: 0 }
    }
}

impl<K: Copy + PartialEq, V: Copy> Recent<K, V> {
    pub fn get(&self, key: &K) -> Option<V> {
        self.entries.iter().flatten().find(|(known, _)| known == key).map(|&(_, value)| value)
    }

    /// Takes the place of the oldest entry.
    pub fn insert(&mut self, key: K, value: V) -> V {
        self.entries[self.next] = Some((key, value));
        self.next = (self.next + 1) % KEPT;
        value
    }

    pub fn get_or_insert_with(&mut self, key: K, find: impl FnOnce() -> V) -> V {
        self.get(&key).unwrap_or_else(|| self.insert(key, find()))
    }
}
