//! Scaling the rows and columns of a conic programme, so that no slack or equation is lost to its units.

use crate::Array;
use crate::function::Cone;
use crate::linalg::vector;
use crate::prepare::arrays;

const ROUNDS: usize = 4;

/// `diag(rows)·A·diag(columns)`, with rows of length 1 and columns of about equal length.
pub struct Equilibrated {
    pub a: Array,
    pub rows: Vec<f64>,
    /// The same throughout a second-order or semidefinite cone, which any other scaling would bend.
    pub columns: Vec<f64>,
}

pub fn equilibrate(a: &Array, cones: &[Cone]) -> Equilibrated {
    let (storage, (m, n)) = (arrays::storage::<f64>(a), a.matrix_shape());
    let (mut rows, mut columns) = (vec![1.0 / arrays::unit_of(storage.values()); m], vec![1.0; n]);
    for round in 0..=2 * ROUNDS {
        let (on_rows, mut squares) = (round % 2 == 0, vec![0.0; m.max(n)]);
        storage
            .triplets(m)
            .for_each(|(i, j, value)| squares[if on_rows { i } else { j }] += (rows[i] * value * columns[j]).powi(2));
        if !on_rows {
            let mut rest = &mut squares[..];
            for cone in cones {
                let own = vector::split_off(&mut rest, cone.size());
                if matches!(cone, Cone::SecondOrder(_) | Cone::Semidefinite(_)) {
                    let longest = own.iter().copied().fold(0.0, f64::max);
                    own.fill(longest);
                }
            }
        }
        let factors = if on_rows { &mut rows } else { &mut columns };
        factors
            .iter_mut()
            .zip(squares)
            .filter(|(_, square)| square.is_normal())
            .for_each(|(factor, square)| *factor /= square.sqrt());
    }
    let mut values = Vec::with_capacity(a.stored());
    storage.triplets(m).for_each(|(i, j, value)| values.push(rows[i] * value * columns[j]));
    Equilibrated { a: Array::new(a.shape().to_vec(), storage.with_values(values.into()).into()), rows, columns }
}
