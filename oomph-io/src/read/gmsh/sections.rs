//! The sections of a Gmsh file that list names, nodes, elements and periodic pairs.

use super::kinds::kind_of;
use super::{Reader, Version};
use crate::read::contents::{Block, Link, finite};
use crate::read::cursor::{Cursor, Encoding, Parsed};
use crate::read::kind::Kind;
use crate::text::text_of;

fn kind(cursor: &mut Cursor) -> Parsed<Kind> {
    kind_of(cursor.int()?).map_err(|message| cursor.error(message))
}

/// A count that stands as text on its own line, also in a binary file.
fn count_line(cursor: &mut Cursor) -> Parsed<u64> {
    let count = cursor.text("a count").and_then(|count| cursor.check_count(count))?;
    cursor.line();
    Ok(count)
}

impl Reader {
    pub(super) fn read_names(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        for _ in 0..count_line(cursor)? {
            // Before version 2.1, a name has no dimension.
            let (first, mut ahead): (i64, _) = (cursor.text("a dimension")?, cursor.clone());
            let key = match ahead.word().starts_with(b"\"") {
                true => (first, None),
                false => (cursor.text("a group's number")?, Some(first as usize)),
            };
            let line = cursor.line();
            let name = line.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).unwrap_or(line);
            // Converters from fixed-width formats pad a name, which also answers as it stands.
            let mut names = [name.trim_ascii(), name].map(|own| text_of(own).into_owned()).to_vec();
            names.dedup();
            self.contents.names.insert(key, names);
        }
        Ok(())
    }

    pub(super) fn read_links(&self, cursor: &mut Cursor) -> Parsed<Vec<Link>> {
        if self.version == Version::Two {
            cursor.encoding = Encoding::Text;
        }
        let count = cursor.count()?;
        cursor.many(count, |cursor| {
            let _dimension_and_entities = cursor.many(3, Cursor::int)?;
            let entries = match self.version == Version::FourOne {
                true => cursor.count()?,
                false if cursor.clone().word() == b"Affine" => {
                    cursor.word();
                    16
                }
                false => 0,
            };
            let (map, count) = (cursor.many(entries, Cursor::float)?, cursor.count()?);
            let pairs = cursor.many(count, |cursor| Ok([cursor.size()?, cursor.size()?]))?;
            Ok(Link {
                map,
                pairs: pairs
                    .into_iter()
                    .filter_map(|[own, other]| Some([self.tags.get(own)?, self.tags.get(other)?]))
                    .collect(),
            })
        })
    }

    /// Reads the numbers that head a section of version 4, and returns the number of its blocks.
    fn block_count(&self, cursor: &mut Cursor) -> Parsed<u64> {
        let (blocks, _items) = (cursor.count()?, cursor.count()?);
        let _range_of_tags =
            cursor.many(if self.version == Version::FourOne { 2 } else { 0 }, Cursor::size)?;
        Ok(blocks)
    }

    /// Reads the dimension and tag of the entity of a block.
    fn owner(&self, cursor: &mut Cursor) -> Parsed<(i64, i64)> {
        let (first, second) = (cursor.int()?, cursor.int()?);
        Ok(if self.version == Version::FourOne { (first, second) } else { (second, first) })
    }

    fn tag(&self, cursor: &mut Cursor) -> Parsed<u64> {
        if self.version == Version::FourZero { cursor.int().map(|tag| tag as u64) } else { cursor.size() }
    }

    fn read_point(&mut self, cursor: &mut Cursor, tag: u64) -> Parsed<()> {
        let point = finite([cursor.float()?, cursor.float()?, cursor.float()?])
            .map_err(|message| cursor.error(message))?;
        self.tags
            .define(tag, point, &mut self.contents.points, cursor.length())
            .map_err(|message| cursor.error(message))
    }

    pub(super) fn read_nodes(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        for _ in 0..self.block_count(cursor)? {
            let ((dimension, _), parametric, count) = (self.owner(cursor)?, cursor.int()?, cursor.count()?);
            let mut tags = cursor
                .many(if self.version == Version::FourOne { count } else { 0 }, Cursor::size)?
                .into_iter();
            for _ in 0..count {
                let tag = tags.next().map_or_else(|| self.tag(cursor), Ok)?;
                self.read_point(cursor, tag)?;
                cursor.many(if parametric == 0 { 0 } else { dimension.clamp(0, 3) as u64 }, Cursor::float)?;
            }
        }
        Ok(())
    }

    pub(super) fn read_old_nodes(&mut self, cursor: &mut Cursor, parametric: bool) -> Parsed<()> {
        for _ in 0..count_line(cursor)? {
            let tag = cursor.size()?;
            self.read_point(cursor, tag)?;
            if parametric {
                let (dimension, _entity) = (cursor.int()?, cursor.int()?);
                cursor.many(if matches!(dimension, 1 | 2) { dimension as u64 } else { 0 }, Cursor::float)?;
            }
        }
        Ok(())
    }

    /// Appends the nodes of one element.
    fn read_element(&self, cursor: &mut Cursor, kind: Kind, nodes: &mut Vec<u32>) -> Parsed<()> {
        for _ in 0..kind.nodes {
            let tag = self.tag(cursor)?;
            nodes.push(self.tags.find(tag).map_err(|message| cursor.error(message))?);
        }
        Ok(())
    }

    pub(super) fn read_elements(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        // A view that is appended to a file repeats its mesh.
        self.contents.may_repeat |= !self.contents.blocks.is_empty();
        for _ in 0..self.block_count(cursor)? {
            self.entities.owners.push((self.contents.blocks.len(), self.owner(cursor)?));
            let mut block = Block { kind: kind(cursor)?, groups: Vec::new(), nodes: Vec::new() };
            for _ in 0..cursor.count()? {
                self.tag(cursor)?;
                self.read_element(cursor, block.kind, &mut block.nodes)?;
            }
            self.contents.blocks.push(block);
        }
        Ok(())
    }

    pub(super) fn read_old_elements(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        // An element is listed once for each of its groups.
        self.contents.may_repeat = true;
        // In a binary file, a header gives the type and number of tags of the next few elements.
        let (mut header, mut nodes) = (None, Vec::new());
        for _ in 0..count_line(cursor)? {
            let (kind, tags) = if cursor.encoding == Encoding::Text {
                cursor.size()?;
                // Version 1 has the group, the entity and the number of nodes in their place.
                (kind(cursor)?, if self.version == Version::One { 3 } else { cursor.size()? })
            } else {
                let (kind, left, tags) = match header {
                    Some((kind, left @ 1.., tags)) => (kind, left, tags),
                    _ => (kind(cursor)?, cursor.size()?, cursor.size()?),
                };
                header = Some((kind, u64::saturating_sub(left, 1), tags));
                cursor.size()?;
                (kind, tags)
            };
            let mut groups = cursor.many(tags, Cursor::int)?;
            groups.truncate(usize::from(groups.first() != Some(&0)));
            self.read_element(cursor, kind, &mut nodes)?;
            self.contents.push(kind, &groups, nodes.drain(..));
        }
        Ok(())
    }
}
