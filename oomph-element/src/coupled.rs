//! Two sets of equations on one element.

use crate::equations::{Equations, Integrand, Point};
use crate::field::{Field, Interpolation};
use crate::scalar::Scalar;

/// Two sets of equations, each on its own fields, and the terms that couple them.
///
/// The components of `second` follow those of `first`. The `coupling` sees them all, and declares
/// no fields but [shared](Field::shared) ones. The Jacobian has every cross term.
#[derive(Clone, Debug)]
pub struct Coupled<A, B, C, const D: usize> {
    first: A,
    second: B,
    coupling: C,
    counts: [usize; 2],
    /// How many components the first equations see.
    in_view: usize,
}

/// No terms, for equations that are coupled only by what [one reads](Coupled::with_second_in_view) of the other.
#[derive(Clone, Copy, Debug, Default)]
pub struct NoTerms;

impl<const D: usize> Equations<D> for NoTerms {
    #[inline(always)]
    fn integrand<S: Scalar>(&self, _: &Point<S, D>, _: &mut Integrand<S, D>) {}
}

impl<A: Equations<D>, B: Equations<D>, C: Equations<D>, const D: usize> Coupled<A, B, C, D> {
    /// Joins the three.
    pub fn new(first: A, second: B, coupling: C) -> Self {
        let counts =
            [first.fields(), second.fields()].map(|fields| fields.iter().map(Field::components).sum());
        Coupled { first, second, coupling, counts, in_view: counts[0] }
    }

    /// Lets the first equations read the second's components after their own, as a material does a temperature.
    pub fn with_second_in_view(self) -> Self {
        Coupled { in_view: self.counts[0] + self.counts[1], ..self }
    }

    /// The first equations, for changing a parameter.
    pub fn first_mut(&mut self) -> &mut A {
        &mut self.first
    }

    /// The second equations, for changing a parameter.
    pub fn second_mut(&mut self) -> &mut B {
        &mut self.second
    }

    /// The coupling, for changing a parameter.
    pub fn coupling_mut(&mut self) -> &mut C {
        &mut self.coupling
    }
}

impl<A: Equations<D>, B: Equations<D>, C: Equations<D>, const D: usize> Equations<D> for Coupled<A, B, C, D> {
    /// A later field with the name of an earlier one gets a prime, as in `u'`.
    fn fields(&self) -> Vec<Field> {
        let shared = self
            .coupling
            .fields()
            .into_iter()
            .filter(|field| matches!(field.interpolation(), Interpolation::Shared(_)));
        let mut all = self.first.fields();
        let before = all.len();
        for mut field in self.second.fields().into_iter().chain(shared) {
            if let Interpolation::LocalDerivative { field: Some(source), axis } = field.interpolation() {
                field = field.with_interpolation(Interpolation::LocalDerivative {
                    field: Some(before + source),
                    axis,
                });
            }
            while all.iter().any(|other| other.name() == field.name()) {
                field.name.push('\'');
            }
            all.push(field);
        }
        all
    }

    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        let [first, second] = self.counts;
        self.first.integrand(&at.take(self.in_view), out);
        self.second.integrand(&at.skip(first).take(second), &mut out.skip(first));
        self.coupling.integrand(at, out);
    }

    #[inline(always)]
    fn flux<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        let [first, second] = self.counts;
        self.first.flux(&at.take(self.in_view), out);
        self.second.flux(&at.skip(first).take(second), &mut out.skip(first));
    }
}
