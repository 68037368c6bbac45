use super::*;
use crate::data::C64;

const LENGTH: usize = 12;

fn every_function<T: Scalar>() -> Vec<Shared<T>> {
    let weights: Arc<[f64]> = (0..LENGTH).map(|j| 0.5 + (j % 3) as f64).collect();
    let groups = Arc::new(Groups::from_keys((0..LENGTH).map(|j| j % 3)));
    let mut all: Vec<Shared<T>> = vec![
        Arc::new(Squared),
        Arc::new(Ball { radius: 0.7, reference: 1.0 }),
        Arc::new(Ball { radius: 0.0, reference: 1.0 }),
        Arc::new(L1Ball { radius: 1.5 }),
        Arc::new(Spectral::new((3, 4), Arc::new(Sparsity::l1(0.6)), 1e-12)),
        Arc::new(Spectral::new((4, 3), Arc::new(L1Ball { radius: 1.5 }), 1e-12)),
        Arc::new(SeparableSum::new([(5, Arc::new(Squared) as _), (7, Arc::new(Sparsity::l1(0.4)) as _)])),
        Arc::new(PointwiseBall { radius: 0.4, parts: 3, fields: 2 }),
        Arc::new(PointwiseBall::entrywise(0.4)),
        Arc::new(PointwiseBall { radius: 0.4, parts: 2, fields: 1 }),
        Arc::new(Support::new(Arc::new(PointwiseBall { radius: 0.4, parts: 2, fields: 1 }))),
        Arc::new(Support::new(Arc::new(L1Ball { radius: 1.5 }))),
        Arc::new(Support::new(Arc::new(Ball { radius: 0.7, reference: 0.7 }))),
        Arc::new(Envelope::new(Arc::new(Ball { radius: 0.7, reference: 1.0 }), 3.0)),
        Arc::new(Envelope::new(Arc::new(Sparsity::l1(0.4)), 2.0)),
    ];
    if !T::COMPLEX {
        all.push(Arc::new(Simplex { total: 2.0 }));
        all.push(Arc::new(Logistic { weight: 30.0, signs: [1.0, -1.0].repeat(LENGTH / 2).into() }));
        all.push(Arc::new(Bounds { sides: [[-0.5, 0.1], [0.2, 0.2]].repeat(LENGTH / 2), reference: 1.0 }));
        all.push(Arc::new(Bounds { sides: [[-0.5, f64::INFINITY]].repeat(LENGTH), reference: 1.0 }));
    }
    for options in 0..if T::COMPLEX { 8 } else { 16 } {
        let has = |bit: usize| options & bit > 0;
        let (weights, groups) = (has(1).then(|| weights.clone()), has(2).then(|| groups.clone()));
        all.push(Arc::new(Sparsity {
            lambda: 0.3,
            weights,
            groups,
            l2: if has(4) { 0.8 } else { 0.0 },
            nonnegative: has(8),
            ..Sparsity::default()
        }));
    }
    all
}

/// `p = prox_{tf}(x)` exactly when `v = (x − p)/t` is a subgradient at `p`, that is, `f(p) + f*(v) = Re⟨p, v⟩`.
fn check_every_prox<T: Scalar>() {
    for (which, f) in every_function::<T>().into_iter().enumerate() {
        for seed in 0..30 {
            let (step, mut v) = (0.1 * (1 + seed % 7 * 3) as f64, vector::random::<T>(LENGTH, seed));
            vector::scale(0.1 * (1 + seed) as f64, &mut v);
            let mut p = v.clone();
            let value = f.prox(&mut p, step);
            vector::add_scaled(-1.0, &p, &mut v);
            vector::scale(1.0 / step, &mut v);
            assert!((value - f.value(&p)).abs() < 1e-10 && f.violation(&p) < 1e-12, "function {which}");
            assert!(f.polar(&v) < 1.0 + 1e-10, "function {which}");
            assert!((value + f.conjugate(&v, 1.0) - vector::inner(&p, &v)).abs() < 1e-10, "function {which}");

            let mut other = vector::zeros(LENGTH);
            if let Some(smooth) = f.clone().smooth() {
                smooth.gradient(&p, &mut other);
                assert!(vector::distance_squared(&other, &v) < 1e-20, "function {which}");
            }
            if f.is_bounded() {
                f.linear_oracle(&v, &mut other);
                assert!(
                    (vector::inner(&other, &v) - f.conjugate(&v, 1.0)).abs() < 1e-10 && f.violation(&other) < 1e-12
                );
            }
        }
    }
}

#[test]
fn every_prox_meets_its_optimality_condition() {
    check_every_prox::<f64>();
    check_every_prox::<C64>();
}

#[test]
fn a_projection_on_cones_meets_moreau_and_has_the_derivative_it_claims() {
    let cones =
        [Cone::Free(2), Cone::Nonnegative(3), Cone::SecondOrder(3), Cone::SecondOrder(1), Cone::Semidefinite(5)];
    let conic = Conic { cost: Arc::default(), cones: cones.into() };
    for seed in 0..40 {
        let (z, mut direction) = (vector::random::<f64>(24, seed), vector::random::<f64>(24, seed + 100));
        let (mut p, mut nudged, mut rest) = (z.clone(), z.clone(), z);
        vector::axpy(1e-7, &direction, &mut nudged);
        conic.project(&mut nudged);
        conic.project(&mut p).apply(&mut direction);
        vector::axpy(-1.0, &p, &mut rest);
        assert!(
            conic.distance(&p) < 1e-12
                && vector::dot(&p, &rest).abs() < 1e-12
                && conic.distance_from_polar(rest) < 1e-12
        );
        vector::blend(-1e7, &p, 1e7, &mut nudged);
        assert!(vector::distance_squared(&nudged, &direction) < 1e-10, "seed {seed}");
    }
}
