//! Scales for the rows and columns of a matrix, so that the choice of pivots does not depend on units.
//!
//! Bringing the largest entry of each row and column to one is not enough. In a saddle-point matrix the constraints
//! satisfy that by themselves, and leave the viscous block as small as the viscosity, so that every pivot in it is
//! delayed. So the fields are first scaled in turn: each by its own entries, or if that is larger by what the fields
//! before it would add to those in elimination. Ruiz's iteration then evens out what is left.

use oomph_machine::threads;

use crate::sparse::Rows;

/// The size that a coupling is given if it goes only one way.
const ONE_WAY: f64 = 0.1;
const ROUNDS: usize = 2;
/// A line of more entries is no element's own.
const LONG: usize = 2000;

fn power_of_two(scale: f64) -> f64 {
    if scale.is_normal() { scale.log2().round().exp2() } else { 1.0 }
}

/// The unknowns of each field: first those of the fields that have a diagonal, and among those the larger.
fn in_order(rows: Rows, fields: &[usize]) -> Vec<Vec<usize>> {
    let (mut all, diagonal) =
        (vec![Vec::new(); fields.iter().max().map_or(0, |last| last + 1)], rows.diagonal());
    fields.iter().enumerate().for_each(|(unknown, &field)| all[field].push(unknown));
    all.sort_by_cached_key(|field| {
        (field.iter().all(|&unknown| diagonal[unknown] == 0.0), usize::MAX - field.len())
    });
    all
}

fn by_fields(rows: Rows, transposed: Rows, fields: &[usize]) -> [Vec<f64>; 2] {
    let [mut by_row, mut by_column] = [(); 2].map(|()| vec![0.0; rows.len()]);
    for unknowns in in_order(rows, fields) {
        // For each: its scale, how much it feels the fields before, and how much they feel it.
        let sizes = threads::map(unknowns.chunks(1024), |unknowns| {
            let of_unknown = |&unknown: &usize| {
                let (mut own, mut felt, mut exerted) = (0.0f64, 0.0f64, 0.0f64);
                for ((other, in_row), (_, in_column)) in
                    rows.entries(unknown).zip(transposed.entries(unknown))
                {
                    own = own.max(if fields[other] == fields[unknown] { in_row.abs() } else { 0.0 });
                    felt = felt.max(in_row.abs() * by_column[other]);
                    exerted = exerted.max(in_column.abs() * by_row[other]);
                }
                let scale = own.sqrt().max(felt.sqrt() * exerted.sqrt()).recip();
                let scale = if scale.is_finite() { scale } else { 1.0 };
                [scale, scale * felt, scale * exerted]
            };
            unknowns.iter().map(of_unknown).collect::<Vec<_>>()
        });
        let [felt, exerted] = [1, 2].map(|k| sizes.iter().flatten().map(|size| size[k]).fold(0.0, f64::max));
        let balance = match (felt > 0.0, exerted > 0.0) {
            (true, true) => exerted.sqrt() / felt.sqrt(),
            (true, false) => ONE_WAY / felt,
            (false, true) => exerted / ONE_WAY,
            (false, false) => 1.0,
        };
        for (&unknown, [scale, ..]) in unknowns.iter().zip(sizes.iter().flatten()) {
            by_row[unknown] = power_of_two(scale * balance);
            by_column[unknown] = power_of_two(scale / balance);
        }
    }
    [by_row, by_column]
}

/// Powers of two for the rows and the columns, given the field of each unknown if that is known.
pub(super) fn equilibrate(rows: Rows, transposed: Rows, fields: Option<Vec<usize>>) -> [Vec<f64>; 2] {
    let fields = fields
        .filter(|fields| fields.len() == rows.len())
        .unwrap_or_else(|| rows.diagonal().iter().map(|&entry| usize::from(entry == 0.0)).collect());
    let improve = |lines: Rows, own: &[f64], other: &[f64]| -> Vec<f64> {
        let scale = |line: usize| {
            let size = lines.entries(line).fold(0.0, |size, (k, x)| (x * other[k]).abs().max(size));
            own[line] * power_of_two((own[line] * size).sqrt().recip())
        };
        threads::tabulate(lines.len(), 1024, scale)
    };
    let mut scales = (0..ROUNDS).fold(by_fields(rows, transposed, &fields), |[by_row, by_column], _| {
        [improve(rows, &by_row, &by_column), improve(transposed, &by_column, &by_row)]
    });
    // The entries of a long line, such as an integral's, add up in elimination, and would outweigh every pivot.
    for line in 0..rows.len() {
        let length = rows.entries(line).size_hint().0;
        if length > LONG {
            scales.iter_mut().for_each(|own| own[line] /= power_of_two(length as f64));
        }
    }
    scales
}
