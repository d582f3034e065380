//! From a node's tag to its index.

use rustc_hash::FxHashMap;

/// Tags are usually dense, and looked up in a table. Those too large for the file go in a map.
#[derive(Default)]
pub(super) struct Tags {
    dense: Vec<u32>,
    sparse: FxHashMap<u64, u32>,
}

impl Tags {
    pub fn insert(&mut self, tag: u64, index: u32, file_length: usize) {
        if tag < file_length as u64 / 8 {
            self.dense.resize(self.dense.len().max(tag as usize + 1), u32::MAX);
            self.dense[tag as usize] = index;
        } else {
            self.sparse.insert(tag, index);
        }
    }

    pub fn get(&self, tag: u64) -> Option<u32> {
        match usize::try_from(tag).ok().and_then(|tag| self.dense.get(tag)) {
            Some(&index) => (index != u32::MAX).then_some(index),
            None => self.sparse.get(&tag).copied(),
        }
    }
}
