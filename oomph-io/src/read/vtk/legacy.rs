//! VTK's legacy format, as text or binary.

use super::Grid;
use super::numbers::Number;
use crate::read::contents::Contents;
use crate::read::cursor::{Cursor, Encoding, Parsed};

struct Reader<'a> {
    cursor: Cursor<'a>,
    is_binary: bool,
    grid: Grid,
    /// The number of points or cells that the attributes are now for, and whether it is cells.
    attributes: (u64, bool),
}

pub(super) fn read(content: &[u8], contents: &mut Contents) -> Parsed<()> {
    let mut cursor = Cursor::new(content.trim_ascii_start());
    let (version, _title, form) = (cursor.line(), cursor.line(), cursor.word());
    let is_binary = form.eq_ignore_ascii_case(b"binary");
    if !is_binary && !form.eq_ignore_ascii_case(b"ascii") {
        return Err(cursor.unexpected("ASCII or BINARY", form));
    }
    if is_binary {
        cursor.encoding = Encoding::Binary { big_endian: true, size_bytes: 4 };
    }
    let mut reader = Reader { cursor, is_binary, grid: Grid::default(), attributes: (0, false) };
    while reader.read_section()? {}
    // Version 5 came with the newer order of a Lagrange brick's edges.
    let is_old = !String::from_utf8_lossy(version).to_lowercase().contains("version 5");
    reader.grid.add_to(contents, is_old)
}

