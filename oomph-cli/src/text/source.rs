//! A file, and the mistakes that have been found in it.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use oomph_form::FormError;
use toml::de::{DeTable, DeValue};

use super::decode::{decode, written_place};
use oomph_console::Outcome;

/// The most bytes in a file.
const MAX_SIZE: u64 = 1 << 20;
/// The most mistakes that are shown.
const SHOWN: usize = 20;

/// Some bytes of the file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    pub start: usize,
    pub end: usize,
}

impl From<Range<usize>> for Place {
    fn from(bytes: Range<usize>) -> Self {
        Place { start: bytes.start, end: bytes.end }
    }
}

pub(crate) struct Source {
    pub path: PathBuf,
    text: String,
    /// The place of each formula, by its tag.
    formulas: RefCell<Vec<Place>>,
    mistakes: RefCell<BTreeSet<(Place, String)>>,
    /// Names whose own mistake has been found, so that their uses are none.
    broken: RefCell<BTreeSet<String>>,
    /// The files that a run reads, this one among them.
    inputs: RefCell<Vec<PathBuf>>,
}

/// What is most likely meant by a line that is not TOML at a byte.
fn advice(line: &str, byte: usize) -> &'static str {
    let value = line.split_once('=').map_or("", |parts| parts.1.trim_start());
    let has_decimal_comma = line.as_bytes().windows(3).enumerate().any(|(start, own)| {
        start.abs_diff(byte) < 4 && own[1] == b',' && own[0].is_ascii_digit() && own[2].is_ascii_digit()
    });
    if line.starts_with("$MeshFormat") {
        "; this is a mesh, which a problem file names as `file` under [mesh]"
    } else if value.contains(['“', '”', '‘', '’']) {
        "; use straight quotes"
    } else if has_decimal_comma && !value.starts_with(['"', '[']) {
        "; a decimal has a point, not a comma"
    } else if value.starts_with('"') && value.contains('\\') {
        "; write a path with `/`, or in single quotes"
    } else if value.starts_with('"') && value.matches('"').count() == 1 {
        "; a formula on several lines goes in three quotes, \"\"\""
    } else if !value.is_empty() && !value.contains(['"', '\'']) && byte > line.len() - value.len() - 1 {
        "; a formula or a name goes in quotes, and a number has digits on both sides of its point"
    } else {
        ""
    }
}

impl Source {
    pub fn read(path: &Path) -> Outcome<Self> {
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_SIZE + 1).read_to_end(&mut bytes))
            .map_err(|cause| format!("cannot read {}: {cause}", path.display()))?;
        if bytes.len() as u64 > MAX_SIZE {
            return Err(format!(
                "{} is no problem file: those have at most {MAX_SIZE} bytes",
                path.display()
            )
            .into());
        }
        Ok(Source {
            path: path.to_owned(),
            text: decode(&bytes),
            formulas: RefCell::new(vec![Place::default()]),
            mistakes: RefCell::default(),
            broken: RefCell::default(),
            inputs: RefCell::new(vec![path.to_owned()]),
        })
    }

    /// The file as one table.
    pub fn parse(&self) -> Outcome<DeValue<'_>> {
        let table = DeTable::parse(&self.text).map_err(|error| {
            let place = self.whole_characters(error.span().unwrap_or_default().into());
            let start = self.text[..place.start].rfind('\n').map_or(0, |end| end + 1);
            let line = self.text[start..].lines().next().unwrap_or_default();
            self.show(place, &format!("{}{}", error.message(), advice(line, place.start - start)))
        })?;
        Ok(DeValue::Table(table.into_inner()))
    }

    /// A path that the file gives, from wherever the program runs.
    pub fn beside(&self, path: &str) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(path.replace('\\', "/"))
    }

    /// The same for a file that is read, which no result may then replace.
    pub fn input(&self, path: &str) -> PathBuf {
        self.inputs.borrow_mut().push(self.beside(path));
        self.beside(path)
    }

    /// The files that a run reads.
    pub fn inputs(&self) -> Vec<PathBuf> {
        self.inputs.borrow().clone()
    }

    /// The number by which a formula at this place is known.
    pub fn tag(&self, place: Place) -> usize {
        self.formulas.borrow_mut().push(place);
        self.formulas.borrow().len() - 1
    }

    /// Notes a mistake.
    pub fn mistake(&self, place: Place, message: impl Display) {
        self.mistakes.borrow_mut().insert((place, message.to_string()));
    }

    /// Notes that a name has no meaning, because of a mistake.
    pub fn give_up(&self, name: &str) {
        self.broken.borrow_mut().insert(name.to_owned());
    }

    /// The result, or none after noting its mistake in a formula.
    pub fn accept<T>(&self, result: Result<T, FormError>) -> Option<T> {
        let note = |error: FormError| {
            if !self.broken.borrow().contains(&error.text()[error.bytes()]) {
                self.mistake(self.place_of(&error), error.message());
            }
        };
        result.map_err(note).ok()
    }

    fn place_of(&self, error: &FormError) -> Place {
        let whole = self.formulas.borrow()[error.tag()];
        let written = &self.text[whole.start..whole.end];
        if error.text().is_empty() || !written.starts_with(['"', '\'']) {
            return whole;
        }
        let [start, end] = [error.bytes().start, error.bytes().end]
            .map(|byte| whole.start + written_place(written, error.text(), byte));
        Place { start, end }
    }

    pub fn has_mistakes(&self) -> bool {
        !self.mistakes.borrow().is_empty()
    }

    /// Every mistake, in the order of the file.
    pub fn mistakes(&self) -> String {
        let all = self.mistakes.borrow();
        let shown: Vec<_> =
            all.iter().take(SHOWN).map(|(place, message)| self.show(*place, message)).collect();
        let more = if all.len() > SHOWN {
            format!("\n\nand {} more mistakes", all.len() - SHOWN)
        } else {
            String::new()
        };
        shown.join("\n\nerror: ") + &more
    }

    fn whole_characters(&self, place: Place) -> Place {
        let boundary = |byte: usize| {
            (byte..self.text.len()).find(|&own| self.text.is_char_boundary(own)).unwrap_or(self.text.len())
        };
        Place { start: boundary(place.start), end: boundary(place.end.max(place.start)) }
    }

    /// A message, and its place underlined.
    pub fn show(&self, place: Place, message: &str) -> String {
        let path = self.path.to_string_lossy();
        if place == Place::default() {
            return format!("{path}: {message}");
        }
        let Place { start, end } = self.whole_characters(place);
        let snippet =
            Snippet::source(&self.text).path(&*path).annotation(AnnotationKind::Primary.span(start..end));
        let text = Renderer::plain().render(&[Level::ERROR.primary_title(message).element(snippet)]);
        text.strip_prefix("error: ").unwrap_or(&text).to_owned()
    }

    /// The same for an error in a formula that a run brings out.
    pub fn show_error(&self, error: &FormError) -> String {
        self.show(self.place_of(error), error.message())
    }
}
