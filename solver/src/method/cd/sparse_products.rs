//! New columns of the Gram matrix of a sparse `A`.

use faer::MatMut;

use crate::linalg::matrix::view;
use crate::linalg::{Scalar, parallel, vector};
use crate::operator::{Operator, along};

/// Sorting the entries by row costs about this many passes over them.
const SORTING: usize = 8;
/// Centring a product afterwards loses digits if it leaves less than this share of a column's squared length.
const LEAST_LEFT: f64 = 0.1;

/// Writes `A[:, all]ᴴ·A[:, all[first..]]`.
pub fn sparse_products<T: Scalar>(a: &dyn Operator<T>, all: &[usize], first: usize, mut out: MatMut<T>) {
    let products = (all.len() - first > SORTING).then(|| by_rows(a, all, first)).flatten();
    out.copy_from(view(&products.unwrap_or_else(|| by_columns(a, all, first)), all.len()));
}

/// With one column in full at a time, and a pass over the others for each.
fn by_columns<T: Scalar>(a: &dyn Operator<T>, all: &[usize], first: usize) -> Vec<T> {
    let m = a.shape().0;
    let threads = parallel::threads((all.len() - first) * (m + a.cost_at(all)));
    let products = parallel::map(threads, all[first..].iter(), |&j| {
        let (mut column, mut products) = (vector::zeros(m), vector::zeros(all.len()));
        a.column(j, &mut column);
        a.adjoint_at(&column, all, &mut products);
        products
    });
    products.concat()
}

/// Each entry of a new column meets only those of its own row (Gustavson, 1978). `None` if the columns prove full,
/// or nearly constant.
fn by_rows<T: Scalar>(a: &dyn Operator<T>, all: &[usize], first: usize) -> Option<Vec<T>> {
    let (m, most) = (a.shape().0, a.cost_at(all));
    let (mut ends, mut rows, mut values, mut offsets) = (vec![0], Vec::new(), Vec::new(), Vec::new());
    for &j in all {
        let start = rows.len();
        a.push_entries(j, &mut rows, &mut values);
        let offset = a.centre().map_or(T::ZERO, |q| along(q, &rows[start..], &values[start..]));
        if rows.len() > most || offset.square() > (1.0 - LEAST_LEFT) * vector::norm_squared(&values[start..]) {
            return None;
        }
        ends.push(rows.len());
        offsets.push(offset.conjugate());
    }
    let mut next = vec![0; m + 1];
    rows.iter().for_each(|&i| next[i as usize + 1] += 1);
    (0..m).for_each(|i| next[i + 1] += next[i]);
    let (starts, mut columns, mut conjugates) = (next.clone(), vec![0; rows.len()], vector::zeros(rows.len()));
    let entries = |k: usize| rows[ends[k]..ends[k + 1]].iter().map(|&i| i as usize).zip(&values[ends[k]..]);
    for k in 0..all.len() {
        for (i, value) in entries(k) {
            (columns[next[i]], conjugates[next[i]]) = (k as u32, value.conjugate());
            next[i] += 1;
        }
    }
    let mut products = vector::zeros(all.len() * (all.len() - first));
    let threads = parallel::threads((rows.len() - ends[first]) * (8 + 2 * rows.len() / m));
    parallel::for_each(threads, products.chunks_exact_mut(all.len()).zip(first..), |(out, k)| {
        for (i, &value) in entries(k) {
            vector::sparse_axpy(value, &columns[starts[i]..starts[i + 1]], &conjugates[starts[i]..], out);
        }
        vector::axpy(-offsets[k].conjugate(), &offsets, out);
    });
    Some(products)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::data::{C64, Csc};
    use crate::operator::{Design, Sparse};

    #[test]
    fn rows_and_columns_give_the_same_products_of_centred_complex_columns() {
        let (m, n, values) = (40, 15, vector::random::<C64>(600, 3));
        let entries = (0..m * n).filter(|k| k % 7 < 2 && k / m != 4).map(|k| (k % m, k / m, values[k]));
        let weights = Vec::from_iter((0..m).map(|i| (i % 3) as f64));
        let a = Design::new(Arc::new(Sparse::new(Csc::from_sorted(entries, n), m, 0.5)), Some(&weights), true);
        let all = Vec::from_iter((0..n).rev());

        let (fast, plain) = (by_rows(&a, &all, 3).unwrap(), by_columns(&a, &all, 3));
        assert!(vector::distance_squared(&fast, &plain).sqrt() < 1e-14 * vector::norm(&plain));
    }

    #[test]
    fn a_column_that_centring_nearly_cancels_is_not_taken_by_rows() {
        let stamps = Csc::from_sorted((0..20).map(|i| (i, 0, 1e9 + i as f64)), 1);
        assert!(by_rows(&Design::new(Arc::new(Sparse::new(stamps, 20, 1.0)), None, true), &[0], 0).is_none());
    }
}
