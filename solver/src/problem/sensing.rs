//! Matrix sensing, `y = A·vec(X)`, and blind deconvolution as a case of it.

use std::sync::Arc;

use crate::error::Result;
use crate::linalg::svd::Svd;
use crate::linalg::{Scalar, vector};
use crate::operator::{Adjoint, Grid, Lifted, Product, Selection, Sensing, Shared};
use crate::prepare::arrays;
use crate::prepare::description::Description;
use crate::problem::low_rank;
use crate::problem::low_rank::{Measurements, Recovered, Recovery};
use crate::run::{Driver, Plan};
use crate::{Array, Settings, Solution};

/// Solves for an `X` of `width` columns that `a` takes by rows, and adds its outputs.
fn sense<T: Scalar>(
    driver: &mut Driver,
    recovery: &Recovery<T>,
    (a, a_unit): (Shared<T>, f64),
    y: &Array,
    width: usize,
) -> Result<(Solution, Svd<T>)> {
    let y = arrays::dense::<T>(y);
    let (y_unit, measure) = (arrays::unit_of(&y), Arc::new(Sensing::new(a.clone(), width)));
    let data = Measurements {
        measure,
        operator: &|| a.clone(),
        y: vector::scaled(1.0 / y_unit, &y).into(),
        y_unit,
        a_unit,
        transposed: true,
    };
    let Recovered { mut solution, svd, dual } = recovery.solve(driver, data)?;
    solution.outputs.extend(["U", "s", "V"].into_iter().zip(low_rank::factor_outputs(&svd)));
    solution.outputs.extend(dual.map(|dual| ("dual", arrays::array(vec![dual.len()], dual))));
    Ok((solution, svd))
}

pub fn plan_sensing<T: Scalar>(
    recovery: Recovery<T>,
    settings: &Settings,
    a: Description,
    y: Array,
    shape: (usize, usize),
) -> Result<Plan> {
    let memory = recovery.memory(a.rows + a.columns) + 2.0 * a.entries() as f64;
    Ok(Plan::new::<T>(memory, settings, move |mut driver| Ok(sense(&mut driver, &recovery, a.build(), &y, shape.1)?.0)))
}

/// The shapes are those of the two signals and of `y`, to which they are padded with zeros.
pub fn plan_deconvolution<T: Scalar>(
    recovery: Recovery<T>,
    settings: &Settings,
    bases: [Description; 2],
    [first, second, whole]: [Grid; 3],
    y: Array,
) -> Result<Plan> {
    let (length, shape) = (y.size(), (bases[0].columns, bases[1].columns));
    let memory = recovery.memory(length + shape.0 * shape.1) + 8.0 * length as f64 * (shape.0 + shape.1) as f64;
    Ok(Plan::new::<T>(memory, settings, move |mut driver| {
        let [(b, b_unit), (c, c_unit)] = bases.each_ref().map(Description::build::<T>);
        let padded = |basis: &Shared<T>, grid: Grid| {
            let corner = Selection::new(grid.places().map(|at| whole.place(at)).collect(), whole.size());
            Product::shared(Arc::new(Adjoint(Arc::new(corner))), basis.clone())
        };
        let lifted = Lifted::new(&*padded(&b, first), &*padded(&c, second), whole);
        let (mut solution, svd) = sense(&mut driver, &recovery, (Arc::new(lifted), b_unit * c_unit), &y, shape.1)?;
        let (mut h, mut m) = (vector::zeros::<T>(shape.0), vector::zeros(shape.1));
        if let Some(&size) = svd.s.first() {
            // X ≈ h·mᵀ fixes only the product. The rule: ‖h‖ = 1, and its largest entry is real and positive.
            let (u, v) = (svd.u.col_as_slice(0), svd.v.col_as_slice(0));
            let phase =
                u.iter().copied().reduce(|a, b| if b.square() > a.square() { b } else { a }).unwrap_or(T::ONE).phase();
            h = u.iter().map(|&u| u * phase.conjugate()).collect();
            m = v.iter().map(|v| (v.conjugate() * phase).times(size)).collect();
        }
        if let [largest, next, ..] = svd.s[..]
            && next > 1e-2 * largest
        {
            let share = next / largest;
            solution.warnings.push(format!("X is not of rank one: its second singular value is {share:.2} of its first, so h and m explain only part of y"));
        }
        let signal =
            |grid: Grid, unit: f64, image: Vec<T>| arrays::from_rows(grid.shape(), &vector::scaled(unit, &image));
        let signals = [signal(first, b_unit, b.image_of(&h)), signal(second, c_unit, c.image_of(&m))];
        let factors = [h, m].map(|values| arrays::array(vec![values.len()], values));
        solution.outputs.splice(..0, ["h", "m", "Bh", "Cm"].into_iter().zip(factors.into_iter().chain(signals)));
        Ok(solution)
    }))
}
