//! Reads the sections of a Gmsh file, and skips those that it does not need.

use std::collections::BTreeMap;

use super::cursor::{Cursor, Encoding, Parsed};
use super::kind::Kind;
use super::tags::Tags;

/// Elements of one kind that are in the same physical groups.
pub(super) struct ElementBlock {
    pub kind: Kind,
    pub groups: Vec<i64>,
    /// The indices among the points of one element after another.
    pub nodes: Vec<u32>,
    /// Where in the file it starts.
    pub offset: usize,
}

/// An entity whose mesh is the image of another's.
pub(super) struct Link {
    /// The rows of the affine map to it, if the file has them.
    pub map: Vec<f64>,
    /// Each of its points, with the other's.
    pub pairs: Vec<[u32; 2]>,
}

/// What a file says.
#[derive(Default)]
pub(super) struct Content {
    /// Physical names, by dimension and number.
    pub names: BTreeMap<(i64, i64), String>,
    pub points: Vec<[f64; 3]>,
    /// Where in the file each point is.
    pub offsets: Vec<usize>,
    /// Whether the version is 4.1.
    pub modern: bool,
    tags: Tags,
    pub blocks: Vec<ElementBlock>,
    pub links: Vec<Link>,
    /// The physical groups of each entity, by dimension and tag.
    entities: BTreeMap<(i64, i64), Vec<i64>>,
    /// The entity of each block, in version 4.
    owners: Vec<(i64, i64)>,
}

pub(super) fn read(cursor: &mut Cursor) -> Parsed<Content> {
    let mut content = Content::default();
    cursor
        .skip_to(b"$MeshFormat")
        .ok_or("this is not a Gmsh mesh, since it has no $MeshFormat; save one in format 4.1 or 2.2")?;

    while cursor.skip_to(b"$").is_some() {
        cursor.section = String::from_utf8_lossy(&cursor.line()[1..]).into_owned();
        let end = format!("$End{}", cursor.section);
        match (cursor.section.as_str(), content.modern) {
            ("MeshFormat", _) => content.modern = format(cursor)?,
            ("PhysicalNames", _) => content.read_names(cursor)?,
            ("Entities", true) => content.read_entities(cursor, false)?,
            ("PartitionedEntities", true) => content.read_entities(cursor, true)?,
            ("Nodes", true) => content.read_nodes(cursor)?,
            ("Nodes", false) => content.read_old_nodes(cursor, false)?,
            ("ParametricNodes", false) => content.read_old_nodes(cursor, true)?,
            ("Elements", true) => content.read_elements(cursor)?,
            ("Elements", false) => content.read_old_elements(cursor)?,
            ("Periodic", _) => {
                // A problem need not be periodic, so a section that cannot be read does no harm until it is used.
                content.links = content.read_links(&mut cursor.clone()).unwrap_or_default();
                cursor.skip_to(end.as_bytes()).ok_or_else(|| cursor.unexpected(&end, &[]))?;
            }
            _ => cursor.skip_to(end.as_bytes()).ok_or_else(|| cursor.unexpected(&end, &[]))?,
        }
        let word = cursor.word();
        if word != end.as_bytes() {
            return Err(cursor.unexpected(&end, word));
        }
    }
    for (block, owner) in content.blocks.iter_mut().zip(&content.owners) {
        block.groups = content.entities.get(owner).cloned().unwrap_or_default();
    }
    Ok(content)
}

/// Sets the encoding, and says whether the version is 4.1.
fn format(cursor: &mut Cursor) -> Parsed<bool> {
    let version: String = cursor.text("a version")?;
    let (binary, size_bytes): (u8, usize) =
        (cursor.text("0 for text or 1 for binary")?, cursor.text("a data size")?);
    if !matches!(version.as_str(), "2" | "2.0" | "2.1" | "2.2" | "4.1") {
        return Err(
            cursor.error(format!("version {version} is not supported; save the mesh in format 4.1 or 2.2"))
        );
    }
    if binary != 0 {
        cursor.line();
        cursor.encoding = Encoding::Binary { big_endian: false, size_bytes: 4 };
        let one = cursor.int()?;
        if !matches!((one, size_bytes), (1 | 0x0100_0000, 4 | 8)) {
            return Err(cursor.error("the binary header is damaged"));
        }
        cursor.encoding = Encoding::Binary {
            big_endian: one != 1,
            size_bytes: if version == "4.1" { size_bytes } else { 4 },
        };
    }
    Ok(version == "4.1")
}

fn point(cursor: &mut Cursor) -> Parsed<[f64; 3]> {
    let point = [cursor.float()?, cursor.float()?, cursor.float()?];
    if point.iter().all(|x| x.is_finite()) {
        Ok(point)
    } else {
        Err(cursor.error(format!("a node is at {point:?}")))
    }
}

fn kind(cursor: &mut Cursor) -> Parsed<Kind> {
    Kind::from_number(cursor.int()?).map_err(|message| cursor.error(message))
}

/// A count that stands as text on its own line, also in a binary file.
fn count_line(cursor: &mut Cursor) -> Parsed<u64> {
    let count = cursor.text("a count").and_then(|count| cursor.check_count(count))?;
    cursor.line();
    Ok(count)
}

