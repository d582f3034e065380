//! Named sets, whose names are the same in any letter case.

use std::collections::BTreeMap;

/// Each set under its name in capitals: that name as it was first written, and the indices of its members.
#[derive(Default)]
pub(super) struct Sets {
    own: BTreeMap<String, (String, Vec<u32>)>,
    /// Those of instances under their short names, each with the name of its part. It is `None` if two parts have one.
    of_parts: BTreeMap<String, Option<(String, String, Vec<u32>)>>,
}

impl Sets {
    pub fn add(&mut self, name: &str, members: impl IntoIterator<Item = u32>) {
        let (_, own) = self.own.entry(name.to_uppercase()).or_insert_with(|| (name.to_owned(), Vec::new()));
        own.extend(members);
        own.sort();
        own.dedup();
    }

    pub fn get(&self, name: &str) -> Option<&[u32]> {
        let key = name.to_uppercase();
        let of_part = || self.of_parts.get(&key)?.as_ref().map(|own| &own.2[..]);
        self.own.get(&key).map(|own| &own.1[..]).or_else(of_part)
    }

    /// Takes in the sets of an `instance` of a `part`, as `instance.name`.
    pub fn take_in(&mut self, other: &Sets, instance: &str, part: &str) {
        for (key, (name, members)) in &other.own {
            self.add(&format!("{instance}.{name}"), members.iter().copied());
            let first = || Some((part.to_owned(), name.clone(), Vec::new()));
            match self.of_parts.entry(key.clone()).or_insert_with(first) {
                Some(known) if known.0.eq_ignore_ascii_case(part) => known.2.extend(members),
                known => *known = None,
            }
        }
    }

    /// The members of each, with all that it answers to. A part's set has its short name unless one of `all` has that.
    pub fn iter<'a>(&'a self, all: &'a [Sets]) -> impl Iterator<Item = (Vec<String>, &'a [u32])> {
        let is_free = |key: &String| all.iter().all(|sets| !sets.own.contains_key(key));
        let of_parts =
            self.of_parts.iter().filter(move |own| is_free(own.0)).filter_map(|own| own.1.as_ref());
        let of_parts = of_parts.map(|(_, name, members)| (name, members));
        let own = self.own.values().map(|(name, members)| (name, members));
        of_parts.chain(own).map(|(name, members)| (spellings(name), &members[..]))
    }
}

/// A name as it is written, and then in small letters and in capitals.
fn spellings(name: &str) -> Vec<String> {
    let others = [name.to_lowercase(), name.to_uppercase()].into_iter().filter(|other| other != name);
    [name.to_owned()].into_iter().chain(others).collect()
}
