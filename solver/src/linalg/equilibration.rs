//! Factors for the rows and columns of a matrix that take out the units it was written in.
//!
//! Curtis and Reid, "On the automatic scaling of matrices for Gaussian elimination" (1972): the factors that bring the
//! logarithms of the entries nearest 0 give the same matrix whatever its units were. Rounds that divide by the lengths
//! follow, since those are not misled by entries that are only rounding.

use std::ops::Range;

use super::simd::vectorised;
use super::vector;

/// The logarithmic rounds end once no factor changes by more than this many octaves, or after `MOST_ROUNDS`.
const SETTLED: f64 = 0.5;
const MOST_ROUNDS: usize = 30;
const ROUNDS_BY_LENGTH: usize = 2;

/// A matrix that is known by its entries.
pub trait Entrywise {
    /// Those that are in no run.
    fn for_each_entry(&self, visit: impl FnMut(usize, usize, f64));

    /// Calls `visit(side, line, factor, values)` for each row (side 0) or column that begins with `factor·values`.
    fn for_each_run(&self, visit: impl FnMut(usize, usize, f64, &[f64]));
}

/// The rows or the columns of a system `[A, b; cᵀ, 0]`.
pub struct Lines<'a> {
    /// The entry of `b` in each row, or of `c` in each column.
    pub border: &'a [f64],
    /// Runs that must share one factor, as the entries of a cone do.
    pub tied: Vec<Range<usize>>,
}

/// The factors of the rows or the columns, and then one for their border.
pub struct Factors {
    pub lines: Vec<f64>,
    pub border: f64,
}

/// `log₂|value|` to within 0.09, from its bits.
#[inline(always)]
fn octaves(value: f64) -> f64 {
    f64::from((value.abs().to_bits() >> 32) as i32) / f64::from(1 << 20) - 1023.0
}

/// The factors of the rows and of the columns. All are powers of two, so scaling rounds nothing.
pub fn equilibrate(a: &impl Entrywise, sides: [Lines; 2]) -> [Factors; 2] {
    let lengths = sides.each_ref().map(|side| side.border.len());
    // The border of one side is a last line of the other. `sum` adds the terms of each line of one side.
    let sum = |side: usize, across: &[f64], term: fn(f64, f64) -> f64| {
        let mut sums = vec![0.0; lengths[side] + 1];
        sides[side]
            .border
            .iter()
            .zip(&mut sums)
            .for_each(|(&value, sum)| *sum = term(value, across[lengths[1 - side]]));
        sums[lengths[side]] =
            sides[1 - side].border.iter().zip(across).map(|(&value, &other)| term(value, other)).sum();
        sums
    };
    macro_rules! sums {
        ($side:expr, $across:expr, $term:expr) => {{
            let (across, mut sums) = ($across, sum($side, $across, $term));
            match $side {
                0 => a.for_each_entry(|i, j, value| sums[i] += $term(value, across[j])),
                _ => a.for_each_entry(|i, j, value| sums[j] += $term(value, across[i])),
            }
            a.for_each_run(|side, line, factor, values| {
                if side == $side {
                    let terms = [values, &across[..values.len()], values];
                    sums[line] +=
                        vector::sum_terms(terms, &mut [], |value, other, _| [$term(factor * value, other), 0.0]);
                } else {
                    let other = across[line];
                    vectorised!(|_| for (sum, value) in sums.iter_mut().zip(values) {
                        *sum += $term(factor * value, other);
                    });
                }
            });
            sums
        }};
    }
    let pooled = |side: usize, mut sums: Vec<f64>, combine: fn(f64, f64) -> f64| {
        for run in &sides[side].tied {
            let total = sums[run.clone()].iter().copied().fold(0.0, combine);
            sums[run.clone()].fill(total);
        }
        sums
    };

    let mut logs = lengths.map(|length| vec![0.0; length + 1]);
    let count = |value: f64, _: f64| f64::from(value != 0.0);
    let counts = [0, 1].map(|side| pooled(side, sums!(side, &logs[1 - side], count), |a, b| a + b));
    for round in 0..2 * MOST_ROUNDS {
        let (side, mut change) = (round % 2, 0.0f64);
        let term = |value: f64, log: f64| if value == 0.0 { 0.0 } else { octaves(value) + log };
        let sums = pooled(side, sums!(side, &logs[1 - side], term), |a, b| a + b);
        for ((log, sum), count) in logs[side].iter_mut().zip(sums).zip(&counts[side]) {
            let before = std::mem::replace(log, -sum / count.max(1.0));
            change = change.max((*log - before).abs());
        }
        if round > 0 && change <= SETTLED {
            break;
        }
    }

    let mut factors = logs.map(|logs| Vec::from_iter(logs.iter().map(|log| log.round().clamp(-500.0, 500.0).exp2())));
    for side in [1, 0].repeat(ROUNDS_BY_LENGTH) {
        let square = |value: f64, factor: f64| (value * factor) * (value * factor);
        let squares = pooled(side, sums!(side, &factors[1 - side], square), f64::max);
        // The borders keep their factors, so that one huge entry, such as a loose bound, shrinks only its own line.
        for (factor, square) in
            factors[side][..lengths[side]].iter_mut().zip(squares).filter(|(_, sum)| sum.is_normal())
        {
            *factor = (-0.5 * octaves(square)).round().exp2();
        }
    }
    let [mut rows, mut columns] = factors;
    let borders = [columns.pop(), rows.pop()].map(|border| border.unwrap_or(1.0));
    [Factors { lines: rows, border: borders[0] }, Factors { lines: columns, border: borders[1] }]
}
