//! The quadratic model of the loss on a working set, whose Hessian is summed over the blocks.

use faer::Mat;

use super::message::{DualPoint, Expansion, Point};
use super::sums::Sums;
use crate::function::{Function, Sparsity};
use crate::linalg::cholesky::Cholesky;
use crate::linalg::vector;
use crate::method::cd::{summed, working_set};
use crate::stop::{Halt, Stop};

/// The largest working set. A block's term of its Hessian is then 16 MB.
pub const MOST_COLUMNS: usize = 2048;

/// The violation that a solve may leave, as a share of `λ` times the tolerance.
const PRECISION: f64 = 1e-3;

pub struct Quadratic {
    at: Expansion,
    columns: Vec<usize>,
    hessian: Mat<f64>,
}

/// The minimiser of the model plus the penalty.
pub struct Minimiser {
    pub x: Vec<f64>,
    /// The model's gradient there, which meets the penalty's bounds on the working set.
    pub dual: DualPoint,
    /// What the model expects of the correlations on the working set, and `−Hδ`.
    foreseen: Vec<(f64, f64)>,
}

/// The coefficients of a step: those that are not 0, have no penalty, or are near their thresholds.
pub fn choose(x: &[f64], correlation: &[f64], penalty: &Sparsity) -> Vec<usize> {
    let (mut working, _) = working_set(x, correlation, penalty, usize::MAX);
    penalty.free_coordinates(Some(x), correlation, &mut working);
    working.sort_unstable();
    working.dedup();
    if working.len() <= MOST_COLUMNS {
        return working;
    }
    // The groups that are furthest from optimal go first; the others wait for a later step.
    let (within, mut groups) = (penalty.restricted(&working), Vec::new());
    within.for_each_group(working.len(), |members| {
        let members = Vec::from_iter(members.iter().map(|&k| working[k]));
        let is_free = penalty.threshold(members[0]) == 0.0 && penalty.ridge(members[0]) == 0.0;
        groups.push((
            if is_free { f64::INFINITY } else { summed::violation(&members, x, correlation, penalty) },
            members,
        ));
    });
    groups.sort_by(|a, b| b.0.total_cmp(&a.0));
    working.clear();
    for (_, members) in groups {
        if working.is_empty() || working.len() + members.len() <= MOST_COLUMNS {
            working.extend(members);
        }
    }
    working
}

impl Quadratic {
    /// A model with no columns yet.
    pub fn new(x: &[f64], width: f64, damping: f64) -> Self {
        Self { at: Expansion { x: Point::new(x, &[]), width, damping }, columns: Vec::new(), hessian: Mat::zeros(0, 0) }
    }

    pub fn width(&self) -> f64 {
        self.at.width
    }

    pub fn order(&self) -> usize {
        self.columns.len()
    }

    /// Each coefficient of the working set, with its curvature.
    pub fn diagonal(&self) -> impl Iterator<Item = (usize, f64)> {
        self.columns.iter().enumerate().map(|(k, &j)| (j, self.hessian[(k, k)]))
    }

    /// Adds what it lacks of `working`, in one round.
    pub fn cover(&mut self, sums: &Sums, working: &[usize], stop: &Stop) -> Result<(), Halt> {
        let mut is_held = vec![false; sums.units.width()];
        self.columns.iter().for_each(|&j| is_held[j] = true);
        let mut columns = self.columns.clone();
        columns.extend(working.iter().filter(|&&j| !is_held[j]));
        let (columns, first) =
            if columns.len() > MOST_COLUMNS { (working.to_vec(), 0) } else { (columns, self.order()) };
        if columns.len() > first {
            let new = sums.hessian(&self.at, &columns, first, stop)?;
            // Column j of the new ones has j + 1 entries.
            let above = |i: usize, j: usize| match j < first {
                true => self.hessian[(i, j)],
                false => new[(j * (j + 1) - first * (first + 1)) / 2 + i],
            };
            self.hessian = Mat::from_fn(columns.len(), columns.len(), |i, j| above(i.min(j), i.max(j)));
            self.columns = columns;
        }
        Ok(())
    }

    /// `correlation` is minus the loss's gradient at `x`.
    pub fn minimise(
        &self,
        x: &[f64],
        correlation: &[f64],
        penalty: &Sparsity,
        tolerance: f64,
        stop: &Stop,
    ) -> Result<Minimiser, Halt> {
        let Self { columns, hessian, .. } = self;
        let solved = summed::minimise(hessian, columns, (x, correlation), penalty, PRECISION * tolerance, stop)?;
        let mut change = Vec::from_iter(columns.iter().zip(&solved).map(|(&j, new)| new - x[j]));
        let left = |change: &[f64], k: usize| correlation[columns[k]] - vector::inner(hessian.col_as_slice(k), change);

        // The step is rounded to the last digit of x, and the dual point need not be. Its correlations are refined to
        // the subgradient: first those of the free coefficients, which no scaling could mend.
        let (within, mut wanted) = (penalty.restricted(columns), vector::zeros(solved.len()));
        let (mut exact, mut factor) = (Vec::new(), Cholesky::new());
        within.free_coordinates(Some(&solved), &wanted, &mut exact);
        let is_loose = |k: usize| solved[k] != 0.0 && !within.sides(k).contains(&solved[k]);
        exact.extend((0..solved.len()).filter(|&k| is_loose(k) && within.threshold(k) > 0.0 && within.ridge(k) == 0.0));
        Sparsity { l2: 0.0, ..within }.subgradient(&solved, &vector::zeros(solved.len()), &mut wanted);
        factor.extend(&exact, |i, j| hessian[(i, j)], stop)?;
        for _ in 0..2 {
            let mut correction = Vec::from_iter(factor.members().iter().map(|&k| left(&change, k) - wanted[k]));
            factor.solve(&mut correction);
            factor.members().iter().zip(correction).for_each(|(&k, correction)| change[k] += correction);
        }

        let (mut target, mut in_full) = (x.to_vec(), vector::zeros(x.len()));
        for (k, &j) in columns.iter().enumerate() {
            (target[j], in_full[j]) = (solved[k], change[k]);
        }
        let foreseen =
            (0..columns.len()).map(|k| (left(&change, k), left(&change, k) - correlation[columns[k]])).collect();
        let dual = DualPoint {
            x: Point::new(x, &[]),
            change: Point::new(&in_full, &[]),
            hessian: self.at.clone(),
            scale: 1.0,
        };
        Ok(Minimiser { x: target, dual, foreseen })
    }

    /// How far the true `correlation` at the minimiser is from what was foreseen, as a share of the change foreseen.
    pub fn error(&self, minimiser: &Minimiser, correlation: &[f64]) -> f64 {
        let (mut missed, mut whole) = (0.0, 0.0);
        for ((j, curvature), (expected, change)) in
            self.diagonal().zip(&minimiser.foreseen).filter(|((_, h), _)| *h > 0.0)
        {
            missed += (correlation[j] - expected).powi(2) / curvature;
            whole += change * change / curvature;
        }
        vector::ratio(missed, whole).sqrt()
    }
}
