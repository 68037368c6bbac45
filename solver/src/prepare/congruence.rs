//! Units for the rows and columns of a semidefinite variable. `X = DX̂D` keeps the cone for any diagonal `D > 0`.
//!
//! As in Curtis and Reid's scaling, `δ = log D` and a shift `r` for each equation minimise `Σ (log|a| + r + δₖ + δₗ)²`
//! over the coefficients `a` of each `Xₖₗ`. The cost counts as one more equation, and `b` as a coefficient with no `δ`.

use crate::function::{Cone, Conic};

/// The rounds end once no unit changes by more than this many octaves, or after `MOST_ROUNDS`.
const SETTLED: f64 = 0.05;
const MOST_ROUNDS: usize = 50;
/// Units are taken out of a cone only if they span more than this many octaves. Less does no harm.
const UNEVEN: f64 = 6.0;
/// They must also leave less than this share of the squares, or they have only fitted entries that are rounding.
const MOST_LEFT: f64 = 0.25;

struct Coefficient {
    row: usize,
    /// `k` and `l`, among the indices of all cones.
    pair: Option<[usize; 2]>,
    octaves: f64,
}

/// What each coefficient has left under the units `δ`, and the best shift of its equation.
fn residuals(coefficients: &[Coefficient], rows: usize, units: &[f64]) -> Vec<f64> {
    let scaled = |a: &Coefficient| a.octaves + a.pair.map_or(0.0, |[k, l]| units[k] + units[l]);
    let mut sums = vec![(0.0, 0.0); rows];
    coefficients.iter().for_each(|a| sums[a.row] = (sums[a.row].0 + scaled(a), sums[a.row].1 + 1.0));
    coefficients.iter().map(|a| scaled(a) - sums[a.row].0 / sums[a.row].1).collect()
}

/// The factor `DₖDₗ` of each entry of `x`, a power of two. `None` if all would be 1.
pub fn factors(a: impl Iterator<Item = (usize, usize, f64)>, b: &[f64], conic: &Conic) -> Option<Vec<f64>> {
    let (mut pairs, mut ends) = (Vec::new(), vec![0]);
    for &cone in conic.cones.iter() {
        let Cone::Semidefinite(order) = cone else {
            pairs.extend(std::iter::repeat_n(None, cone.size()));
            continue;
        };
        let first = ends[ends.len() - 1];
        pairs.extend((first..first + order).flat_map(|l| (l..first + order).map(move |k| Some([k, l]))));
        ends.push(first + order);
    }
    let count = ends.last().copied().filter(|&count| count > 0)?;
    let of_cost = conic.cost.iter().enumerate().map(|(j, &value)| (b.len(), j, value));
    let of_x = a.chain(of_cost).filter_map(|(row, j, value)| Some((row, Some(pairs[j]?), value)));
    let all = of_x.chain(b.iter().enumerate().map(|(row, &value)| (row, None, value))).filter(|entry| entry.2 != 0.0);
    let coefficients =
        Vec::from_iter(all.map(|(row, pair, value)| Coefficient { row, pair, octaves: value.abs().log2() }));

    let (mut units, rows) = (vec![0.0; count], b.len() + 1);
    for _ in 0..MOST_ROUNDS {
        let mut sums = vec![(0.0, 0.0f64); count];
        for (a, left) in coefficients.iter().zip(residuals(&coefficients, rows, &units)) {
            a.pair.into_iter().flatten().for_each(|k| sums[k] = (sums[k].0 + left, sums[k].1 + 2.0));
        }
        let changes = sums.iter().map(|(sum, weight)| sum / weight.max(1.0));
        units.iter_mut().zip(changes.clone()).for_each(|(unit, change)| *unit -= change);
        if changes.map(f64::abs).fold(0.0, f64::max) <= SETTLED {
            break;
        }
    }
    // A cone's own size is no concern here, so the units are judged beside their mean.
    let (mut means, mut kept) = (units.clone(), vec![0.0; count]);
    for cone in ends.windows(2).map(|ends| ends[0]..ends[1]) {
        let (own, mean) = (&units[cone.clone()], units[cone.clone()].iter().sum::<f64>() / cone.len() as f64);
        means[cone.clone()].fill(mean);
        if own.iter().copied().fold(mean, f64::max) - own.iter().copied().fold(mean, f64::min) > UNEVEN {
            kept[cone].iter_mut().zip(own).for_each(|(kept, unit)| *kept = (unit - mean).round());
        }
    }
    let squares = |units: &[f64]| residuals(&coefficients, rows, units).iter().map(|left| left * left).sum::<f64>();
    (kept.iter().any(|&unit| unit != 0.0) && squares(&units) < MOST_LEFT * squares(&means))
        .then(|| pairs.iter().map(|pair| pair.map_or(1.0, |[k, l]| (kept[k] + kept[l]).exp2())).collect())
}
