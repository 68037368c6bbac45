use faer::Mat;

use super::cholesky::Cholesky;
use super::matrix::{self, adjoint, plain, view};
use super::svd::Svd;
use super::{Scalar, vector};
use crate::solver::data::C64;
use crate::solver::stop::Stop;

#[test]
fn a_cholesky_factor_follows_additions_and_removals_and_skips_dependent_columns() {
    let mut columns = vector::random::<C64>(160 * 150, 1);
    columns.copy_within(0..160, 160 * 70);
    let gram = matrix::product(adjoint(view(&columns, 160)), plain(view(&columns, 160)));
    let (mut factor, entry) = (Cholesky::new(), |i, j| gram[(i, j)]);
    assert_eq!(factor.extend(&Vec::from_iter(0..140), entry, &Stop::default()).unwrap(), [70]);
    [0, 137, 50, 50].into_iter().for_each(|position| factor.remove(position));
    assert!(factor.push(145, entry) && factor.push(70, entry) && !factor.push(0, entry));

    let (members, b) = (factor.members(), vector::random::<C64>(factor.members().len(), 2));
    let mut x = b.clone();
    factor.solve(&mut x);
    let product: Vec<C64> =
        members.iter().map(|&i| members.iter().zip(&x).map(|(&j, x)| entry(i, j) * x).sum()).collect();
    assert!(vector::distance_squared(&product, &b) < 1e-20);
}

#[test]
fn the_svd_of_a_matrix_of_ones_is_right() {
    for (m, n) in (2..=30).flat_map(|m| (2..=30).map(move |n| (m, n))) {
        let s = Svd::of(Mat::full(m, n, 1.0).as_ref()).s;
        assert!((s[0] - ((m * n) as f64).sqrt()).abs() < 1e-12 && s[1] < 1e-12, "{m} × {n}");
    }
}

#[test]
fn the_fallback_svd_agrees_with_the_usual_one() {
    for (m, n) in [(9, 5), (4, 7)] {
        let entries = vector::random::<C64>(m * n, 3);
        let Svd { u, s, v } = Svd::by_rotations(view(&entries, m));
        assert!(vector::distance_squared(&s, &Svd::of(view(&entries, m)).s) < 1e-24);
        let rebuilt = |k: usize| (0..s.len()).map(|r| u[(k % m, r)].times(s[r]) * v[(k / m, r)].conj()).sum();
        assert!(vector::distance_squared(&(0..m * n).map(rebuilt).collect::<Vec<C64>>(), &entries) < 1e-24);
    }
}
