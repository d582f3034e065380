//! An input file as cards: a keyword with its parameters, and the lines of data after it.

use std::path::Path;

use crate::read::cursor::{Cursor, Parsed};
use crate::read::load;
use crate::text::text_of;

/// The most files that one may include in all, which ends any circle.
const MOST_INCLUDED: usize = 200;

/// A line of data, with its number.
pub(super) struct Line {
    number: usize,
    text: String,
}

impl Line {
    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.text.split(',').map(|word| word.trim().trim_matches('"'))
    }

    /// Those that are not empty.
    pub fn entries(&self) -> impl Iterator<Item = &str> {
        self.words().filter(|word| !word.is_empty())
    }
}

#[derive(Default)]
pub(super) struct Card {
    /// In capitals and without spaces, as are the names of the parameters.
    pub keyword: String,
    parameters: Vec<(String, String)>,
    pub lines: Vec<Line>,
    number: usize,
    /// The file that it is in, if that is an included one.
    file: Option<String>,
}

impl Card {
    fn new(text: &str, number: usize, file: Option<String>) -> Self {
        let key = |word: &str| word.split_whitespace().collect::<String>().to_uppercase();
        let parameter = |word: &str| {
            let (name, value) = word.split_once('=').unwrap_or((word, ""));
            (key(name), value.trim().trim_matches('"').to_owned())
        };
        let mut words = text.split(',');
        let keyword = key(words.next().unwrap_or_default());
        Card { keyword, parameters: words.map(parameter).collect(), lines: Vec::new(), number, file }
    }

    pub fn get(&self, parameter: &str) -> Option<&str> {
        self.parameters.iter().find(|own| own.0 == parameter).map(|own| own.1.as_str())
    }

    /// Whether it has a parameter without a value, which may be cut to three letters.
    pub fn has_flag(&self, parameter: &str) -> bool {
        self.parameters.iter().any(|own| own.0.len() >= 3 && parameter.starts_with(&own.0))
    }

    pub fn need(&self, parameter: &str) -> Parsed<&str> {
        self.get(parameter).ok_or_else(|| self.error(None, format!("{parameter} is missing")))
    }

    /// A message with the place of a line, or of the keyword.
    pub fn error(&self, line: Option<&Line>, message: impl std::fmt::Display) -> String {
        let file = self.file.as_ref().map_or(String::new(), |file| format!(" of {file}"));
        format!(
            "line {}{file}, in *{:.30}: {message}",
            line.map_or(self.number, |line| line.number),
            self.keyword
        )
    }

    /// The numbers of a line. One that is left out is zero, and Fortran's exponents are understood.
    pub fn numbers(&self, line: &Line) -> Parsed<Vec<f64>> {
        let parse = |word: &str| match word {
            "" => Ok(0.0),
            _ => word
                .replace(['d', 'D'], "e")
                .parse()
                .map_err(|_| self.error(Some(line), format!("expected a number, but found {word:.30}"))),
        };
        line.words().map(parse).collect()
    }

    pub fn tag(&self, line: &Line, word: &str) -> Parsed<u64> {
        word.parse().map_err(|_| {
            self.error(Some(line), format!("expected the number of a node or element, but found {word:.30}"))
        })
    }
}

#[derive(Default)]
pub(super) struct Deck {
    pub cards: Vec<Card>,
    /// The bytes of all its files.
    pub length: usize,
    included: usize,
}

impl Deck {
    pub fn of_job(path: &Path, content: &[u8]) -> Parsed<Deck> {
        let mut deck = Deck::default();
        deck.read(path, content, path).map(|()| deck)
    }

    /// Adds the cards of a file, and of those that it includes.
    fn read(&mut self, path: &Path, content: &[u8], job: &Path) -> Parsed<()> {
        let decoded = text_of(content);
        let file = (self.included > 0).then(|| path.display().to_string());
        let (mut cursor, mut number) = (Cursor::new(decoded.as_bytes()), 0);
        self.length += content.len();
        while !cursor.is_done() {
            let mut text = String::from_utf8_lossy(cursor.line()).into_owned();
            number += 1;
            if text.is_empty() || text.starts_with("**") {
                continue;
            }
            if !text.starts_with('*') {
                if let Some(card) = self.cards.last_mut() {
                    card.lines.push(Line { number, text });
                }
                continue;
            }
            while text.ends_with(',')
                && cursor.clone().line().contains(&b'=')
                && !cursor.clone().line().starts_with(b"*")
            {
                text += &String::from_utf8_lossy(cursor.line());
                number += 1;
            }
            let card = Card::new(&text[1..], number, file.clone());
            let has_mesh = ["INCLUDE", "NODE", "ELEMENT", "NSET", "ELSET"].contains(&card.keyword.as_str());
            // Abaqus takes every path from the job's folder. Other programs take it from that of the file.
            let find = |name: &str| {
                let paths = [job, path].map(|own| own.with_file_name("").join(name));
                paths.iter().find(|own| own.is_file()).unwrap_or(&paths[0]).clone()
            };
            let other = card.get("INPUT").filter(|_| has_mesh).map(find);
            self.included += usize::from(other.is_some());
            if self.included > MOST_INCLUDED {
                return Err(card.error(
                    None,
                    format!("more than {MOST_INCLUDED} files are included; does one include itself?"),
                ));
            }
            if let Some(other) = other.as_ref().filter(|other| !other.is_file()) {
                return Err(card.error(None, format!("there is no file {}", other.display())));
            }
            self.cards.extend((card.keyword != "INCLUDE").then_some(card));
            if let Some(other) = other {
                self.read(&other, &load(&other).map_err(|error| error.to_string())?, job)?;
            }
        }
        Ok(())
    }
}
