//! The size of each equation of `Ax = b` in its own units, against which its violation is measured.

use crate::certificate::Model;
use crate::function::Class;
use crate::linalg::vector::ratio;
use crate::linalg::{Scalar, vector};
use crate::operator::{Layout, for_each_entry};

/// An equation with a right-hand side may miss it by the tolerance, or its terms by this share of the tolerance.
const OF_TERMS: f64 = 1e-4;
/// One with none is measured against its terms, or where those all vanish against this share of its natural size.
pub const OF_NATURAL: f64 = 1e-6;
/// How many equations a natural size is passed through.
const MOST_LINKS: usize = 20;

/// `(row, column, |a|)`.
pub type Magnitudes = [(usize, usize, f64)];

/// The sizes that `b` gives to the rows and the unknowns: an unknown has the least value at which it alone would fill
/// some row, and a row with `bᵢ = 0` the least of its terms at those values. They are 0 where `b` does not reach.
pub struct Natural {
    pub rows: Vec<f64>,
    pub unknowns: Vec<f64>,
}

impl Natural {
    pub fn new(a: &Magnitudes, b: &[f64], width: usize) -> Self {
        let (mut rows, mut unknowns) = (b.to_vec(), vec![0.0; width]);
        let spread = |to: &mut Vec<f64>, offers: &mut dyn Iterator<Item = (usize, f64)>| {
            let (known, mut has_grown) = (to.clone(), false);
            for (k, size) in offers.filter(|&(k, size)| known[k] == 0.0 && size > 0.0) {
                (to[k], has_grown) = (if to[k] == 0.0 { size } else { size.min(to[k]) }, true);
            }
            has_grown
        };
        for _ in 0..MOST_LINKS {
            spread(&mut unknowns, &mut a.iter().map(|&(i, j, a)| (j, rows[i] / a)));
            if !spread(&mut rows, &mut a.iter().map(|&(i, j, a)| (i, a * unknowns[j]))) {
                break;
            }
        }
        Self { rows, unknowns }
    }
}

/// The size of a row whose right-hand side has the size `b`, and whose terms add up to `terms` in size.
pub fn row_size(b: f64, terms: f64, natural: f64) -> f64 {
    if b > 0.0 { b.max(OF_TERMS * terms) } else { terms.max(OF_NATURAL * natural) }
}

impl<T: Scalar> Model<T> {
    /// Whether the loss is a constraint on each row by itself. The rows of an operator all have one unit.
    pub fn has_rows(&self) -> bool {
        let is_rowwise = match self.loss.class() {
            Class::Ball(ball) => ball.radius == 0.0,
            Class::Sparsity(loss) => loss.nonnegative,
            Class::Bounds => true,
            _ => false,
        };
        is_rowwise && self.a.layout() != Layout::Implicit
    }

    /// The largest violation of one row of a constraint that holds row by row, over `|yᵢ| + Σⱼ|aᵢⱼxⱼ|`: the backward
    /// error of Oettli and Prager.
    pub fn worst_row(&self, x: &[T], residual: &[T]) -> f64 {
        let mut nearest = residual.to_vec();
        self.loss.prox(&mut nearest, 0.0);
        let b = Vec::from_iter(self.y.iter().zip(&nearest).map(|(y, z)| y.modulus() + z.modulus()));
        let mut sizes = b.clone();
        for_each_entry(&*self.a, vector::support(x), |i, j, a| sizes[i] += a.modulus() * x[j].modulus());
        if (0..b.len()).any(|i| b[i] == 0.0 && residual[i] != nearest[i]) {
            let mut magnitudes = Vec::new();
            for_each_entry(&*self.a, 0..x.len(), |i, j, a| magnitudes.push((i, j, a.modulus())));
            let natural = Natural::new(&magnitudes, &b, x.len());
            sizes.iter_mut().zip(natural.rows).for_each(|(size, natural)| *size = size.max(OF_NATURAL * natural));
        }
        (0..b.len()).map(|i| ratio((residual[i] - nearest[i]).modulus(), sizes[i])).fold(0.0, f64::max)
    }
}
