//! The smoother: minimal-residual steps, each of which solves [D G; B C] roughly.
//!
//! Products use rounded copies of the blocks. Their rows are scaled one by one, but their columns only field by
//! field, so that rounding keeps the sum of each row.

use super::blocks::Blocks;
use super::descent::descend;
use super::scaling::{add_constraint_weights, primal_weights, units};
use super::unknowns::Unknowns;
use crate::System;
use crate::error::SolveError;
use crate::multigrid::segmented::{Segmented, WIDE};
use crate::multigrid::smoother::Smoother;
use crate::operator::diagonal_of;
use crate::ranks::sharing::Sharing;
use crate::sparse::{Rows, from_sorted};
use crate::vector::update;

/// The most steps in one smoothing, and the reduction of the residual that is enough.
const STEPS: usize = 7;
const ENOUGH: f64 = 0.01;

pub(super) struct Relaxation {
    /// What each equation is multiplied by in norms.
    pub weights: Vec<f64>,

    step: Step,
}

/// One step, on unknowns that are in their fields' units.
struct Step {
    constraints: Vec<usize>,
    /// How ranks share the level, and the constraints of its blocks.
    sharing: Sharing,
    of_constraints: Sharing,
    units: Vec<f64>,
    /// What each row of the rounded copies has been multiplied by.
    scales: Vec<f64>,
    whole: Segmented,
    divergence: Segmented,
    gradient: Segmented,
    schur: Smoother,
    x: Vec<f32>,
    multipliers: Vec<f32>,
}

impl Relaxation {
    pub fn new(rows: Rows, unknowns: &Unknowns, blocks: Blocks) -> Result<Self, SolveError> {
        let of_fields = units(rows, unknowns, &blocks);
        let units: Vec<_> = unknowns.fields.iter().map(|&field| of_fields[field]).collect();
        let diagonal = diagonal_of(&System::new(&blocks.schur)?.with_sharing(&blocks.of_constraints))?;
        let mut weights = primal_weights(unknowns, &blocks.inverse, &of_fields);
        add_constraint_weights(rows, unknowns, &blocks, &diagonal, &mut weights);
        let Blocks { inverse, gradient, mut schur, of_constraints, .. } = blocks;
        let (constraints, sharing) = (unknowns.all(true), unknowns.sharing.clone());
        let own_units =
            constraints.iter().take(of_constraints.own_count(constraints.len())).map(|&row| units[row]);
        let own_units = of_constraints.with_ghosts(own_units.collect());

        let mut scales: Vec<_> = inverse.iter().zip(&units).map(|(inverse, unit)| inverse / unit).collect();
        for (own, &row) in constraints.iter().enumerate() {
            scales[row] = (diagonal[own] * own_units[own]).recip();
        }
        for mut entries in schur.outer_iterator_mut() {
            entries.iter_mut().for_each(|(column, entry)| *entry *= own_units[column]);
        }
        sharing.require(weights.iter().chain(&scales).all(|entry| entry.is_normal()), || {
            "a constraint acts on nothing but other constraints; use the direct solver".into()
        })?;

        let primal = |&row: &usize| rows.entries(row).filter(|&(column, _)| inverse[column] != 0.0);
        let divergence = from_sorted(rows.len(), constraints.iter().map(primal))?;
        let own_scales: Vec<_> = constraints.iter().map(|&row| scales[row]).collect();
        let step = Step {
            whole: Segmented::with_column_scales(rows, &scales, &units),
            divergence: Segmented::with_column_scales(Rows::of(&divergence), &own_scales, &units),
            gradient: Segmented::with_column_scales(Rows::of(&gradient), &scales, &own_units),
            schur: Smoother::new(&System::new(&schur)?.with_sharing(&of_constraints), false)?,
            x: vec![0.0; rows.len() + WIDE],
            multipliers: vec![0.0; schur.rows() + WIDE],
            constraints,
            sharing,
            of_constraints,
            units,
            scales,
        };
        Ok(Relaxation { weights, step })
    }

    /// Returns a correction, and updates the `residual` for it.
    pub fn smooth(&mut self, residual: &mut [f64]) -> Result<Vec<f64>, SolveError> {
        descend(&self.step.sharing.clone(), residual, &self.weights, STEPS, ENOUGH, |residual, product| {
            Ok(self.step.direction(residual, product))
        })
    }
}

impl Step {
    /// Solves [D G; B C] roughly, and writes the matrix times the result.
    fn direction(&mut self, residual: &[f64], product: &mut [f64]) -> Vec<f64> {
        let Step { constraints, sharing, of_constraints, units, scales, x, multipliers, .. } = self;
        product.copy_from_slice(residual);
        update(product, scales, |residual, scale| residual * scale);
        let unit = sharing.round(product, x);

        let own = &constraints[..of_constraints.own_count(constraints.len())];
        let mut left: Vec<_> = own.iter().map(|&row| f64::from(x[row])).collect();
        left.resize(multipliers.len() - WIDE, 0.0);
        self.divergence
            .multiply(x, &mut left[..constraints.len()], |left, product| left - f64::from(product));
        of_constraints.add_up(&mut left);
        update(&mut left, &self.schur.inverse_diagonal, |left, inverse| left / inverse);
        self.schur.apply_by_points(None, &mut left);
        update(multipliers, &left, |_, multiplier| multiplier as f32);
        self.gradient.multiply(multipliers, x, |x, product| x - product);
        constraints.iter().zip(&*multipliers).for_each(|(&row, &multiplier)| x[row] = multiplier);
        // Each rank has rounded the rows of G in its own way.
        sharing.spread(x);

        self.whole.multiply(x, product, |_, product| unit * f64::from(product));
        sharing.add_up(product);
        update(product, scales, |product, scale| product / scale);
        let mut direction = units.clone();
        update(&mut direction, x, |own, x| own * unit * f64::from(x));
        direction
    }
}
