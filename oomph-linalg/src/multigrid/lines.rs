//! Lines of unknowns that are coupled far more to each other than to the rest, as across a boundary layer.
//!
//! A point smoother leaves any error that is smooth along them, however rough it is from one to the next.
//! Solving each line whole removes that. Lines end at the cuts between ranks.

use oomph_machine::threads;

use crate::System;
use crate::operator::{find_residual, radius};
use crate::ranks::sharing::Sharing;
use crate::sparse::Rows;
use crate::vector::update;

/// A link joins a line if its entry is below the negative of this, once the diagonal is 1. The most is about 1/2.
const STRONG: f64 = 0.35;
/// Lines cost more than they save unless cells are about seven times as long as they are thick. Two links then
/// cancel the diagonal to within `BALANCE`, which they must for one unknown in `RARE`.
const BALANCE: f64 = 0.03;
const RARE: usize = 40;
/// How many unknowns along a line one element spans, beside the first.
const BAND: usize = 3;
/// The number of solves in each smoothing, and the share of the largest eigenvalue down to which it damps.
const DEGREE: usize = 3;
const SMOOTHED_SHARE: f64 = 0.1;

pub(crate) struct Lines {
    /// The unknowns, one line after another. Those in none are lines of one.
    order: Vec<usize>,
    /// In that order, L D Lᵀ of the entries within lines: 1 / D, and then the row of L from the diagonal outwards.
    factors: Vec<[f64; BAND + 1]>,
    /// A bound on the eigenvalues of the matrix, once it is scaled by that.
    radius: f64,
    sharing: Sharing,
}

/// The two strongest links of a row, where they are strong enough.
fn strongest(rows: Rows, inverse_diagonal: &[f64], row: usize) -> [Option<usize>; 2] {
    let mut best = [(None, STRONG * STRONG); 2];
    for (column, value) in rows.entries(row).filter(|entry| entry.1 < 0.0 && entry.0 != row) {
        let square = (value * inverse_diagonal[row]) * (value * inverse_diagonal[column]);
        if square > best[0].1 {
            best = [(Some(column), square), best[0]];
        } else if square > best[1].1 {
            best[1] = (Some(column), square);
        }
    }
    best.map(|link| link.0)
}

/// Each unknown once, with the number of its line. Only links that both ends have count.
fn follow(links: &[[Option<usize>; 2]]) -> Vec<(usize, usize)> {
    let neighbours =
        |own: usize| links[own].into_iter().flatten().filter(move |&other| links[other].contains(&Some(own)));
    let (mut all, mut is_taken) = (Vec::new(), vec![false; links.len()]);
    // Lines start at their ends, and a loop anywhere.
    for start in (0..links.len()).filter(|&own| neighbours(own).count() < 2).chain(0..links.len()) {
        let mut next = Some(start).filter(|&own| !is_taken[own]);
        while let Some(own) = next {
            is_taken[own] = true;
            all.push((own, start));
            next = neighbours(own).find(|&other| !is_taken[other]);
        }
    }
    all
}

impl Lines {
    /// Whether a symmetric matrix has enough of them.
    pub fn are_needed(system: &System, inverse_diagonal: &[f64]) -> bool {
        let rows = system.rows();
        let sample = (0..rows.len()).step_by(37);
        let is_inside = |&row: &usize| match strongest(rows, inverse_diagonal, row) {
            [Some(a), Some(b)] => {
                ((rows.entry(row, a) + rows.entry(row, b)) * inverse_diagonal[row] + 1.0).abs() < BALANCE
            }
            _ => false,
        };
        let mut counts = [sample.clone().filter(is_inside).count(), sample.len()].map(|count| count as f64);
        system.sharing().sum(&mut counts);
        RARE as f64 * counts[0] >= counts[1]
    }

    /// Its lines, if so and if they are positive definite.
    pub fn find(system: &System, inverse_diagonal: &[f64]) -> Option<Self> {
        if !Self::are_needed(system, inverse_diagonal) {
            return None;
        }
        let (sharing, among_own) = (system.sharing(), system.sharing().among_own(system.rows()));
        let rows = among_own.as_ref().map_or(system.rows(), Rows::of);
        let found = Self::factorise(rows, inverse_diagonal, sharing);
        let lines = sharing.all(found.is_some()).then_some(found)??;
        Some(Lines { radius: radius(system, inverse_diagonal, 12, |vector| lines.solve(vector)), ..lines })
    }

    /// The lines among the unknowns that this rank owns, without their radius.
    fn factorise(rows: Rows, inverse_diagonal: &[f64], sharing: &Sharing) -> Option<Self> {
        let links = threads::tabulate(rows.len(), 256, |row| strongest(rows, inverse_diagonal, row));
        let order = follow(&links);
        let mut factors: Vec<[f64; BAND + 1]> = Vec::new();
        for (place, &(row, line)) in order.iter().enumerate() {
            let entry =
                |column: usize| rows.entries(row).find(|own| own.0 == column).map_or(0.0, |own| own.1);
            let reach = (1..=BAND.min(place)).take_while(|back| order[place - back].1 == line).count();
            // The row of L D, from the furthest entry inwards.
            let mut scaled = [0.0; BAND + 1];
            for back in (1..=reach).rev() {
                let known: f64 = (back + 1..=reach)
                    .map(|further| scaled[further] * factors[place - back][further - back])
                    .sum();
                scaled[back] = entry(order[place - back].0) - known;
            }
            let mut own = [0.0; BAND + 1];
            (1..=reach).for_each(|back| own[back] = scaled[back] * factors[place - back][0]);
            own[0] = (entry(row) - (1..=reach).map(|back| own[back] * scaled[back]).sum::<f64>()).recip();
            factors.push(Some(own).filter(|own| own[0] > 0.0 && own[0].is_finite())?);
        }
        Some(Lines {
            order: order.into_iter().map(|own| own.0).collect(),
            factors,
            radius: 0.0,
            sharing: sharing.clone(),
        })
    }

    /// Solves each line for a vector, in place.
    fn solve(&self, vector: &mut [f64]) {
        let mut x: Vec<_> = self.order.iter().map(|&row| vector[row]).collect();
        for place in 0..x.len() {
            x[place] -=
                (1..=BAND.min(place)).map(|back| self.factors[place][back] * x[place - back]).sum::<f64>();
        }
        for place in (0..x.len()).rev() {
            let later: f64 = (1..=BAND.min(x.len() - 1 - place))
                .map(|on| self.factors[place + on][on] * x[place + on])
                .sum();
            x[place] = x[place] * self.factors[place][0] - later;
            vector[self.order[place]] = x[place];
        }
        self.sharing.spread(vector);
    }

    /// Replaces a residual by its correction, from the Chebyshev recurrence.
    pub fn smooth(&self, system: &System, x: &mut [f64]) {
        let [centre, half_width] =
            [1.0 + SMOOTHED_SHARE, 1.0 - SMOOTHED_SHARE].map(|share| 0.5 * self.radius * share);
        let (b, mut residual) = (x.to_vec(), vec![0.0; x.len()]);
        self.solve(x);
        x.iter_mut().for_each(|x| *x /= centre);
        let (mut step, mut ratio) = (x.to_vec(), half_width / centre);
        for _ in 1..DEGREE {
            find_residual(system, &b, x, &mut residual);
            self.solve(&mut residual);
            let next = 1.0 / (2.0 * centre / half_width - ratio);
            update(&mut step, &residual, |step, residual| {
                next * (ratio * step + 2.0 / half_width * residual)
            });
            update(x, &step, |x, step| x + step);
            ratio = next;
        }
    }
}
