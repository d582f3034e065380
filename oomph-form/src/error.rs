//! A mistake in a formula, and where it is.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use oomph_element::unstable::list;

/// The text of a formula, with the number that its owner knows it by.
#[derive(Debug, PartialEq)]
pub(crate) struct Text {
    pub content: String,
    pub tag: usize,
}

/// Some bytes of a text.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Span {
    pub text: Arc<Text>,
    pub bytes: Range<usize>,
}

impl Span {
    /// The whole of a text.
    pub fn whole(content: &str, tag: usize) -> Self {
        Span { text: Arc::new(Text { content: content.to_owned(), tag }), bytes: 0..content.len() }
    }

    /// From the start of this one to the end of another in the same text.
    pub fn to(&self, last: &Span) -> Span {
        Span { text: self.text.clone(), bytes: self.bytes.start..last.bytes.end }
    }

    pub fn error(&self, message: impl Into<String>) -> FormError {
        FormError { message: message.into(), span: self.clone() }
    }
}

/// A mistake in a formula. It prints with the place underlined.
#[derive(Clone, PartialEq)]
pub struct FormError {
    message: String,
    span: Span,
}

impl FormError {
    /// What is wrong, without the place.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The text that it is in, which may be that of a definition.
    pub fn text(&self) -> &str {
        &self.span.text.content
    }

    /// The number that that text was [parsed](crate::Formula::parse_tagged) with.
    #[doc(hidden)]
    pub fn tag(&self) -> usize {
        self.span.text.tag
    }

    /// The bytes of that text that are wrong; empty if something is missing there.
    pub fn bytes(&self) -> Range<usize> {
        self.span.bytes.clone()
    }
}

impl fmt::Display for FormError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const BEFORE: usize = 40;
        const AFTER: usize = 30;
        let (before, rest) = self.text().split_at(self.span.bytes.start);
        let count = before.chars().count();
        let shown = before.chars().skip(count.saturating_sub(BEFORE)).chain(rest.chars().take(AFTER));
        let line: String = shown.map(|c| if c.is_control() { ' ' } else { c }).collect();
        let marks = "^".repeat(self.text()[self.bytes()].chars().count().clamp(1, AFTER));
        write!(
            f,
            "at character {}: {}\n  {line}\n  {}{marks}",
            count + 1,
            self.message,
            " ".repeat(count.min(BEFORE))
        )
    }
}

/// The message, since this is what `?` in `main` and `unwrap` print.
impl fmt::Debug for FormError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for FormError {}

/// The known name that a wrong one most resembles, if any does.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let (wrong, length) = (name.to_lowercase(), name.chars().count());
    let distance = |other: &'a str| {
        let lower = other.to_lowercase();
        let is_part =
            length.min(other.len()) >= 3 && (lower.starts_with(&wrong) || wrong.starts_with(&lower));
        (strsim::osa_distance(&wrong, &lower).min(if is_part { 2 } else { usize::MAX }), other)
    };
    let best = known.into_iter().filter(|_| length <= 100).map(distance).min_by_key(|found| found.0)?;
    (best.0 <= length.div_ceil(3).max(if length >= 3 { 2 } else { 0 }) && best.0 < length).then_some(best.1)
}

/// The end of a message about an unknown name: the nearest of those that are known, and then the first few.
pub fn suggest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<_> = known.into_iter().collect();
    let all = list(&known.iter().map(|&own| own.to_owned()).collect::<Vec<_>>());
    match nearest(name, known) {
        Some(near) => format!("did you mean `{near}`?"),
        None if all.is_empty() => "there are none".into(),
        None => format!("known are: {all}"),
    }
}
