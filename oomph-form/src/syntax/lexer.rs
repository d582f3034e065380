//! Cutting a text into numbers, names and symbols.

use super::Operator;
use crate::error::{FormError, Span};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    Number(f64),
    Name(String),
    Quoted(String),
    Operator(Operator),
    /// A raised digit, as in `x²`.
    Raised(f64),
    /// One of `^ ( ) [ ] , . = !`
    Symbol(char),
    End,
}

/// The spellings of each operator, the longer first.
const OPERATORS: &[(&[&str], Operator)] = &[
    (&["||"], Operator::Or),
    (&["&&"], Operator::And),
    (&["<=", "≤"], Operator::AtMost),
    (&[">=", "≥"], Operator::AtLeast),
    (&["=="], Operator::Equal),
    (&["!=", "≠"], Operator::Unequal),
    (&["<"], Operator::Less),
    (&[">"], Operator::Greater),
    (&["+"], Operator::Add),
    (&["-", "−", "–", "‐", "‑"], Operator::Subtract),
    (&["*", "×", "·", "⋅", "∗"], Operator::Multiply),
    (&["/", "÷"], Operator::Divide),
];

const OPENING_QUOTES: &str = "'\"‘“";
const CLOSING_QUOTES: &str = "'\"’”";

pub(super) fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

pub(super) fn continues_name(c: char) -> bool {
    let is_accent = ('\u{300}'..='\u{36f}').contains(&c);
    (c.is_alphanumeric() || c == '_' || is_accent) && !"²³".contains(c)
}

/// The length of the number that a text starts with.
fn number_length(text: &str) -> usize {
    let digits_from = |start: usize| start + text[start..].bytes().take_while(u8::is_ascii_digit).count();
    let mut end = digits_from(0);
    if text[end..].starts_with('.') {
        end = digits_from(end + 1);
    }
    if let Some(rest) = text[end..].strip_prefix(['e', 'E']) {
        let start = text.len() - rest.strip_prefix(['+', '-', '−']).unwrap_or(rest).len();
        if digits_from(start) > start {
            end = digits_from(start);
        }
    }
    end
}

/// The token that a text starts with, and its length; or what is wrong, and how many bytes.
fn next(text: &str, first: char) -> Result<(Token, usize), (String, usize)> {
    if first.is_ascii_digit() || first == '.' && text[1..].starts_with(|c: char| c.is_ascii_digit()) {
        let length = number_length(text);
        let number = text[..length].replace('−', "-").parse().ok().filter(|x: &f64| x.is_finite());
        return number.map(|x| (Token::Number(x), length)).ok_or(("this number is too large".into(), length));
    }
    if starts_name(first) {
        let length = text.find(|c| !continues_name(c)).unwrap_or(text.len()).max(first.len_utf8());
        let token = match &text[..length] {
            "and" => Token::Operator(Operator::And),
            "or" => Token::Operator(Operator::Or),
            "not" => Token::Symbol('!'),
            name => Token::Name(name.to_owned()),
        };
        return Ok((token, length));
    }
    if OPENING_QUOTES.contains(first) {
        let inside = &text[first.len_utf8()..];
        let is_closing = |c: char| if first.is_ascii() { c == first } else { CLOSING_QUOTES.contains(c) };
        let (end, quote) = inside
            .char_indices()
            .find(|found| is_closing(found.1))
            .ok_or(("this quote is not closed".to_owned(), first.len_utf8()))?;
        return Ok((Token::Quoted(inside[..end].to_owned()), first.len_utf8() + end + quote.len_utf8()));
    }
    if text.starts_with("**") {
        return Ok((Token::Symbol('^'), 2));
    }
    for &(spellings, operator) in OPERATORS {
        if let Some(spelling) = spellings.iter().find(|&&spelling| text.starts_with(spelling)) {
            return Ok((Token::Operator(operator), spelling.len()));
        }
    }
    let hint = match first {
        '²' => return Ok((Token::Raised(2.0), 2)),
        '³' => return Ok((Token::Raised(3.0), 2)),
        '^' | '(' | ')' | '[' | ']' | ',' | '.' | '=' | '!' => return Ok((Token::Symbol(first), 1)),
        '∇' => "; write `grad(u)`, `div(u)` or `curl(u)`",
        '∂' => "; write `dt(u)` or `grad(u).x`",
        '√' => "; write `sqrt(x)`",
        ':' => "; write `dot(A, B)`",
        '{' | '}' => "; use round brackets",
        '|' => "; write `abs(x)` or `norm(u)`",
        '#' => "; a comment goes outside the formula's quotes",
        _ => "",
    };
    Err((format!("`{}` has no meaning in a formula{hint}", first.escape_debug()), first.len_utf8()))
}

/// All tokens of a text, and then its end.
pub(super) fn tokens(whole: &Span) -> Result<Vec<(Token, Span)>, FormError> {
    let content = &whole.text.content;
    let span = |bytes| Span { text: whole.text.clone(), bytes };
    let mut all = Vec::new();
    let mut start = 0;
    while let Some(first) = content[start..].chars().next() {
        if first.is_whitespace() || "\u{feff}\u{200b}".contains(first) {
            start += first.len_utf8();
            continue;
        }
        let (token, length) = next(&content[start..], first)
            .map_err(|(message, length)| span(start..start + length).error(message))?;
        all.push((token, span(start..start + length)));
        start += length;
    }
    let end = content.trim_end().len();
    all.push((Token::End, span(end..end)));
    Ok(all)
}
