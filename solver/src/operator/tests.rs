use super::*;
use crate::data::{C64, Csc};
use crate::linalg::matrix;
use crate::stop::Stop;

fn dense<T: Scalar>(m: usize, n: usize) -> Shared<T> {
    Arc::new(Dense::new(vector::random(m * n, 7).into(), m, 0.5))
}

fn every_operator<T: Scalar>() -> Vec<Shared<T>> {
    let (signal, image) = (Grid::image(1, 24), Grid::image(8, 12));
    let entries = Csc::from_triplets(5, &[0, 3, 3, 1, 2], &[0, 0, 2, 4, 4], &vector::random::<T>(5, 3));
    let sparse: Shared<T> = Arc::new(Sparse::new(entries, 4, 2.0));
    let mut all: Vec<Shared<T>> = vec![
        dense(7, 5),
        dense(700, 900),
        sparse.clone(),
        Arc::new(Identity(4)),
        Arc::new(Lifted::new(&*dense::<T>(10, 3), &*dense(10, 4), Grid::image(2, 5))),
        Arc::new(Selection::new(vec![3, 0, 3], 5)),
        Arc::new(Adjoint(dense(3, 6))),
        Arc::new(Restricted::new(&dense(4, 9), vec![7, 2])),
        Product::shared(sparse.clone(), dense(5, 3)),
        Hstack::shared(vec![(0.5, dense(4, 3)), (1.0, sparse.clone()), (2.0, Arc::new(Identity(4)))]),
        Hstack::shared(vec![(1.0, Arc::new(Cosine::new(signal))), (2.0, Arc::new(Identity(24)))]),
        Hstack::vertical(vec![(0.5, dense(2, 5)), (1.0, sparse.clone())]),
    ];
    for inner in [dense(4, 6), sparse] {
        let mut design = Design::new(inner, Some(&[1.0, 0.0, 2.0, 0.5]), true);
        design.measure_columns(true);
        all.push(Arc::new(design));
    }
    for (grid, kernel) in [
        (signal, Grid::image(1, 4)),
        (image, Grid::image(3, 2)),
        (Grid::with_sides([5, 3, 7]), Grid::with_sides([2, 1, 3])),
        (Grid::line(3), Grid::line(8)),
    ] {
        all.extend([
            Arc::new(Cosine::new(grid)) as Shared<T>,
            Arc::new(Gradient::new(grid)),
            Arc::new(Gradient::padded(grid, 2)),
        ]);
        all.extend((1..=10).map(|moments| Arc::new(Wavelet::new(grid, moments, 2)) as Shared<T>));
        for boundary in
            [Boundary::Same, Boundary::Full, Boundary::Valid, Boundary::Circular, Boundary::Wrap, Boundary::Reflect]
        {
            all.push(Arc::new(Convolution::new(grid, kernel, &vector::random::<T>(kernel.size(), 5), boundary)));
        }
        if T::COMPLEX {
            let frequencies = vector::random::<f64>(30, 4);
            all.push(Arc::new(Fourier::new(grid)));
            all.push(Arc::new(PrunedFourier::new(grid, vec![grid.size() - 1, 0, 1])));
            all.push(Arc::new(NonuniformFourier::new(grid, frequencies.as_chunks().0)));
        }
    }
    all.extend((!T::COMPLEX).then(|| Arc::new(PrunedCosine::new(24, &[0, 23, 6, 12, 5, 18], true)) as Shared<T>));
    all.push(Arc::new(Diagonal(vector::random(9, 2))));
    all.extend(
        [image, Grid::image(90, 90)]
            .map(|grid| Arc::new(Radon::new(grid, &[0.0, 30.0, 90.0, 135.0, 200.0, 271.0])) as Shared<T>),
    );
    all.push(Hstack::vertical(vec![(0.5, Arc::new(Cosine::new(Grid::image(90, 70))) as Shared<T>); 8]));
    all
}

fn assert_same<T: Scalar>(got: &[T], want: &[T], which: usize) {
    assert!(vector::distance_squared(got, want).sqrt() <= 1e-10 * (1.0 + vector::norm(want)), "operator {which}");
}

