//! Reading values and tables. What does not fit is noted as a mistake, and gives `None`.

use std::collections::BTreeMap;
use std::fmt::Display;

use oomph_form::Formula;
use oomph_form::unstable::{nearest, suggest};
use toml::de::DeValue;

use super::source::{Place, Source};

/// A value of the file, with its key.
#[derive(Clone, Copy)]
pub(crate) struct Item<'a> {
    pub source: &'a Source,
    pub key: &'a str,
    pub key_place: Place,
    pub place: Place,
    value: &'a DeValue<'a>,
}

/// A table whose keys have been checked.
pub(crate) struct Table<'a> {
    pub whole: Item<'a>,
    pub entries: Vec<Item<'a>>,
}

impl<'a> Item<'a> {
    pub fn root(source: &'a Source, value: &'a DeValue<'a>) -> Self {
        Item { source, key: "", key_place: Place::default(), place: Place::default(), value }
    }

    /// Notes a mistake in the value.
    pub fn fail<T>(&self, message: impl Display) -> Option<T> {
        self.source.mistake(self.place, message);
        None
    }

    /// Notes a mistake in the key.
    pub fn reject(&self, message: impl Display) {
        self.source.mistake(self.key_place, message);
    }

    /// The result, or none after noting its error as a mistake in the value.
    pub fn accept<T>(&self, result: Result<T, impl Display>) -> Option<T> {
        result.map_or_else(|error| self.fail(error), Some)
    }

    fn expected<T>(&self, what: &str) -> Option<T> {
        let found = match self.value {
            DeValue::String(_) => "text",
            DeValue::Integer(_) | DeValue::Float(_) => "a number",
            DeValue::Boolean(_) => "true or false",
            DeValue::Datetime(_) => "a date",
            DeValue::Array(_) => "a list",
            DeValue::Table(_) => "a table",
        };
        self.fail(format!("`{}` needs {what} here, not {found}", self.key))
    }

    pub fn is_table(&self) -> bool {
        self.value.is_table()
    }

