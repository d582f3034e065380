//! Looking a group up by its name or an alias.

/// The entry with a name, its own before any alias; or else a description of each entry.
pub(crate) fn best_match<'a>(
    entries: impl Iterator<Item = &'a [String]> + Clone,
    name: &str,
) -> Result<usize, Vec<String>> {
    let ranked = entries
        .clone()
        .enumerate()
        .filter_map(|(index, names)| Some((names.iter().position(|own| own == name)?, index)));
    ranked.min().map(|(_, index)| index).ok_or_else(|| entries.map(|names| names.join(" = ")).collect())
}
