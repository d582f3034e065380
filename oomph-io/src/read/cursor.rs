//! Reads words, lines and numbers, and says where it was when something is wrong.

use std::str::FromStr;

pub(super) type Parsed<T> = Result<T, String>;

/// How numbers are written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Encoding {
    Text,
    Binary { big_endian: bool, size_bytes: usize },
}

#[derive(Clone)]
pub(super) struct Cursor<'a> {
    content: &'a [u8],
    at: usize,
    pub encoding: Encoding,
    pub section: String,
}

impl<'a> Cursor<'a> {
    pub fn new(content: &'a [u8]) -> Self {
        Cursor { content, at: 0, encoding: Encoding::Text, section: String::new() }
    }

    /// The length of the file.
    pub fn length(&self) -> usize {
        self.content.len()
    }

    /// A message with the place that has been reached.
    pub fn error(&self, message: impl std::fmt::Display) -> String {
        let read = &self.content[..self.at];
        let is_end =
            |k: usize| read[k] == b'\n' || read[k] == b'\r' && self.content.get(k + 1) != Some(&b'\n');
        let place = match self.encoding {
            Encoding::Text => format!("line {}", 1 + (0..read.len()).filter(|&k| is_end(k)).count()),
            Encoding::Binary { .. } => format!("byte {}", self.at),
        };
        if self.section.is_empty() {
            format!("{place}: {message}")
        } else {
            format!("{place}, in {}: {message}", self.section)
        }
    }

    /// Whether nothing is left.
    pub fn is_done(&self) -> bool {
        self.at == self.content.len()
    }

    /// The next so many bytes.
    pub fn bytes(&mut self, length: usize) -> Parsed<&'a [u8]> {
        let bytes = self.content[self.at..].get(..length).ok_or_else(|| self.unexpected("a number", &[]))?;
        self.at += length;
        Ok(bytes)
    }

    /// Fails if the rest of the file has fewer bytes than there are to be items.
    pub fn check_count(&self, count: u64) -> Parsed<u64> {
        if count <= (self.content.len() - self.at) as u64 {
            return Ok(count);
        }
        Err(self.error(format!("the file is too short for a count of {count}; is it cut short?")))
    }

    /// Reads a count of items that are to follow.
    pub fn count(&mut self) -> Parsed<u64> {
        self.size().and_then(|count| self.check_count(count))
    }

    fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = &self.content[self.at..];
        let length = rest.iter().position(|&byte| !wanted(byte)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    /// The next word; empty at the end.
    pub fn word(&mut self) -> &'a [u8] {
        self.take_while(|byte| byte.is_ascii_whitespace());
        self.take_while(|byte| !byte.is_ascii_whitespace())
    }

    /// The rest of the line, without its end.
    pub fn line(&mut self) -> &'a [u8] {
        let line = self.take_while(|byte| byte != b'\n' && byte != b'\r');
        self.at =
            self.content.len().min(self.at + 1 + usize::from(self.content[self.at..].starts_with(b"\r\n")));
        line.trim_ascii()
    }

    /// Moves to just before the next `marker`, in any letter case.
    pub fn skip_to(&mut self, marker: &[u8]) -> Option<()> {
        self.at += self.content[self.at..]
            .windows(marker.len())
            .position(|window| window.eq_ignore_ascii_case(marker))?;
        Some(())
    }

    pub fn unexpected(&self, expected: &str, word: &[u8]) -> String {
        if word.is_empty() {
            return self.error(format!("the file ends where {expected} should be; is it cut short?"));
        }
        self.error(format!(
            "expected {expected}, but found {:?}",
            String::from_utf8_lossy(&word[..word.len().min(30)])
        ))
    }

    /// A number written as text, whatever the encoding.
    pub fn text<T: FromStr>(&mut self, expected: &str) -> Parsed<T> {
        let word = self.word();
        str::from_utf8(word)
            .ok()
            .and_then(|word| word.parse().ok())
            .ok_or_else(|| self.unexpected(expected, word))
    }

    fn bits(&mut self, length: usize, big_endian: bool) -> Parsed<u64> {
        let bytes = self.bytes(length)?;
        let push = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        Ok(if big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) })
    }

    pub fn int(&mut self) -> Parsed<i64> {
        match self.encoding {
            Encoding::Text => self.text("a whole number"),
            Encoding::Binary { big_endian, .. } => Ok((self.bits(4, big_endian)? as i32).into()),
        }
    }

    pub fn size(&mut self) -> Parsed<u64> {
        match self.encoding {
            Encoding::Text => {
                // Most of a file is such numbers, so they get a loop of their own.
                let word = self.word();
                let digits = (1..20).contains(&word.len()) && word.iter().all(u8::is_ascii_digit);
                if digits {
                    Ok(word.iter().fold(0, |number, digit| 10 * number + u64::from(digit - b'0')))
                } else {
                    Err(self.unexpected("a count or tag", word))
                }
            }
            Encoding::Binary { big_endian, size_bytes } => self.bits(size_bytes, big_endian),
        }
    }

    pub fn float(&mut self) -> Parsed<f64> {
        match self.encoding {
            Encoding::Text => self.text("a number"),
            Encoding::Binary { big_endian, .. } => self.bits(8, big_endian).map(f64::from_bits),
        }
    }

    /// Reads `count` items. Memory grows only as they arrive, so a false count does no harm.
    pub fn many<T>(&mut self, count: u64, mut read: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        (0..count).map(|_| read(self)).collect()
    }

    /// Reads a count and then that many whole numbers.
    pub fn counted_ints(&mut self) -> Parsed<Vec<i64>> {
        let count = self.count()?;
        self.many(count, Self::int)
    }
}
