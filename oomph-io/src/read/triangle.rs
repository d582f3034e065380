//! The files of Triangle and TetGen: `.node` and `.ele`, with boundaries from `.poly`, `.edge` or `.face`.

use std::collections::BTreeMap;
use std::path::Path;

use oomph_element::Cell;

use super::contents::{Contents, finite};
use super::cursor::{Cursor, Parsed};
use super::kind::{Kind, Order};
use super::load;
use super::tags::Tags;

pub(super) const EXTENSIONS: [&str; 5] = ["node", "ele", "poly", "edge", "face"];

/// The ends of each edge of a triangle, and then of a tetrahedron's others, in VTK's order.
const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]];

/// Reads a file's lines of numbers.
struct Table<'a>(Cursor<'a>);

impl Table<'_> {
    /// The next line that has any, of which there must be at `least` so many.
    fn row(&mut self, least: usize) -> Parsed<Vec<f64>> {
        while !self.0.is_done() {
            let start = self.0.clone();
            let line = String::from_utf8_lossy(self.0.line());
            let words = line
                .split('#')
                .next()
                .unwrap_or_default()
                .split([' ', '\t', ','])
                .filter(|word| !word.is_empty());
            let parse = |word: &str| word.parse().map_err(|_| start.unexpected("a number", word.as_bytes()));
            match words.map(parse).collect::<Parsed<Vec<_>>>()? {
                row if row.is_empty() => {}
                row if row.len() < least => {
                    return Err(start.error(format!("expected {least} numbers, but found {}", row.len())));
                }
                row => return Ok(row),
            }
        }
        Err(self.0.unexpected("a line of numbers", &[]))
    }

    /// A header, padded with zeros.
    fn header(&mut self) -> Parsed<[usize; 4]> {
        let row = self.row(1)?;
        self.0.check_count(row[0] as u64)?;
        Ok(std::array::from_fn(|k| row.get(k).map_or(0, |&count| (count as u32) as usize)))
    }
}

#[derive(Default)]
struct Reader {
    contents: Contents,
    tags: Tags,
    dimension: usize,
    /// The points that have each marker.
    marked: BTreeMap<i64, Vec<u32>>,
}

/// Does `work` on the file with another extension, in either letter case, if there is one.
fn with_file(path: &Path, extension: &str, work: impl FnOnce(&mut Table) -> Parsed<()>) -> Parsed<bool> {
    let paths = [extension.to_owned(), extension.to_uppercase()].map(|own| path.with_extension(own));
    let Some(path) = paths.iter().find(|path| path.exists()) else { return Ok(false) };
    let content = load(path).map_err(|error| error.to_string())?;

    let mut table = Table(Cursor::new(&content));
    table.0.section = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    work(&mut table).map(|()| true)
}

pub(super) fn read(path: &Path) -> Parsed<Contents> {
    let mut reader = Reader::default();
    if !with_file(path, "node", |table| reader.read_nodes(table))?
        || !with_file(path, "ele", |table| reader.read_cells(table))?
    {
        return Err("a mesh from Triangle or TetGen needs its .node and .ele files side by side".into());
    }
    let cells = reader.contents.blocks.len();
    if reader.dimension == 3 {
        with_file(path, "face", |table| reader.read_faces(table))?;
    } else if !with_file(path, "edge", |table| reader.read_faces(table))? {
        with_file(path, "poly", |table| {
            (0..table.header()?[0]).try_for_each(|_| table.row(1).map(drop))?;
            reader.read_faces(table)
        })?;
    }
    // A node has one marker even where two boundaries meet, so those serve only if nothing else has any.
    if reader.contents.blocks.len() == cells {
        reader.contents.node_sets =
            reader.marked.into_iter().map(|(marker, points)| (vec![marker.to_string()], points)).collect();
    }
    Ok(reader.contents)
}

impl Reader {
    fn read_nodes(&mut self, table: &mut Table) -> Parsed<()> {
        let [count, dimension, attributes, markers] = table.header()?;
        if !matches!(dimension, 2 | 3) {
            return Err(table.0.error(format!("the nodes have {dimension} coordinates, not 2 or 3")));
        }
        self.dimension = dimension;
        for _ in 0..count {
            let row = table.row(1 + dimension)?;
            let point = finite([row[1], row[2], if dimension == 3 { row[3] } else { 0.0 }]);
            let (points, length) = (&mut self.contents.points, table.0.length());
            point
                .and_then(|x| self.tags.define(row[0] as u64, x, points, length))
                .map_err(|message| table.0.error(message))?;
            if let Some(&marker) =
                row.get(1 + dimension + attributes).filter(|&&marker| markers > 0 && marker != 0.0)
            {
                self.marked.entry(marker as i64).or_default().extend(self.tags.get(row[0] as u64));
            }
        }
        Ok(())
    }

    fn nodes(&self, table: &Table, tags: &[f64]) -> Parsed<Vec<u32>> {
        tags.iter()
            .map(|&tag| self.tags.find(tag as i64 as u64).map_err(|message| table.0.error(message)))
            .collect()
    }

    /// Puts a cell's middle nodes in VTK's order. The programs and their versions differ in theirs, so each is taken to
    /// belong to the edge whose middle it is nearest to.
    fn sort_middles(&self, nodes: &mut [u32]) {
        let (corners, middles) = nodes.split_at_mut(self.dimension + 1);
        let at = |node: u32| self.contents.points[node as usize];
        for (k, ends) in EDGES.iter().enumerate().take(middles.len()) {
            let [a, b] = ends.map(|corner| at(corners[corner]));
            let gap = |own: usize| {
                (0..3).map(|axis| (2.0 * at(middles[own])[axis] - a[axis] - b[axis]).abs()).sum::<f64>()
            };
            let nearest = (k..middles.len()).min_by(|&a, &b| gap(a).total_cmp(&gap(b)));
            middles.swap(k, nearest.unwrap_or(k));
        }
    }

    fn read_cells(&mut self, table: &mut Table) -> Parsed<()> {
        let [count, each, attributes, _] = table.header()?;
        let kind = Kind::new([Cell::Triangle, Cell::Tetrahedron][self.dimension - 2], each, Order::Vtk);
        let kind = kind
            .filter(|kind| kind.degree < 3)
            .ok_or_else(|| table.0.error(format!("a cell cannot have {each} nodes")))?;
        for _ in 0..count {
            let row = table.row(1 + each + attributes)?;
            let mut nodes = self.nodes(table, &row[1..=each])?;
            self.sort_middles(&mut nodes);
            let region = Some(row[each + attributes]).filter(|own| attributes > 0 && own.fract() == 0.0);
            self.contents.push(kind, region.map(|own| own as i64).as_slice(), nodes);
        }
        Ok(())
    }

    fn read_faces(&mut self, table: &mut Table) -> Parsed<()> {
        let ([count, markers, ..], corners) = (table.header()?, self.dimension);
        let Some(kind) = Kind::new([Cell::Line, Cell::Triangle][corners - 2], corners, Order::Vtk) else {
            return Ok(());
        };
        // TetGen lists a quadratic face's middle nodes before its marker.
        let is_quadratic = corners == 3 && self.contents.blocks.iter().any(|block| block.kind.degree == 2);
        for _ in 0..if markers > 0 { count } else { 0 } {
            let row = table.row(2 + corners)?;
            let marker = row[if is_quadratic && row.len() > 7 { 7 } else { 1 + corners }] as i64;
            if marker != 0 {
                self.contents.push(kind, &[marker], self.nodes(table, &row[1..=corners])?);
            }
        }
        Ok(())
    }
}
