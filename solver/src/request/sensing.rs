//! Matrix sensing, `y = A·vec(X)`, and blind deconvolution as a case of it.

use std::sync::Arc;

use super::kind::Kind;
use super::low_rank::{
    Measurements, Recovered, Recovery, {self},
};
use super::operator::Description;
use crate::error::Result;
use crate::fields::{Fields, Form, is_vector};
use crate::linalg::svd::Svd;
use crate::linalg::{Scalar, for_scalar, vector};
use crate::operator::{Lifted, Sensing, Shared};
use crate::prepare::arrays;
use crate::request::Field;
use crate::run::{Driver, Plan};
use crate::{Array, Settings, Solution};

const Y: Field = Field::required("y", Form::Array, "The measurements.");

pub static KIND: Kind = Kind {
    name: "matrix_sensing",
    about: "Recovers a low-rank matrix from linear measurements of it.",
    formula: "½‖y − A·vec(X)‖² + λ‖X‖*, or a form with a constraint",
    fields: &[
        &[
            Field::required("A", Form::Operator, "The matrix or operator that takes X, as a vector by rows, to y."),
            Y,
            Field::required("shape", Form::Array, "The shape [m, n] of X."),
        ],
        low_rank::FIELDS,
    ],
    methods: low_rank::METHODS,
    outputs: &["U", "s", "V", "dual"],
    example: r#"{"kind": "matrix_sensing", "A": [[1, 0, 0, 0], [0, 1, 1, 0], [1, 1, 0, 1]], "y": [1, 4, 7], "shape": [2, 2], "lambda": 0.1}"#,
    plan: |fields, settings| {
        let (a, shape) = (fields.require("A", Fields::operator)?, fields.require("shape", Fields::array)?);
        let shape = match shape.to_indices(&fields.path("shape"))?[..] {
            [m, n] if m.checked_mul(n) == Some(a.columns) => (m, n),
            _ => {
                return Err(fields.error("shape", format!("must be [m, n] with m·n = {}, the columns of A", a.columns)));
            }
        };
        let y = read_y(fields, a.rows, "A")?;
        for_scalar!(a.is_complex() || y.is_complex(), plan_sensing(fields, settings, a, y, shape))
    },
};

pub static DECONVOLUTION: Kind = Kind {
    name: "blind_deconvolution",
    about: "Recovers two signals from their circular convolution, given a subspace for each.",
    formula: "‖X‖* subject to y = (Bh) ⊛ (Cm) for X = h·mᵀ, or another form of matrix_sensing",
    fields: &[
        &[
            Field::required("B", Form::Operator, "The basis of the first signal, a column for each entry of h."),
            Field::required("C", Form::Operator, "The basis of the second signal, a column for each entry of m."),
            Y,
        ],
        low_rank::FIELDS,
    ],
    methods: low_rank::METHODS,
    outputs: &["h", "m", "Bh", "Cm", "U", "s", "V", "dual"],
    example: r#"{"kind": "blind_deconvolution", "B": [[1, 0], [0, 1], [0, 0], [0, 0], [0, 0]], "C": [[2, 0], [0, 2], [0, 0], [1, 1], [-1, -1]], "y": [0, 14, 6, 8, -4]}"#,
    plan: |fields, settings| {
        let (b, c) = (fields.require("B", Fields::operator)?, fields.require("C", Fields::operator)?);
        if c.rows != b.rows {
            return Err(fields
                .error("C", format!("has {} rows, but B has {}; both signals must be as long as y", c.rows, b.rows)));
        }
        let y = read_y(fields, b.rows, "B")?;
        for_scalar!(b.is_complex() || c.is_complex() || y.is_complex(), plan_deconvolution(fields, settings, [b, c], y))
    },
};

fn read_y(fields: &Fields, rows: usize, of: &str) -> Result<Array> {
    match fields.require("y", Fields::array)? {
        y if is_vector(y) && y.size() == rows => Ok(y.clone()),
        y => {
            Err(fields
                .error("y", format!("has shape {:?}, but {of} has {rows} rows; give one entry for each", y.shape())))
        }
    }
}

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

fn plan_sensing<T: Scalar>(
    fields: &Fields,
    settings: &Settings,
    a: Description,
    y: Array,
    shape: (usize, usize),
) -> Result<Plan> {
    let recovery = Recovery::<T>::read(&KIND, fields, settings, shape, false, "fista")?;
    let memory = recovery.memory(a.rows + a.columns) + 2.0 * a.entries() as f64;
    Ok(Plan::new::<T>(memory, settings, move |mut driver| Ok(sense(&mut driver, &recovery, a.build(), &y, shape.1)?.0)))
}

fn plan_deconvolution<T: Scalar>(
    fields: &Fields,
    settings: &Settings,
    bases: [Description; 2],
    y: Array,
) -> Result<Plan> {
    let (length, shape) = (y.size(), (bases[0].columns, bases[1].columns));
    let recovery = Recovery::<T>::read(&DECONVOLUTION, fields, settings, shape, true, "fista")?;
    let memory = recovery.memory(length + shape.0 * shape.1) + 8.0 * length as f64 * (shape.0 + shape.1) as f64;
    Ok(Plan::new::<T>(memory, settings, move |mut driver| {
        let [(b, b_unit), (c, c_unit)] = bases.each_ref().map(Description::build::<T>);
        let (mut solution, svd) =
            sense(&mut driver, &recovery, (Arc::new(Lifted::new(&*b, &*c)), b_unit * c_unit), &y, shape.1)?;
        let (mut h, mut m) = (vector::zeros::<T>(shape.0), vector::zeros(shape.1));
        if let Some(&size) = svd.s.first() {
            // X ≈ h·mᵀ fixes only the product. The rule: ‖h‖ = 1, and its largest entry is real and positive.
            let (u, v) = (svd.u.col_as_slice(0), svd.v.col_as_slice(0));
            let phase =
                u.iter().copied().reduce(|a, b| if b.square() > a.square() { b } else { a }).unwrap_or(T::ONE).phase();
            h = u.iter().map(|&u| u * phase.conjugate()).collect();
            m = v.iter().map(|v| (v.conjugate() * phase).times(size)).collect();
        }
        if let [first, second, ..] = svd.s[..]
            && second > 1e-2 * first
        {
            let share = second / first;
            solution.warnings.push(format!("X is not of rank one: its second singular value is {share:.2} of its first, so h and m explain only part of y"));
        }
        let signals = [vector::scaled(b_unit, &b.image_of(&h)), vector::scaled(c_unit, &c.image_of(&m))];
        let outputs = ["h", "m", "Bh", "Cm"].into_iter().zip([h, m].into_iter().chain(signals));
        solution.outputs.splice(..0, outputs.map(|(name, values)| (name, arrays::array(vec![values.len()], values))));
        Ok(solution)
    }))
}
