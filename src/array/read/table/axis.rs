//! Whether a first row of numbers is the axis along which the other rows were measured, such as wavelengths.

use super::cell::{Kind, kind, real};
use super::sample::Sample;

#[derive(PartialEq)]
pub(super) enum Likeness {
    None,
    Possible,
    Evident,
}

/// This many numbers are hardly ever in order by chance.
const LONG: usize = 8;
/// This many rows show the range of a column.
const TALL: usize = 5;
/// A number stands out if it is this many times its column's range away from that range.
const FAR: f64 = 3.0;

impl Sample<'_> {
    pub fn likeness_to_an_axis(&self, top: usize) -> Likeness {
        let (row, below) = (self.rows[top], top + 1..self.rows.len());
        let named = self.numeric.iter().filter_map(|&column| Some((column, real(row.cell(column))?)));
        let (columns, names): (Vec<_>, Vec<_>) = named.unzip();
        if names.len() < 3 || below.is_empty() || !is_monotone(&names) {
            return Likeness::None;
        }
        let stands_out = |(column, name): &(&usize, &f64)| {
            let values = self.column(**column, top + 1).filter_map(real);
            let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
            low < high && (**name - high).max(low - **name) > FAR * (high - low)
        };
        let is_unlike = 4 * columns.iter().zip(&names).filter(stands_out).count() > 3 * names.len();
        let has_label = kind(row.cell(self.live.start)) != Kind::Number;
        let values =
            |i: usize| columns.iter().filter_map(|&column| real(self.rows[i].cell(column))).collect::<Vec<_>>();
        // Counts may be as large as their wavelengths, but do not rise in even steps. A Toeplitz matrix may.
        let is_only_ruler = || {
            is_ruler(&names)
                && !below.clone().any(|i| is_ruler(&values(i)))
                && !values(top + 1).ends_with(&names[..names.len() - 1])
        };
        match names.len() >= LONG {
            is_long if is_unlike && below.len() >= TALL && (is_long || has_label) => Likeness::Evident,
            is_long if is_unlike || (is_long && is_only_ruler()) => Likeness::Possible,
            _ => Likeness::None,
        }
    }
}

fn is_monotone(values: &[f64]) -> bool {
    values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b)
}

/// Whether the steps are nearly even, as those of a spectrometer are.
fn is_ruler(values: &[f64]) -> bool {
    let steps = || values.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    is_monotone(values) && steps().fold(0.0, f64::max) <= 2.0 * steps().fold(f64::MAX, f64::min)
}
