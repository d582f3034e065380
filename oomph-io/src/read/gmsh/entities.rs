//! The entities of version 4, through which elements have their physical groups and partitions.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Version;
use crate::read::contents::Contents;
use crate::read::convert::NO_BODY;
use crate::read::cursor::{Cursor, Parsed};

/// A dimension and a tag.
type Entity = (i64, i64);

#[derive(Default)]
pub(super) struct Entities {
    groups: FxHashMap<Entity, Vec<i64>>,
    /// Those that are parts of partitions, and the tags of those that hold copies of other partitions' cells.
    parts: FxHashSet<Entity>,
    ghosts: FxHashSet<i64>,
    /// The entity of each block, with that block's number.
    pub owners: Vec<(usize, Entity)>,
}

/// The group that one with a name such as `_part{2}_physical{7}_dim{2}` is a part of.
fn whole_of(name: &str) -> Option<i64> {
    name.strip_prefix("_part{")?.split_once("_physical{")?.1.split_once('}')?.0.parse().ok()
}

impl Entities {
    pub fn read(&mut self, cursor: &mut Cursor, version: Version, partitioned: bool) -> Parsed<()> {
        if partitioned {
            let _partitions =
                if version == Version::FourZero { cursor.int()? as u64 } else { cursor.size()? };
            for _ in 0..cursor.count()? {
                self.ghosts.insert(cursor.int()?);
                cursor.int()?;
            }
        }
        for (dimension, count) in (0..).zip(cursor.many(4, Cursor::size)?) {
            for _ in 0..count {
                let (tag, mut parent_dimension) = (cursor.int()?, dimension);
                if partitioned {
                    (parent_dimension, _, _) = (cursor.int()?, cursor.int()?, cursor.counted_ints()?);
                    self.parts.insert((dimension, tag));
                }
                // Bounding boxes are skipped unread, since an empty entity may have an infinite one.
                cursor
                    .many(if dimension == 0 && version == Version::FourOne { 3 } else { 6 }, Cursor::float)?;
                let groups = cursor.counted_ints()?;
                if dimension > 0 {
                    cursor.counted_ints()?;
                }
                // A border between partitions lists the groups of the region that it cuts.
                if parent_dimension == dimension {
                    let known = self.groups.entry((dimension, tag)).or_default();
                    known.extend(groups.into_iter().map(i64::saturating_abs));
                    known.sort_unstable();
                    known.dedup();
                }
            }
        }
        Ok(())
    }

    /// Gives the blocks their groups, and empties those of ghost cells.
    pub fn give_groups(&self, contents: &mut Contents) {
        let dimension = contents.dimension() as i64;
        for &(block, owner) in &self.owners {
            contents.blocks[block].groups = self.groups.get(&owner).cloned().unwrap_or_default();
            if owner.0 == dimension && self.ghosts.contains(&owner.1) && !self.parts.contains(&owner) {
                contents.blocks[block].nodes.clear();
            }
        }
        for block in &mut contents.blocks {
            let name = |group: i64| contents.names.get(&(group, Some(block.kind.cell.dimension())))?.first();
            let whole = |&group: &i64| name(group).and_then(|name| whole_of(name)).unwrap_or(group);
            block.groups = block.groups.iter().map(whole).filter(|&group| group != 0).collect();
        }
        contents.names.retain(|_, names| names.first().and_then(|name| whole_of(name)).is_none());

        let filled: FxHashSet<_> = self.owners.iter().map(|own| own.1).collect();
        let is_missing = |part: &Entity| part.0 == dimension && !filled.contains(part);
        let is_grouped = |entity: &Entity| self.groups.get(entity).is_some_and(|groups| !groups.is_empty());
        if self.parts.iter().any(|part| is_missing(part) && is_grouped(part)) {
            let warning = "it holds only some partitions of a mesh; for the whole, turn `Mesh.PartitionSplitMeshFiles` off";
            contents.warnings.push(warning.into());
        }
        let has_body = self.groups.keys().any(|entity| entity.0 > dimension);
        if dimension > 0 && has_body && self.groups.keys().any(is_grouped) {
            let [own, body] =
                [dimension, dimension + 1].map(|k| ["curves", "surfaces", "volumes"][k as usize - 1]);
            contents.warnings.push(format!(
                "the geometry has {body}, but the file has only the mesh of its {own}. {NO_BODY}"
            ));
        }
    }
}