    pub fn as_text(&self) -> Option<&'a str> {
        self.value.as_str()
    }

    pub fn text(&self) -> Option<&'a str> {
        self.as_text().or_else(|| self.expected("text in quotes"))
    }

    pub fn as_switch(&self) -> Option<bool> {
        self.value.as_bool()
    }

    pub fn switch(&self) -> Option<bool> {
        self.as_switch().or_else(|| self.expected("true or false"))
    }

    /// The name of a group, which may be its number.
    pub fn name(&self) -> Option<String> {
        self.value.as_integer().map(ToString::to_string).or_else(|| self.text().map(str::to_owned))
    }

    /// What one of some words stands for.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Option<T> {
        let word = self.text()?;
        let found = choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(word));
        found.map(|choice| choice.1).or_else(|| {
            self.fail(format!(
                "`{}` cannot be `{word}`; {}",
                self.key,
                suggest(word, choices.iter().map(|choice| choice.0))
            ))
        })
    }

    fn as_number(&self) -> Option<f64> {
        match self.value {
            DeValue::Integer(whole) if whole.radix() == 10 => whole.as_str().parse().ok(),
            DeValue::Integer(whole) => {
                u64::from_str_radix(whole.as_str(), whole.radix()).ok().map(|own| own as f64)
            }
            DeValue::Float(real) => real.as_str().parse().ok(),
            _ => None,
        }
    }

    /// The entries of a list. Anything else is a list of one.
    pub fn list(&self) -> Vec<Item<'a>> {
        let Some(entries) = self.value.as_array() else { return vec![*self] };
        entries
            .iter()
            .map(|entry| Item { value: entry.get_ref(), place: entry.span().into(), ..*self })
            .collect()
    }

    /// A text, a number or a list of those.
    pub fn formula(&self) -> Option<Formula> {
        let tag = self.source.tag(self.place);
        match (self.value, self.as_number()) {
            (_, Some(number)) if !number.is_finite() => self.fail("this is not a finite number"),
            (_, Some(number)) => self.source.accept(Formula::parse_tagged(&format!("{number:e}"), tag)),
            (DeValue::String(text), _) => self.source.accept(Formula::parse_tagged(text, tag)),
            (DeValue::Array(_), _) => Some(Formula::list(all(self.list().iter().map(Item::formula))?, tag)),
            _ => self.expected("a number or a formula"),
        }
    }

    /// The entries of a table whose keys are the user's own.
    pub fn entries(&self) -> Vec<Item<'a>> {
        let Some(table) = self.value.as_table().or_else(|| self.expected("a table")) else {
            return Vec::new();
        };
        let mut entries = Vec::new();
        for (key, value) in table {
            let item = Item {
                source: self.source,
                key: key.get_ref(),
                key_place: key.span().into(),
                place: value.span().into(),
                value: value.get_ref(),
            };
            if item.key.is_empty() || item.key.contains(char::is_control) {
                item.reject("a name cannot be empty, or have control characters");
            } else {
                entries.push(item);
            }
        }
        entries
    }

    /// A table that may have these `keys`.
    pub fn table(&self, keys: &[&str]) -> Option<Table<'a>> {
        let mut entries = self.entries();
        for entry in entries.iter().filter(|entry| !keys.contains(&entry.key)) {
            let advice = suggest(entry.key, keys.iter().copied());
            entry.reject(format!("the key `{}` is unknown here; {advice}", entry.key));
        }
        entries.retain(|entry| keys.contains(&entry.key));
        self.is_table().then_some(Table { whole: *self, entries })
    }

    /// Adds each value in it by its path, in a form that spacing and the spelling of numbers do not change.
    pub fn flatten(&self, path: &str, out: &mut BTreeMap<String, String>) {
        if self.is_table() {
            self.entries().iter().for_each(|entry| entry.flatten(&format!("{path}.{}", entry.key), out));
        } else if self.list().iter().any(Item::is_table) {
            self.list()
                .iter()
                .zip(1..)
                .for_each(|(entry, number)| entry.flatten(&format!("{path} {number}"), out));
        } else {
            out.insert(path.to_owned(), self.plain());
        }
    }

    /// The words in all its texts, which include every name that its formulas read.
    pub fn words(&self) -> Vec<&'a str> {
        match self.value {
            DeValue::String(text) => text.split(|c: char| !c.is_alphanumeric() && c != '_').collect(),
            DeValue::Array(_) => self.list().iter().flat_map(Item::words).collect(),
            DeValue::Table(_) => self.entries().iter().flat_map(Item::words).collect(),
            _ => Vec::new(),
        }
    }

    pub fn is_list(&self) -> bool {
        self.value.is_array()
    }

    fn plain(&self) -> String {
        match (self.value, self.as_number()) {
            (_, Some(number)) => format!("{number:?}"),
            (DeValue::String(text), _) => text.split_whitespace().collect(),
            (DeValue::Array(_), _) => {
                format!("[{}]", self.list().iter().map(Item::plain).collect::<Vec<_>>().join(","))
            }
            _ => self.as_switch().unwrap_or_default().to_string(),
        }
    }
}

impl<'a> Table<'a> {
    pub fn get(&self, key: &str) -> Option<Item<'a>> {
        self.entries.iter().find(|entry| entry.key == key).copied()
    }

    /// The same for a key that must be there.
    pub fn need(&self, key: &str) -> Option<Item<'a>> {
        let is_misspelt = || {
            self.whole
                .entries()
                .iter()
                .any(|entry| self.get(entry.key).is_none() && nearest(entry.key, [key]).is_some())
        };
        self.get(key)
            .or_else(|| if is_misspelt() { None } else { self.whole.fail(format!("`{key}` is missing")) })
    }

    /// The entries of the table under a key, if there is one.
    pub fn entries_of(&self, key: &str) -> Vec<Item<'a>> {
        self.get(key).map_or(Vec::new(), |item| item.entries())
    }

    /// Those of the list under a key.
    pub fn list_of(&self, key: &str) -> Vec<Item<'a>> {
        self.get(key).map_or(Vec::new(), |item| item.list())
    }

    /// The one of these keys that it has.
    pub fn one_of(&self, keys: &[&str]) -> Option<Item<'a>> {
        let names = keys.iter().map(|key| format!("`{key}`")).collect::<Vec<_>>().join(", ");
        match self.entries.iter().filter(|entry| keys.contains(&entry.key)).collect::<Vec<_>>()[..] {
            [one] => Some(*one),
            [] => self.whole.fail(format!("this needs one of {names}")),
            [_, second, ..] => {
                second.reject(format!("only one of {names} can be given"));
                None
            }
        }
    }
}

/// All the results, unless one is missing. Each is worked out, so that each mistake is noted.
pub(crate) fn all<T>(results: impl Iterator<Item = Option<T>>) -> Option<Vec<T>> {
    let each: Vec<_> = results.collect();
    each.into_iter().collect()
}
