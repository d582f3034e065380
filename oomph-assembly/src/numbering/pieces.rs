//! The connected pieces of a problem: the sets of unknowns that no element joins to each other.

/// Sets of unknowns, each of which points to a lower one of its set, or to itself.
#[derive(Default)]
pub(super) struct Pieces(Vec<u32>);

impl Pieces {
    fn find(&mut self, mut at: u32) -> u32 {
        let links = &mut self.0;
        while links[at as usize] != at {
            links[at as usize] = links[links[at as usize] as usize];
            at = links[at as usize];
        }
        at
    }

    /// Makes room for so many unknowns.
    pub fn grow(&mut self, count: usize) {
        self.0.extend(self.0.len() as u32..count as u32);
    }

    /// Joins those of one element.
    pub fn join(&mut self, unknowns: &[u32]) {
        let Some((&first, others)) = unknowns.split_first() else { return };
        let mut root = self.find(first);
        for &other in others {
            let other = self.find(other);
            self.0[root.max(other) as usize] = root.min(other);
            root = root.min(other);
        }
    }

    /// The number of each unknown's piece, and how many there are.
    pub fn numbered(self) -> (Vec<u32>, usize) {
        // Links point downwards, so each unknown's link already holds its piece when it is reached.
        let (mut links, mut count) = (self.0, 0);
        for unknown in 0..links.len() {
            let link = links[unknown] as usize;
            links[unknown] = if link == unknown { count } else { links[link] };
            count += u32::from(link == unknown);
        }
        (links, count as usize)
    }
}