/// Reads the four numbers that head a section of version 4.1, and returns the number of its blocks.
fn block_count(cursor: &mut Cursor) -> Parsed<u64> {
    let (blocks, _items, _least_tag, _greatest_tag) =
        (cursor.count()?, cursor.count()?, cursor.size()?, cursor.size()?);
    Ok(blocks)
}

impl Content {
    fn read_names(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        for _ in 0..count_line(cursor)? {
            let key = (cursor.text("a dimension")?, cursor.text("a group's number")?);
            let line = cursor.line();
            let name = line.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).unwrap_or(line);
            // Names that are not UTF-8 come from systems that write Latin-1.
            let latin = || name.iter().map(|&byte| char::from(byte)).collect();
            self.names.insert(key, str::from_utf8(name).map_or_else(|_| latin(), str::to_owned));
        }
        Ok(())
    }

    fn read_entities(&mut self, cursor: &mut Cursor, partitioned: bool) -> Parsed<()> {
        if partitioned {
            let (_partitions, ghosts) = (cursor.size()?, cursor.size()?);
            cursor.many(ghosts.saturating_mul(2), Cursor::int)?;
        }
        for (dimension, count) in (0..).zip(cursor.many(4, Cursor::size)?) {
            for _ in 0..count {
                let (tag, mut parent_dimension) = (cursor.int()?, dimension);
                if partitioned {
                    (parent_dimension, _, _) = (cursor.int()?, cursor.int()?, cursor.counted_ints()?);
                }
                // Bounding boxes are skipped unread, since an empty entity may have an infinite one.
                cursor.many(if dimension == 0 { 3 } else { 6 }, Cursor::float)?;
                let groups = cursor.counted_ints()?;
                if dimension > 0 {
                    cursor.counted_ints()?;
                }
                // A border between partitions lists the groups of the region that it cuts.
                if parent_dimension == dimension {
                    self.entities
                        .insert((dimension, tag), groups.into_iter().map(i64::saturating_abs).collect());
                }
            }
        }
        Ok(())
    }

    fn read_links(&self, cursor: &mut Cursor) -> Parsed<Vec<Link>> {
        if !self.modern {
            cursor.encoding = Encoding::Text;
        }
        let count = cursor.count()?;
        cursor.many(count, |cursor| {
            let _dimension_and_entities = cursor.many(3, Cursor::int)?;
            let entries = match self.modern {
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

    fn read_point(&mut self, cursor: &mut Cursor, tag: u64) -> Parsed<()> {
        let point = point(cursor)?;
        match self.tags.get(tag) {
            Some(earlier) if self.points[earlier as usize] == point => {}
            Some(_) => return Err(cursor.error(format!("node {tag} is defined twice, in different places"))),
            None => {
                self.tags.insert(tag, self.points.len() as u32, cursor.length());
                self.points.push(point);
                self.offsets.push(cursor.offset());
            }
        }
        Ok(())
    }

    fn read_nodes(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        for _ in 0..block_count(cursor)? {
            let (dimension, _entity, parametric, count) =
                (cursor.int()?, cursor.int()?, cursor.int()?, cursor.count()?);
            for tag in cursor.many(count, Cursor::size)? {
                self.read_point(cursor, tag)?;
                cursor.many(if parametric == 0 { 0 } else { dimension.clamp(0, 3) as u64 }, Cursor::float)?;
            }
        }
        Ok(())
    }

    fn read_old_nodes(&mut self, cursor: &mut Cursor, parametric: bool) -> Parsed<()> {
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

    fn read_elements(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        for _ in 0..block_count(cursor)? {
            self.owners.push((cursor.int()?, cursor.int()?));
            let mut block = ElementBlock {
                kind: kind(cursor)?,
                groups: Vec::new(),
                nodes: Vec::new(),
                offset: cursor.offset(),
            };
            for _ in 0..cursor.count()? {
                cursor.size()?;
                block.read_one(cursor, &self.tags)?;
            }
            self.blocks.push(block);
        }
        Ok(())
    }

    fn read_old_elements(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        // In a binary file, a header gives the type and number of tags of the next few elements.
        let mut header = None;
        for _ in 0..count_line(cursor)? {
            let (kind, tags) = if cursor.encoding == Encoding::Text {
                cursor.size()?;
                (kind(cursor)?, cursor.size()?)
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
            if self.blocks.last().is_none_or(|block| block.kind != kind || block.groups != groups) {
                self.blocks.push(ElementBlock { kind, groups, nodes: Vec::new(), offset: cursor.offset() });
            }
            self.blocks.last_mut().map_or(Ok(()), |block| block.read_one(cursor, &self.tags))?;
        }
        Ok(())
    }
}

impl ElementBlock {
    fn read_one(&mut self, cursor: &mut Cursor, tags: &Tags) -> Parsed<()> {
        for _ in 0..self.kind.nodes {
            let tag = cursor.size()?;
            self.nodes.push(tags.get(tag).ok_or_else(|| {
                cursor.error(format!("an element uses node {tag}, which the file does not define"))
            })?);
        }
        Ok(())
    }
}
