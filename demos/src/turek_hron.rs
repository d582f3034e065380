//! The geometry of Turek and Hron's benchmarks: a bar behind a cylinder, in a channel.

use std::f64::consts::{FRAC_PI_4, TAU};

use oomph_data::Store;
use oomph_geom::{Circle, Domain};
use oomph_mesh::MeshView;

use crate::Outcome;
use crate::report::Row;
use crate::swing::Swing;

/// The height of the channel.
pub const HEIGHT: f64 = 0.41;
/// The middle of the bar's free end.
pub const TIP: [f64; 2] = [0.6, 0.2];

/// The cylinder, and the angle at which the top of the bar meets it.
fn cylinder(store: &mut Store) -> (Circle, f64) {
    (Circle::new(store, [0.2, 0.2], 0.05), 0.2f64.asin())
}

/// The bar, as a row of macro elements. Its boundaries are `root` and `wet`.
pub fn bar(store: &mut Store) -> Domain {
    let (mut domain, (circle, angle)) = (Domain::new(2), cylinder(store));
    let root = domain.curve(circle, [-angle, angle]);
    let mut sections = vec![root];
    sections.extend((1..=10).map(|k| [0.19, 0.21].map(|y| domain.corner([0.25 + 0.035 * f64::from(k), y]))));
    for pair in sections.windows(2) {
        domain.element([pair[0][0], pair[1][0], pair[1][1], pair[0][1]]);
    }
    let (below, above) =
        (sections.iter().map(|section| section[0]), sections.iter().map(|section| section[1]));
    domain.boundary("root", root).boundary("wet", below).boundary("wet", sections[10]).boundary("wet", above);
    domain
}

/// The channel around both. Its boundaries are `inlet`, `outlet`, `wall`, `cylinder` and `bar`.
pub fn channel(store: &mut Store) -> Domain {
    let (mut domain, (circle, angle)) = (Domain::new(2), cylinder(store));
    let arc = domain.curve(
        circle,
        [angle, 1.5 * FRAC_PI_4, 3.0 * FRAC_PI_4, 5.0 * FRAC_PI_4, 6.5 * FRAC_PI_4, TAU - angle],
    );
    let mut row = |y: f64, first| {
        let mut corners = vec![first];
        corners.extend([0.42, 0.6, 0.8, 1.3, 2.5].map(|x| domain.corner([x, y])));
        corners
    };
    let (above, below) = (row(0.21, arc[0]), row(0.19, arc[5]));
    let [floor, roof] =
        [0.0, HEIGHT].map(|y| [0.0, 0.22, 0.32, 0.45, 0.6, 0.8, 1.3, 2.5].map(|x| domain.corner([x, y])));
    domain
        .element([arc[0], roof[2], roof[1], arc[1]])
        .element([arc[1], roof[1], roof[0], arc[2]])
        .element([arc[2], roof[0], floor[0], arc[3]])
        .element([arc[3], floor[0], floor[1], arc[4]])
        .element([arc[4], floor[1], floor[2], arc[5]]);
    for k in 0..5 {
        domain.element([above[k], above[k + 1], roof[k + 3], roof[k + 2]]).element([
            floor[k + 2],
            floor[k + 3],
            below[k + 1],
            below[k],
        ]);
        if k >= 2 {
            domain.element([below[k], below[k + 1], above[k + 1], above[k]]);
        }
    }
    domain
        .boundary("inlet", [floor[0], roof[0]])
        .boundary("outlet", [floor[7], below[5], above[5], roof[7]])
        .boundary("wall", floor)
        .boundary("wall", roof)
        .boundary("cylinder", arc)
        .boundary("bar", [&below[..3], &above[..3]].concat());
    domain
}

/// Adds the displacement of the bar's tip.
pub fn with_tip(row: Row, bar: MeshView) -> Outcome<Row> {
    let tip = bar.probe(&TIP)?;
    Ok(row.with("tip_x", tip.value(0) - TIP[0]).with("tip_y", tip.value(1) - TIP[1]))
}

/// The same in a run, which also notes the tip's height and adds its last period.
pub fn with_swing(row: Row, bar: MeshView, swing: &mut Swing) -> Outcome<Row> {
    swing.push(bar.store().clock().time(), bar.probe(&TIP)?.value(1) - TIP[1]);
    Ok(swing.with_results(with_tip(row, bar)?))
}
