use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};

use faer::Mat;

use super::cholesky::Cholesky;
use super::matrix::{self, adjoint, plain, view};
use super::partial_svd::{Thresholder, singular_values, stored};
use super::svd::{Svd, interruptibly, orthonormalise};
use super::{Scalar, spectral_norm, vector};
use crate::Status;
use crate::data::C64;
use crate::stop::{Halt, Stop};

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

/// A 300 × 280 matrix by columns, and its decomposition.
fn with_singular_values(s: Vec<f64>) -> (Vec<f64>, Svd<f64>) {
    let [u, v] = [300, 280].map(|rows| orthonormalise(view(&vector::random(rows * s.len(), rows as u64), rows)));
    let (svd, mut entries) = (Svd { u, s, v }, vec![0.0; 300 * 280]);
    svd.expand(&mut entries);
    (entries, svd)
}

#[test]
fn the_spectral_bound_is_never_low_whatever_the_hint() {
    let cluster = (0..20).map(|k| 1.0 - 1e-7 * f64::from(k));
    let (entries, svd) = with_singular_values(cluster.chain((0..200).map(|k| 0.9 - 0.004 * f64::from(k))).collect());
    let bound = |first, count, steps| {
        spectral_norm::upper_bound(&stored(&entries, 300), svd.v.subcols(first, count), 1e-9, steps, &Stop::default())
            .unwrap()
    };
    assert!((1.0..1.0 + 1e-8).contains(&bound(0, 20, 100)));
    for (first, count, steps) in [(0, 0, 3), (0, 0, 200), (1, 19, 10), (1, 19, 200), (30, 10, 50)] {
        assert!(bound(first, count, steps) >= 1.0, "{first} {count} {steps}");
    }
}

#[test]
fn thresholding_widens_its_block_until_it_has_every_value() {
    let (entries, svd) =
        with_singular_values((0..100).map(|k| if k < 40 { 5.0 + 0.1 * f64::from(40 - k) } else { 0.5 }).collect());
    let (mut thresholder, mut got) = (Thresholder::new(280, true), Svd::zero(300, 280));
    for _ in 0..4 {
        let shrink = |s: &mut [f64]| s.iter_mut().for_each(|s| *s = s.shrink(1.0));
        got = thresholder.apply(&stored(&entries, 300), got.v.as_ref(), &shrink, &Stop::default()).unwrap();
        assert_eq!(got.s.len(), 40);
    }
    assert!(got.s.iter().zip(&svd.s).all(|(got, want)| (got + 1.0 - want).abs() < 1e-9));
}

#[test]
fn singular_values_are_whole_whether_or_not_the_rank_is_guessed() {
    for (rank, guess) in [(10, 10), (10, 0), (100, 10), (10, 200)] {
        let (entries, svd) = with_singular_values((0..rank).map(|k| 0.8f64.powi(k)).collect());
        let total: f64 = singular_values(&entries, 300, guess).iter().sum();
        assert!((total / svd.s.iter().sum::<f64>() - 1.0).abs() < 1e-12, "{rank} {guess}");
    }
}

#[test]
fn long_vectors_give_the_same_sums_and_entries_by_pieces() {
    let length = (1 << 21) + 77;
    let (x, mut y) = (Vec::from_iter((0..length).map(|k| f64::from(k % 7))), vec![1.0; length as usize]);
    let exact = |term: fn(f64) -> f64| x.iter().map(|&x| term(x)).sum::<f64>();
    assert_eq!([vector::inner(&x, &y), vector::distance_squared(&x, &y)], [exact(|x| x), exact(|x| (x - 1.0).powi(2))]);
    let mut out = vector::zeros(x.len());
    vector::add_scaled(2.0, &x, &mut y);
    vector::combine(-2.0, &x, 1.0, &y, &mut out);
    assert!(out.iter().all(|&value| value == 1.0));
}

#[test]
fn a_halt_does_not_wait_for_a_long_decomposition() {
    let (a, flag) = (Mat::<f64>::zeros(600, 600), Arc::new(AtomicBool::new(false)));
    let stop = Stop { cancel: Some(flag.clone()), ..Stop::default() };
    assert_eq!(interruptibly(a.as_ref(), &stop, |a| a.shape()).ok(), Some((600, 600)));

    // This work cannot end until the wait for it has.
    let (release, held) = mpsc::channel::<()>();
    let outcome = interruptibly(a.as_ref(), &stop, move |_| {
        flag.store(true, Ordering::Relaxed);
        held.recv().is_ok()
    });
    assert!(matches!(outcome, Err(Halt(Status::Cancelled))));
    drop(release);
}

#[test]
fn a_halt_unwinds_from_the_kernels_under_a_function() {
    let (a, flag) = (Mat::<f64>::identity(600, 600), Arc::new(AtomicBool::new(true)));
    let stop = Stop { cancel: Some(flag), ..Stop::default() };
    let kernels: [&dyn Fn(); 4] = [
        &|| drop(Svd::of(a.as_ref())),
        &|| drop(super::svd::eigen(&a, true)),
        &|| drop(super::matrix::gram(a.as_ref(), false)),
        &|| drop(singular_values(&vector::random::<f64>(600 * 600, 1), 600, 600)),
    ];
    for kernel in kernels {
        let outcome = stop.enclose(|| {
            kernel();
            Ok(())
        });
        assert_eq!(outcome, Err(Halt(Status::Cancelled)));
    }
    // The stop does not outlast its enclosure.
    assert_eq!(super::matrix::gram(a.as_ref(), false), a);
}

#[test]
fn the_elementary_functions_agree_with_the_standard_library() {
    use super::elementary::{exp, exp_m1, ln, ln_1p};
    let edges =
        [0.0, 1.0, -1.0, 709.7, 710.0, -740.0, -750.0, 5e-324, f64::MAX, f64::INFINITY, -f64::INFINITY, f64::NAN];
    let sizes = [1e-300, 1e-17, 1e-8, 0.1, 1.0, 30.0, 700.0, 1e300];
    let points = sizes.into_iter().flat_map(|size| vector::scaled(size, &vector::random::<f64>(5000, 1)));
    for x in points.chain(edges) {
        for (ours, theirs) in [(exp(x), x.exp()), (exp_m1(x), x.exp_m1()), (ln(x), x.ln()), (ln_1p(x), x.ln_1p())] {
            let is_near = theirs.is_finite() && (ours - theirs).abs() <= 4.0 * f64::EPSILON * theirs.abs() + 5e-324;
            assert!(is_near || ours == theirs || (ours.is_nan() && theirs.is_nan()), "{x}: {ours} for {theirs}");
        }
    }
}
