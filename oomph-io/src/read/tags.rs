//! From the tag of a node or element to its index.

use rustc_hash::FxHashMap;

/// Tags are usually dense, and looked up in a table. Those too large for the file go in a map.
#[derive(Default)]
pub(super) struct Tags {
    dense: Vec<u32>,
    sparse: FxHashMap<u64, u32>,
}

impl Tags {
    /// Adds a point, unless its tag already stands for the same.
    pub fn define(
        &mut self,
        tag: u64,
        point: [f64; 3],
        points: &mut Vec<[f64; 3]>,
        file_length: usize,
    ) -> Result<(), String> {
        match self.get(tag) {
            Some(earlier) if points[earlier as usize] == point => {}
            Some(_) => return Err(format!("node {tag} is defined twice, in different places")),
            None => {
                self.insert(tag, points.len() as u32, file_length);
                points.push(point);
            }
        }
        Ok(())
    }

    /// The index of a node that an element uses.
    pub fn find(&self, tag: u64) -> Result<u32, String> {
        self.get(tag).ok_or_else(|| format!("an element uses node {tag}, which the file does not define"))
    }

    pub fn insert(&mut self, tag: u64, index: u32, file_length: usize) {
        if tag < file_length as u64 / 8 {
            self.dense.resize(self.dense.len().max(tag as usize + 1), u32::MAX);
            self.dense[tag as usize] = index;
        } else {
            self.sparse.insert(tag, index);
        }
    }

    /// The indices of every `step`th tag of a range that there is. The time does not grow with the range.
    pub fn among(&self, range: std::ops::RangeInclusive<u64>, step: u64) -> Vec<u32> {
        let first = *range.start();
        let dense =
            (first..=*range.end()).step_by(step as usize).take_while(|&tag| tag < self.dense.len() as u64);
        let sparse =
            self.sparse.iter().filter(|(tag, _)| range.contains(tag) && (**tag - first).is_multiple_of(step));
        dense.filter_map(|tag| self.get(tag)).chain(sparse.map(|own| *own.1)).collect()
    }

    pub fn get(&self, tag: u64) -> Option<u32> {
        match usize::try_from(tag).ok().and_then(|tag| self.dense.get(tag)) {
            Some(&index) => (index != u32::MAX).then_some(index),
            None => self.sparse.get(&tag).copied(),
        }
    }
}
