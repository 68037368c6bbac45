//! The field `basis`: a signal that is sparse in an orthonormal transform.

use crate::data::C64;
use crate::error::Result;
use crate::fields::{Field, Fields, Form};
use crate::linalg::{Scalar, for_scalar, vector};
use crate::operator::Grid;
use crate::prepare::arrays;
use crate::prepare::description::Description;
use crate::run::Plan;
use crate::{Array, Value};

pub const FIELDS: &[Field] = &[Field::optional(
    "basis",
    Form::Operator,
    "An orthonormal W, such as a wavelet: x holds coefficients, A acts on Wᴴx, and the output `signal` is Wᴴx.",
)];

/// What the rounding of a matrix in single precision may leave of `WᴴW − I`.
const ORTHONORMAL: f64 = 1e-6;

fn operator(name: &str, of: Value) -> Value {
    Value::Object([("operator".into(), name.into()), ("of".into(), of)].into())
}

fn is_orthonormal(basis: &Description) -> bool {
    let keeps_a_probe = || {
        let ((w, unit), probe) = (basis.build::<C64>(), vector::random(basis.columns, 1));
        let back = vector::scaled(unit * unit, &w.adjoint_of(&w.image_of(&probe)));
        vector::distance_squared(&back, &probe).sqrt() <= ORTHONORMAL * vector::norm(&probe)
    };
    basis.is_unitary() || (basis.rows == basis.columns && keeps_a_probe())
}

/// Plans the kind, by `inner`, on `A·Wᴴ`.
pub fn plan(fields: &Fields, inner: impl FnOnce(&Fields) -> Result<Plan>) -> Result<Plan> {
    let (Some(basis), Some(given), Some(a)) = (fields.operator("basis")?, fields.get("basis"), fields.get("A")) else {
        return inner(fields);
    };
    let columns = Description::read(a, &fields.path("A"))?.columns;
    if basis.columns != columns || !is_orthonormal(&basis) {
        let detail = match (basis.rows, basis.columns) {
            shape if shape == (columns, columns) => {
                "must be orthonormal; for another dictionary, give A as a product".into()
            }
            (m, n) => format!("must be {columns} × {columns}, as A has that many columns; it is {m} × {n}"),
        };
        return Err(fields.error("basis", detail));
    }
    let mut values = fields.values().clone();
    values.insert("A".into(), operator("product", Value::List(vec![a.clone(), operator("adjoint", given.clone())])));
    Ok(inner(&fields.with_values(&values))?.then(2 * basis.entries(), move |solution| {
        let signal = solution.output("x").map(|x| for_scalar!(x.is_complex(), synthesis(&basis, x)));
        solution.outputs.extend(signal.map(|signal| ("signal", signal)));
    }))
}

/// In the basis's own shape, with one more axis for several signals; as columns where that would make four.
fn synthesis<T: Scalar>(basis: &Description, x: &Array) -> Array {
    let ((w, unit), (n, count)) = (basis.build::<T>(), x.matrix_shape());
    let own = basis.input_grid().map(Grid::shape).filter(|shape| shape.len() + x.shape().len() <= 4).unwrap_or(vec![n]);
    let mut values = Vec::with_capacity(n * count);
    for x in arrays::dense::<T>(x).chunks_exact(n) {
        values.extend_from_slice(&arrays::dense::<T>(&arrays::from_rows(
            own.clone(),
            &vector::scaled(unit, &w.adjoint_of(x)),
        )));
    }
    arrays::array([&own, &x.shape()[1..]].concat(), values)
}
