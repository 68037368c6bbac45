//! The weighted means and spreads of some rows, from which the whole problem is standardised.

use serde::{Deserialize, Serialize};

use crate::function::family::Family;
use crate::linalg::vector;
use crate::operator::{CONSTANT, Design, Shared};
use crate::prepare::generalised::Likelihood;
use crate::prepare::regression::Regression;
use crate::prepare::standardisation::Standardisation;

/// In the user's units.
#[derive(Serialize, Deserialize)]
pub struct Moments {
    pub weight: f64,
    /// A power of two near the size of the entries.
    unit: f64,
    /// The mean of each class's observations, and then that of each class's offsets.
    outcome: Vec<f64>,
    /// Empty unless they were asked for.
    columns: Vec<Column>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Column {
    mean: f64,
    deviation: f64,
    /// Whether every entry is stored, so that centring costs nothing.
    is_full: bool,
}

impl Moments {
    /// Of the rows `unit·a`. Some of `weights` must be positive.
    pub fn of(
        (a, unit): (&Shared<f64>, f64),
        family: &dyn Family,
        offset: &[f64],
        weights: &[f64],
        of_columns: bool,
    ) -> Self {
        let (m, n, weight) = (weights.len(), a.shape().1, vector::sum(weights));
        let shares = vector::scaled(1.0 / weight, weights);
        let observed = family.means(offset).map_or_else(|| vec![0.0; offset.len()], |(observed, _)| observed);
        // Divided last, so that the mean of a class that every row has is exactly 1.
        let mean = |values: &[f64]| {
            weights.iter().zip(values).map(|(weight, value)| weight * value).sum::<f64>() / weights.iter().sum::<f64>()
        };
        let outcome = observed.chunks_exact(m).chain(offset.chunks_exact(m)).map(mean).collect();
        let mut columns = Vec::new();
        if of_columns {
            let (means, mut design) = (a.adjoint_of(&shares), Design::new(a.clone(), Some(weights), true));
            design.measure_columns(true);
            columns.extend((0..n).zip(design.column_factors()).map(|(j, &factor)| Column {
                mean: unit * means[j],
                deviation: if factor > 0.0 { unit / factor } else { 0.0 },
                is_full: a.cost_at(&[j]) >= m,
            }));
        }
        Self { weight, unit, outcome, columns }
    }

    /// Chan, Golub and LeVeque, "Updating formulae and a pairwise algorithm for computing sample variances" (1979).
    pub fn merged(mut self, other: Self) -> Self {
        let weight = self.weight + other.weight;
        let (own, new) = (self.weight / weight, other.weight / weight);
        self.outcome.iter_mut().zip(other.outcome).for_each(|(mean, other)| *mean += new * (other - *mean));
        for (column, other) in self.columns.iter_mut().zip(other.columns) {
            let shift = other.mean - column.mean;
            let within = (own.sqrt() * column.deviation).hypot(new.sqrt() * other.deviation);
            *column = Column {
                mean: column.mean + new * shift,
                deviation: within.hypot((own * new).sqrt() * shift),
                is_full: column.is_full && other.is_full,
            };
        }
        Self { weight, unit: self.unit.max(other.unit), ..self }
    }

    pub fn standardisation(&self, n: usize, family: &dyn Family, options: &Regression) -> Standardisation {
        let (mut means, mut factors, a_unit) = (vec![0.0; n], vec![1.0; n], self.unit);
        for (j, column) in self.columns.iter().enumerate() {
            let size = column.mean.hypot(column.deviation);
            let spread = if options.intercept { column.deviation } else { size };
            means[j] = if options.intercept && column.is_full { column.mean / a_unit } else { 0.0 };
            factors[j] = match spread > CONSTANT * size {
                true if options.standardize => a_unit / spread,
                is_live => f64::from(is_live),
            };
        }
        let (observed, offsets) = self.outcome.split_at(family.classes());
        let guess = |(&mean, offset): (&f64, &f64)| if options.intercept { family.link(mean) - offset } else { 0.0 };
        let guess = observed.iter().zip(offsets).map(guess).collect();
        Standardisation { a_unit, means, factors, constants: Likelihood::constants(options), guess }
    }

    /// The mean square of the solver's column of each coefficient. The columns must have been measured.
    pub fn mean_squares(&self, units: &Standardisation) -> Vec<f64> {
        let of_column = |j: usize| {
            let Column { mean, deviation, .. } = self.columns[j];
            (units.factors[j] * (mean / units.a_unit - units.means[j]).hypot(deviation / units.a_unit)).powi(2)
        };
        (0..units.width()).map(|at| units.column_of(at).map_or(1.0, of_column)).collect()
    }
}
