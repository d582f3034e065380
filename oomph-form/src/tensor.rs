//! Scalars, vectors and matrices of expressions, each of which is plain or linear in the test functions.

use std::fmt;

use crate::graph::{Graph, Id, ZERO};

/// A component's test function, or its derivative along an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Test {
    pub component: usize,
    pub axis: Option<usize>,
}

/// One scalar.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Entry {
    Plain(Id),
    /// The factor of each test function, in their order. None is zero, and there is at least one.
    Tested(Vec<(Test, Id)>),
}

/// Why two scalars cannot be joined.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Misfit {
    /// Of the terms of a sum, the first or the second has no test function.
    Untested(usize),
    Nonlinear,
}

/// What a list in the order of the test functions has for one, which starts as `first`.
fn entry<T>(list: &mut Vec<(Test, T)>, test: Test, first: T) -> &mut T {
    let place = list.partition_point(|own| own.0 < test);
    if list.get(place).is_none_or(|own| own.0 != test) {
        list.insert(place, (test, first));
    }
    &mut list[place].1
}

impl Entry {
    /// The sum of these terms.
    pub fn tested(graph: &mut Graph, terms: impl IntoIterator<Item = (Test, Id)>) -> Entry {
        let mut sums = Vec::new();
        for (test, factor) in terms {
            let sum = entry(&mut sums, test, ZERO);
            *sum = graph.add(*sum, factor);
        }
        sums.retain(|sum| sum.1 != ZERO);
        if sums.is_empty() { Entry::Plain(ZERO) } else { Entry::Tested(sums) }
    }

    /// Its terms; none if it is zero, and a misfit of this `side` if it is any other plain one.
    pub fn terms(&self, side: usize) -> Result<&[(Test, Id)], Misfit> {
        match self {
            Entry::Tested(terms) => Ok(terms),
            Entry::Plain(ZERO) => Ok(&[]),
            Entry::Plain(_) => Err(Misfit::Untested(side)),
        }
    }

    pub fn plain(&self) -> Result<Id, Misfit> {
        if let Entry::Plain(id) = *self { Ok(id) } else { Err(Misfit::Nonlinear) }
    }

    /// Applies a linear operation.
    pub fn map(&self, graph: &mut Graph, operate: impl Fn(&mut Graph, Id) -> Id) -> Entry {
        match self {
            Entry::Plain(id) => Entry::Plain(operate(graph, *id)),
            Entry::Tested(terms) => {
                let terms: Vec<_> =
                    terms.iter().map(|&(test, factor)| (test, operate(graph, factor))).collect();
                Entry::tested(graph, terms)
            }
        }
    }

    /// Applies an operation that is linear in both together, such as a sum or a choice.
    pub fn join(
        &self,
        other: &Entry,
        graph: &mut Graph,
        operate: impl Fn(&mut Graph, Id, Id) -> Id,
    ) -> Result<Entry, Misfit> {
        if let (Entry::Plain(a), Entry::Plain(b)) = (self, other) {
            return Ok(Entry::Plain(operate(graph, *a, *b)));
        }
        let mut pairs = Vec::new();
        for (side, own) in [self, other].into_iter().enumerate() {
            for &(test, factor) in own.terms(side)? {
                entry(&mut pairs, test, [ZERO; 2])[side] = factor;
            }
        }
        let terms: Vec<_> = pairs.into_iter().map(|(test, [a, b])| (test, operate(graph, a, b))).collect();
        Ok(Entry::tested(graph, terms))
    }

    pub fn times(&self, other: &Entry, graph: &mut Graph) -> Result<Entry, Misfit> {
        let (factor, entry) = if let Entry::Plain(id) = *self { (id, other) } else { (other.plain()?, self) };
        Ok(entry.map(graph, |graph, id| graph.multiply(factor, id)))
    }