fn check_every_operator<T: Scalar>() {
    for (which, a) in every_operator::<T>().into_iter().enumerate() {
        let (m, n) = a.shape();
        for seed in 0..5 {
            let (x, u) = (vector::random::<T>(n, seed), vector::random::<T>(m, seed + 100));
            let correlation = a.adjoint_of(&u);
            assert_same(&[vector::dot(&u, &a.image_of(&x))], &[vector::dot(&correlation, &x)], which);
            a.frame_bound().inspect(|&bound| assert_same(&a.image_of(&correlation), &vector::scaled(bound, &u), which));

            let (j, mut column, mut picked) = (seed as usize * 3 % n, vector::zeros(m), [T::ZERO]);
            a.column(j, &mut column);
            a.adjoint_at(&u, &[j], &mut picked);
            assert_same(&[vector::dot(&column, &u), picked[0]], &[correlation[j]; 2], which);
        }
    }
}

#[test]
fn every_operator_passes_the_adjoint_test() {
    check_every_operator::<f64>();
    check_every_operator::<C64>();
}

#[test]
fn the_normal_equations_are_solved_for_any_shape_and_shift() {
    for (which, a) in every_operator::<C64>().into_iter().enumerate().filter(|(_, a)| a.shape().0 < 50) {
        let ((m, n), stop) = (a.shape(), Stop::default());
        let (b, normal) = (a.image_of(&vector::random(n, 1)), Normal::new(a.clone(), 1e-12, &stop).unwrap());
        for shift in [0.0, 0.25] {
            let (mut w, mut d) = (vector::zeros(m), vector::zeros(n));
            normal.solve(shift, &b, &mut w, &mut d, &stop).unwrap();
            let mut left = a.image_of(&d);
            vector::add_scaled(shift, &w, &mut left);
            assert!(vector::distance_squared(&left, &b) < 1e-12, "operator {which}");
            assert_same(&a.adjoint_of(&w), &d, which);
        }
    }
}

#[test]
fn a_daubechies_wavelet_has_its_vanishing_moments() {
    for moments in 1..=6 {
        let polynomial: Vec<f64> = (0..64).map(|i| (f64::from(i) / 64.0).powi(moments as i32 - 1)).collect();
        let details = Wavelet::new(Grid::image(1, 64), moments, 1).image_of(&polynomial);
        // The last ones wrap around.
        assert!(vector::norm_max(&details[32..64 - moments]) < 1e-12);
    }
}

#[test]
fn sampling_agrees_with_the_dense_products_at_every_panel_width() {
    // Tall enough for several bands, with an empty column, empty rows, and a column that only the last band has.
    let (m, n, mut rng) = (7000, 40, fastrand::Rng::with_seed(1));
    let may_be_seen = |i: usize, j: usize| j != 5 && !(10..20).contains(&i) && (j != 7 || i > 6900);
    let places = (0..m * n).map(|k| (k % m, k / m)).filter(|&(i, j)| may_be_seen(i, j) && rng.f64() < 0.6);
    let (rows, columns): (Vec<u32>, Vec<u32>) = places.map(|(i, j)| (i as u32, j as u32)).unzip();
    let keys = Vec::from_iter(rows.iter().zip(&columns).map(|(&i, &j)| f64::from(i + j * m as u32)));
    let sampling = Sampling::new(&Csc::from_triplets(n, &rows, &columns, &keys), m);
    let (places, ordered) = (Vec::from_iter(sampling.places().map(|(i, j)| i + j * m)), sampling.ordered(&keys, 1.0));
    assert!(!places.is_sorted() && places.iter().zip(&*ordered).all(|(&place, &key)| place as f64 == key));
    assert_eq!((sampling.by_columns(&ordered), sampling.unobserved()), (keys, [10, 1]));
    let (dense, values) =
        (Sensing::new(Arc::new(Selection::new(places.clone(), m * n)), m), vector::random::<C64>(places.len(), 2));
    for rank in [0, 1, 5, 12, 20, 30] {
        let [left, right] = [m, n].map(|rows| matrix::view(&vector::random::<C64>(rows * rank, 3), rows).to_owned());
        let [got, want] = [&sampling as &dyn Measure<C64>, &dense].map(|measure| {
            let (mut samples, back) = (values.clone(), measure.back(&values));
            measure.sample(left.as_ref(), right.as_ref(), (rank % 4 != 1).then_some(&values), &mut samples);
            [samples, matrix::to_vec(&back.times(right.as_ref())), matrix::to_vec(&back.adjoint_times(left.as_ref()))]
                .concat()
        });
        assert_same(&got, &want, rank);
    }
}

