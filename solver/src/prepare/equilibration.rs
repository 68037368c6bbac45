//! Scaling the rows and the columns of a stored matrix, where the problem allows it, so that no method's rate and no
//! cut-off depends on their units.

use crate::Array;
use crate::function::{Cone, Conic};
use crate::linalg::equilibration::{Entrywise, Factors, Lines, equilibrate};
use crate::linalg::{Scalar, vector};
use crate::operator::{Layout, Operator, Shared, for_each_entry};
use crate::prepare::{arrays, congruence};

/// Rows or columns are scaled only if their factors spread this widely. Less does little harm, and the user's own norm
/// is then kept.
const UNEVEN: f64 = 64.0;
/// A matrix with more entries is searched for uneven rows only if `y` suggests them: it takes some ten passes.
const ALWAYS_SEARCHED: usize = 1 << 18;

struct Moduli<'a, T>(&'a dyn Operator<T>);

impl<T: Scalar> Moduli<'_, T> {
    fn is_dense(&self) -> bool {
        self.0.layout() == Layout::Dense && !T::COMPLEX
    }
}

impl<T: Scalar> Entrywise for Moduli<'_, T> {
    fn for_each_entry(&self, mut visit: impl FnMut(usize, usize, f64)) {
        if !self.is_dense() {
            for_each_entry(self.0, 0..self.0.shape().1, |i, j, value| visit(i, j, value.modulus()));
        }
    }

    #[inline(always)]
    fn for_each_run(&self, mut visit: impl FnMut(usize, usize, f64, &[f64])) {
        let mut column = vector::zeros(self.0.shape().0);
        for j in (0..self.0.shape().1).take_while(|_| self.is_dense()) {
            self.0.column(j, &mut column);
            visit(1, j, 1.0, vector::reals(&column));
        }
    }
}

/// `max/min` of the nonzero `sizes`.
fn spread(sizes: &[f64]) -> f64 {
    vector::norm_max(sizes) / sizes.iter().copied().filter(|&size| size > 0.0).fold(f64::INFINITY, f64::min)
}

/// Factors for the rows of the constraint `Ax = y` that even them out, if they need it. Their median is 1.
pub fn row_factors<T: Scalar>(a: &dyn Operator<T>, y: &[T]) -> Option<Vec<f64>> {
    let ((m, n), y) = (a.shape(), Vec::from_iter(y.iter().map(|y| y.modulus())));
    // The least of m values of one distribution is about 1/m of the largest.
    let is_suspect = a.cost() <= ALWAYS_SEARCHED || spread(&y) > UNEVEN * UNEVEN * m as f64 || y.contains(&0.0);
    if a.layout() == Layout::Implicit || !is_suspect {
        return None;
    }
    let [rows, _] = equilibrate(
        &Moduli(a),
        [Lines { border: &y, tied: Vec::new() }, Lines { border: &vec![0.0; n], tied: Vec::new() }],
    );
    let median = *rows.lines.clone().select_nth_unstable_by(m / 2, f64::total_cmp).1;
    (spread(&rows.lines) > UNEVEN).then(|| vector::scaled(1.0 / median, &rows.lines))
}

/// Factors that give the columns about the length of the longest, if they need it.
pub fn column_factors<T: Scalar>(a: &dyn Operator<T>) -> Option<Vec<f64>> {
    let lengths = Some(a).filter(|a| a.layout() != Layout::Implicit)?.column_lengths();
    let longest = vector::norm_max(&lengths);
    let factor = |&length: &f64| if length > 0.0 { vector::power_of_two(longest / length) } else { 1.0 };
    (spread(&lengths) > UNEVEN).then(|| lengths.iter().map(factor).collect())
}

/// A conic programme's matrix, with rows and columns of about length 1.
pub struct Equilibrated {
    pub a: Shared<f64>,
    pub rows: Vec<f64>,
    /// The same throughout a second-order cone, and a congruence in a semidefinite one: any other would bend it.
    pub columns: Vec<f64>,
}

pub fn equilibrate_conic(a: &Array, b: &[f64], conic: &Conic) -> Equilibrated {
    let is_tied = |cone: &Cone| matches!(cone, Cone::SecondOrder(_) | Cone::Semidefinite(_));
    let tied = conic.runs().filter(|(cone, _)| is_tied(cone)).map(|(_, run)| run).collect();
    let storage = arrays::storage::<f64>(a);
    let scaled = |rows: &[f64], columns: &[f64]| {
        let values = storage.triplets(b.len()).map(|(i, j, value)| rows[i] * value * columns[j]).collect();
        arrays::operator_in_units::<f64>(&Array::new(a.shape().to_vec(), storage.with_values(values).into()), 1.0)
    };
    let (units, mut cost) = (congruence::factors(storage.triplets(b.len()), b, conic), conic.cost.to_vec());
    units.iter().for_each(|units| vector::scale_each(units, &mut cost));
    let even =
        units.as_ref().map_or_else(|| arrays::operator_in_units(a, 1.0), |units| scaled(&vec![1.0; b.len()], units));
    let sides = [Lines { border: b, tied: Vec::new() }, Lines { border: &cost, tied }];
    let [Factors { lines: rows, .. }, Factors { lines: mut columns, .. }] = equilibrate(&Moduli(&*even), sides);
    units.iter().for_each(|units| vector::scale_each(units, &mut columns));
    Equilibrated { a: scaled(&rows, &columns), rows, columns }
}