    /// The sum of products of pairs.
    pub fn dot<'a>(
        graph: &mut Graph,
        pairs: impl IntoIterator<Item = (&'a Entry, &'a Entry)>,
    ) -> Result<Entry, Misfit> {
        let mut sum = Entry::Plain(ZERO);
        for (a, b) in pairs {
            sum = sum.join(&a.times(b, graph)?, graph, Graph::add)?;
        }
        Ok(sum)
    }

    /// a b - c d
    pub fn cross(graph: &mut Graph, [a, b, c, d]: [&Entry; 4]) -> Result<Entry, Misfit> {
        a.times(b, graph)?.join(&c.times(d, graph)?, graph, Graph::subtract)
    }

    pub fn ids(&self) -> Vec<Id> {
        match self {
            Entry::Plain(id) => vec![*id],
            Entry::Tested(terms) => terms.iter().map(|term| term.1).collect(),
        }
    }
}

/// The shape of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    /// One number.
    Scalar,
    /// The result of a comparison: 1 or 0.
    Condition,
    /// So many numbers.
    Vector(usize),
    /// So many rows and columns.
    Matrix(usize, usize),
}

impl Extent {
    /// The same, with a condition as the number that it stands for.
    pub fn numeric(self) -> Extent {
        if self == Extent::Condition { Extent::Scalar } else { self }
    }
}

impl fmt::Display for Extent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Extent::Scalar => write!(f, "a scalar"),
            Extent::Condition => write!(f, "a condition"),
            Extent::Vector(length) => write!(f, "a vector of {length}"),
            Extent::Matrix(rows, columns) => write!(f, "a {rows} × {columns} matrix"),
        }
    }
}

/// The value of a formula.
#[derive(Clone, Debug)]
pub struct Tensor {
    pub(crate) extent: Extent,
    /// Row by row.
    pub(crate) entries: Vec<Entry>,
}

impl Tensor {
    pub(crate) fn scalar(entry: Entry) -> Self {
        Tensor { extent: Extent::Scalar, entries: vec![entry] }
    }

    pub(crate) fn of(extent: Extent, ids: impl IntoIterator<Item = Id>) -> Self {
        Tensor { extent, entries: ids.into_iter().map(Entry::Plain).collect() }
    }

    /// Its shape.
    pub fn extent(&self) -> Extent {
        self.extent
    }

    /// Whether it is known to be zero.
    pub fn is_zero(&self) -> bool {
        self.entries.iter().all(|entry| *entry == Entry::Plain(ZERO))
    }

    /// Its entries, if it has this shape. A zero has any.
    pub fn entries_as(&self, extent: Extent) -> Option<Vec<Tensor>> {
        let entries = match extent {
            _ if extent == self.extent.numeric() => self.entries.clone(),
            Extent::Vector(length) if self.entries == [Entry::Plain(ZERO)] => {
                vec![Entry::Plain(ZERO); length]
            }
            _ => return None,
        };
        Some(entries.into_iter().map(Tensor::scalar).collect())
    }

    pub(crate) fn ids(&self) -> Vec<Id> {
        self.entries.iter().flat_map(Entry::ids).collect()
    }

    pub(crate) fn is_tested(&self) -> bool {
        self.entries.iter().any(|entry| matches!(entry, Entry::Tested(_)))
    }

    pub(crate) fn map(&self, graph: &mut Graph, operate: impl Fn(&mut Graph, Id) -> Id) -> Tensor {
        Tensor {
            extent: self.extent.numeric(),
            entries: self.entries.iter().map(|entry| entry.map(graph, &operate)).collect(),
        }
    }

    /// Joins it entry by entry with another of the same shape.
    pub(crate) fn join(
        &self,
        other: &Tensor,
        graph: &mut Graph,
        operate: impl Fn(&mut Graph, Id, Id) -> Id,
    ) -> Result<Tensor, Misfit> {
        let entries = self.entries.iter().zip(&other.entries).map(|(a, b)| a.join(b, graph, &operate));
        Ok(Tensor { extent: self.extent.numeric(), entries: entries.collect::<Result<_, _>>()? })
    }

    /// The transpose, if it is a matrix.
    pub(crate) fn transpose(&self) -> Option<Tensor> {
        let Extent::Matrix(rows, columns) = self.extent else { return None };
        let entries = (0..rows * columns).map(|k| self.entries[k % rows * columns + k / rows].clone());
        Some(Tensor { extent: Extent::Matrix(columns, rows), entries: entries.collect() })
    }
}