#[test]
fn the_nonuniform_transform_is_within_a_millionth_of_the_sum() {
    for grid in [Grid::line(33), Grid::image(20, 13), Grid::with_sides([4, 9, 6])] {
        let (x, frequencies) = (vector::random::<C64>(grid.size(), 1), vector::random::<f64>(300, 2));
        let sum = |f: &[f64; 3]| {
            let phase =
                |at: [usize; 3]| (0..3).map(|k| f[k] * (at[k] as f64 - (grid.sides()[k] / 2) as f64)).sum::<f64>();
            grid.places().zip(&x).map(|(at, x)| x * C64::cis(-std::f64::consts::TAU * phase(at))).sum::<C64>()
                / (grid.size() as f64).sqrt()
        };
        let want = Vec::from_iter(frequencies.as_chunks().0.iter().map(sum));
        let got = NonuniformFourier::new(grid, frequencies.as_chunks().0).image_of(&x);
        assert!(vector::distance_squared(&got, &want).sqrt() <= 1e-6 * vector::norm(&want));
    }
}

#[test]
fn projections_and_boundaries_have_their_stated_values() {
    let (x, square) = ([1.0, 2.0, 3.0, 4.0], Grid::image(2, 2));
    assert_same(&Radon::new(square, &[0.0, 90.0]).image_of(&x), &[4.0, 0.0, 6.0, 7.0, 0.0, 3.0], 0);
    let convolved = |kernel: &[f64], boundary| {
        Convolution::new(Grid::line(4), Grid::line(kernel.len()), kernel, boundary).image_of(&x)
    };
    assert_same(&convolved(&[1.0, 10.0, 100.0], Boundary::Reflect), &[112.0, 123.0, 234.0, 344.0], 1);
    assert_same(&convolved(&[1.0, 10.0], Boundary::Reflect), &[12.0, 23.0, 34.0, 44.0], 2);
    assert_same(&convolved(&[1.0, 0.0, 0.0, 0.0, 2.0], Boundary::Valid), &[4.0, 2.0], 3);
}

#[test]
fn the_bands_of_a_gradient_make_up_the_whole() {
    for sides in [[1, 1, 5000], [1, 70, 101], [9, 23, 31]] {
        let gradient = Gradient::padded(Grid::with_sides(sides), 2);
        let (x, mut joined) = (vector::random::<f64>(gradient.inputs(), 1), vec![f64::NAN; gradient.outputs()]);
        gradient.map_bands(&x, gradient.in_bands(&mut joined), |_, differences, parts| {
            differences.chunks(parts[0].len()).zip(parts).for_each(|(own, out)| out.copy_from_slice(own));
        });
        assert_eq!(joined, gradient.image_of(&x), "{sides:?}");
    }
}

#[test]
fn the_cosine_transform_is_its_formula_at_any_size() {
    let term = |length: usize, k: usize, j: usize| {
        let angle = std::f64::consts::PI * (k * (2 * j + 1)) as f64 / (2 * length) as f64;
        angle.cos() * (if k == 0 { 1.0 } else { 2.0 } / length as f64).sqrt()
    };
    for sides in [[1, 1, 2], [1, 1, 7], [1, 5, 6], [1, 4, 9], [1, 3, 2], [3, 2, 4], [2, 3, 5]] {
        let (grid, x) = (Grid::with_sides(sides), vector::random::<f64>(sides.iter().product(), 1));
        let weight =
            |k: [usize; 3], j: [usize; 3]| (0..3).map(|axis| term(sides[axis], k[axis], j[axis])).product::<f64>();
        let wanted = Vec::from_iter(grid.places().map(|k| grid.places().zip(&x).map(|(j, x)| weight(k, j) * x).sum()));
        assert!(vector::distance_squared(&Cosine::new(grid).image_of(&x), &wanted) < 1e-26, "{sides:?}");
    }
}
