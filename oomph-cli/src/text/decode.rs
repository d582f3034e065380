//! From what editors save and people type to TOML.

/// The text of a file, with plain ends of lines.
///
/// UTF-16 without a byte-order mark reads as its text with NULs between, so those are dropped.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let text = oomph_io::text_of(bytes).replace('\0', "");
    mend(
        &text
            .trim_start_matches('\u{feff}')
            .trim_end_matches('\u{1a}')
            .replace("\r\n", "\n")
            .replace('\r', "\n"),
    )
}

/// The length of the string or comment that a text starts with, if it does.
fn verbatim(text: &str) -> Option<usize> {
    let (open, close) = [("\"\"\"", "\"\"\""), ("'''", "'''"), ("\"", "\""), ("'", "'"), ("#", "\n")]
        .into_iter()
        .find(|marks| text.starts_with(marks.0))?;
    let mut rest = text.char_indices().skip(open.len());
    while let Some((place, c)) = rest.next() {
        if c == '\\' && open.starts_with('"') {
            rest.next();
        } else if text[place..].starts_with(close) {
            // A long string may end with quotes of its own.
            let length =
                if close.len() == 3 { text[place..].chars().take_while(|&own| own == c).count() } else { 1 };
            return Some(place + length);
        } else if c == '\n' && close.len() == 1 {
            return Some(place);
        }
    }
    Some(text.len())
}

/// Outside strings and comments: quotes keys that are not ASCII, and makes minus signs and spaces plain.
fn mend(mut text: &str) -> String {
    let in_key = |c: char| c.is_alphanumeric() || matches!(c, '_' | '-' | '\u{300}'..='\u{36f}');
    let mut mended = String::new();
    while let Some(first) = text.chars().next() {
        let word = text.find(|c| !in_key(c)).unwrap_or(text.len());
        let (piece, rest) = text.split_at(verbatim(text).unwrap_or(word.max(first.len_utf8())));
        match first {
            '−' => mended.push('-'),
            _ if first.is_whitespace() && !first.is_ascii() => mended.push(' '),
            _ if word > 0 && !piece.is_ascii() && rest.trim_start().starts_with(['=', '.', ']']) => {
                mended += &format!("\"{piece}\"")
            }
            _ => mended += piece,
        }
        text = rest;
    }
    mended
}

/// Where in a TOML string, as it is `written`, a byte of its `content` comes from.
pub(crate) fn written_place(written: &str, content: &str, byte: usize) -> usize {
    let is_long = written.starts_with("\"\"\"") || written.starts_with("'''");
    let mut place = if is_long { 3 + usize::from(written[3..].starts_with('\n')) } else { 1 };
    let has_escapes = written.starts_with('"');
    let rest = |place: usize| written.get(place..).unwrap_or_default();
    let escaped = |place: usize| rest(place).strip_prefix('\\').filter(|_| has_escapes);
    for (start, c) in content.char_indices() {
        while let Some(after) = escaped(place).filter(|after| after.starts_with([' ', '\t', '\n'])) {
            place = written.len() - after.trim_start_matches([' ', '\t', '\n']).len();
        }
        if start >= byte {
            break;
        }
        place += match escaped(place).and_then(|after| after.chars().next()) {
            Some('x') => 4,
            Some('u') => 6,
            Some('U') => 10,
            Some(_) => 2,
            None => c.len_utf8(),
        };
    }
    place.min(written.len())
}