impl Reader<'_> {
    fn word(&mut self) -> String {
        String::from_utf8_lossy(self.cursor.word()).into_owned()
    }

    /// Whether the next word is this one, which is then read.
    fn takes(&mut self, word: &str) -> bool {
        let is_next = self.cursor.clone().word().eq_ignore_ascii_case(word.as_bytes());
        is_next && !self.cursor.word().is_empty()
    }

    fn count(&mut self) -> Parsed<u64> {
        self.cursor.text("a count").and_then(|count| self.cursor.check_count(count))
    }

    /// Reads the rest of a line, and then so many numbers of a type. Also says whether that is of whole ones.
    fn numbers(&mut self, count: u64, name: &str) -> Parsed<(Vec<f64>, bool)> {
        self.cursor.check_count(if name == "bit" { count / 8 } else { count })?;
        if ["bit", "string", "utf8_string"].contains(&name) {
            self.skip_others(count, name)?;
            self.skip_metadata();
            return Ok((Vec::new(), false));
        }
        let number = Number::named(name).map_err(|message| self.cursor.error(message))?;
        let all = if self.is_binary {
            self.cursor.line();
            number.decode(self.cursor.bytes(count as usize * number.bytes)?, true)
        } else {
            self.cursor.many(count, |cursor| cursor.text("a number"))?
        };
        self.skip_metadata();
        Ok((all, number.is_whole))
    }

    fn skip_metadata(&mut self) {
        if self.takes("METADATA") {
            self.cursor.line();
            while !self.cursor.line().is_empty() {}
        }
    }

    /// Passes over so many bits or strings, which say nothing of a mesh.
    fn skip_others(&mut self, count: u64, name: &str) -> Parsed<()> {
        if self.is_binary || name != "bit" {
            self.cursor.line();
        }
        match (name, self.is_binary) {
            ("bit", true) => _ = self.cursor.bytes(count.div_ceil(8) as usize)?,
            ("bit", false) => (0..count).for_each(|_| _ = self.cursor.word()),
            (_, false) => (0..count).for_each(|_| _ = self.cursor.line()),
            (_, true) => {
                for _ in 0..count {
                    // The first two bits say how many bytes the length has.
                    let first = self.cursor.bytes(1)?[0];
                    let rest = self.cursor.bytes([7, 3, 1, 0][usize::from(first >> 6)])?;
                    let length =
                        rest.iter().fold(usize::from(first & 63), |sum, &byte| sum << 8 | usize::from(byte));
                    self.cursor.bytes(length)?;
                }
            }
        }
        Ok(())
    }

    /// The same for a type that is named next.
    fn typed_numbers(&mut self, count: u64) -> Parsed<(Vec<f64>, bool)> {
        let name = self.word();
        self.numbers(count, &name)
    }

    fn keep(&mut self, name: String, (values, is_whole): (Vec<f64>, bool)) {
        if self.attributes.1 && is_whole {
            self.grid.labels.push((name.replace("%20", " "), values));
        }
    }

    fn read_cells(&mut self) -> Parsed<()> {
        let (count, size) = (self.count()?, self.count()?);
        if self.takes("OFFSETS") {
            self.grid.ends = self.typed_numbers(count)?.0.into_iter().skip(1).collect();
            if !self.takes("CONNECTIVITY") {
                let word = self.cursor.word();
                return Err(self.cursor.unexpected("CONNECTIVITY", word));
            }
            self.grid.connectivity = self.typed_numbers(size)?.0;
            return Ok(());
        }
        let mut all = self.numbers(size, "int")?.0.into_iter();
        while let Some(points) = all.next() {
            self.grid.connectivity.extend(all.by_ref().take(points as usize));
            self.grid.ends.push(self.grid.ends.last().unwrap_or(&0.0) + points);
        }
        Ok(())
    }

    /// Reads one section, and says whether there was one.
    fn read_section(&mut self) -> Parsed<bool> {
        let (keyword, count) = (self.word().to_uppercase(), self.attributes.0);
        self.cursor.section = keyword.chars().take(30).collect();
        match keyword.as_str() {
            "" => return Ok(false),
            "DATASET" if self.takes("UNSTRUCTURED_GRID") => {}
            "DATASET" => return Err(self.cursor.error(super::NOT_UNSTRUCTURED)),
            "POINTS" => {
                let count = self.count()?;
                self.grid.coordinates = self.typed_numbers(3 * count)?.0;
            }
            "CELLS" => self.read_cells()?,
            "CELL_TYPES" => {
                let count = self.count()?;
                self.grid.types = self.numbers(count, "int")?.0;
            }
            "CELL_DATA" | "POINT_DATA" => {
                self.attributes = (self.cursor.text("a count")?, keyword == "CELL_DATA")
            }
            "SCALARS" => {
                let (name, kind) = (self.word(), self.word());
                let width = String::from_utf8_lossy(self.cursor.line()).parse().unwrap_or(1);
                if self.takes("LOOKUP_TABLE") {
                    self.word();
                }
                let values = self.numbers(count.saturating_mul(width), &kind)?;
                self.keep(name, values);
            }
            "FIELD" => {
                self.word();
                for _ in 0..self.count()? {
                    let (name, width, count) =
                        (self.word(), self.count()?, self.cursor.text::<u64>("a count")?);
                    let values = self.typed_numbers(count.saturating_mul(width))?;
                    self.keep(name, values);
                }
            }
            "LOOKUP_TABLE" | "COLOR_SCALARS" => {
                let (_, size) = (self.word(), self.count()?);
                let count = size.saturating_mul(if keyword == "LOOKUP_TABLE" { 4 } else { count });
                self.numbers(count, "unsigned_char")?;
            }
            _ => {
                let width = match (keyword.as_str(), self.word()) {
                    ("GLOBAL_IDS" | "PEDIGREE_IDS", _) => 1,
                    ("VECTORS" | "NORMALS", _) => 3,
                    ("TENSORS6", _) => 6,
                    ("TENSORS", _) => 9,
                    ("TEXTURE_COORDINATES", _) => self.count()?,
                    _ => {
                        return Err(self
                            .cursor
                            .error("there is no such section; is a count before it wrong?"));
                    }
                };
                self.typed_numbers(count.saturating_mul(width))?;
            }
        }
        Ok(true)
    }
}
