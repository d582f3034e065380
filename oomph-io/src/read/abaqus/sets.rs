//! Named sets, whose names are the same in any letter case.

use std::collections::BTreeMap;

/// Each set under its name in capitals: that name as it was first written, and the indices of its members.
#[derive(Default)]
pub(super) struct Sets(BTreeMap<String, (String, Vec<u32>)>);

impl Sets {
    pub fn add(&mut self, name: &str, members: impl IntoIterator<Item = u32>) {
        let (_, own) = self.0.entry(name.to_uppercase()).or_insert_with(|| (name.to_owned(), Vec::new()));
        own.extend(members);
        own.sort();
        own.dedup();
    }

    pub fn get(&self, name: &str) -> Option<&[u32]> {
        self.0.get(&name.to_uppercase()).map(|own| &own.1[..])
    }

    /// Takes in the sets of an instance, under their own names and under those with the instance's.
    pub fn take_in(&mut self, other: &Sets, instance: &str) {
        for (name, members) in other.0.values() {
            self.add(name, members.iter().copied());
            self.add(&format!("{instance}.{name}"), members.iter().copied());
        }
    }

    /// The members of each, with all that it answers to.
    pub fn iter(&self) -> impl Iterator<Item = (Vec<String>, &[u32])> {
        self.0.values().map(|(name, members)| (spellings(name), &members[..]))
    }
}

/// A name as it is written, and then in small letters and in capitals.
pub(super) fn spellings(name: &str) -> Vec<String> {
    let others = [name.to_lowercase(), name.to_uppercase()].into_iter().filter(|other| other != name);
    [name.to_owned()].into_iter().chain(others).collect()
}
