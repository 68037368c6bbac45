//! The caller's own operator, as the value of a field.

use std::fmt;
use std::sync::{Arc, OnceLock};

use bytemuck::{cast_slice, cast_slice_mut};

use super::number::Sealed;
use super::{Number, Value};
use crate::error::Error;

/// Why a product of a [`LinearOperator`] failed. `?` makes one of any error, and `into` of a string.
pub type ProductError = Box<dyn std::error::Error + Send + Sync>;

/// A linear map `A` that is known by its products. Pass one to a builder, or to any kind by [`Value::operator`].
///
/// Products may be asked for from several threads at once, and `out` arrives filled with zeros. The first product
/// that fails, or is not finite, ends the solve with [`Error::Operator`]. A certificate is only as good as
/// `⟨Ax, u⟩ = ⟨x, Aᴴu⟩`, which is not checked.
pub trait LinearOperator: Send + Sync + 'static {
    /// `f64` or `Complex<f64>`. A real operator also serves complex data, at two products for one.
    type Number: Number;

    /// `(rows, columns)`.
    fn shape(&self) -> (usize, usize);

    /// `out = Ax`.
    fn apply(&self, x: &[Self::Number], out: &mut [Self::Number]) -> Result<(), ProductError>;

    /// `out = Aᴴu`, with the conjugate transpose.
    fn adjoint(&self, u: &[Self::Number], out: &mut [Self::Number]) -> Result<(), ProductError>;
}

/// For an operator that the caller keeps, or gives to several problems.
impl<O: LinearOperator + ?Sized> LinearOperator for Arc<O> {
    type Number = O::Number;

    fn shape(&self) -> (usize, usize) {
        (**self).shape()
    }

    fn apply(&self, x: &[O::Number], out: &mut [O::Number]) -> Result<(), ProductError> {
        (**self).apply(x, out)
    }

    fn adjoint(&self, u: &[O::Number], out: &mut [O::Number]) -> Result<(), ProductError> {
        (**self).adjoint(u, out)
    }
}

/// The first failure among the products of one solve.
pub type FirstFailure = Arc<OnceLock<Error>>;

/// Takes `is_adjoint`, the input and the output. A complex number is two reals.
type Product = dyn Fn(bool, &[f64], &mut [f64]) -> Result<(), ProductError> + Send + Sync;

/// A [`LinearOperator`] of either type of number, made by [`Value::operator`].
#[derive(Clone)]
pub struct CustomOperator {
    pub(crate) shape: (usize, usize),
    pub(crate) is_complex: bool,
    product: Arc<Product>,
    /// The path of its field.
    field: String,
    failure: FirstFailure,
}

impl CustomOperator {
    /// `out = Ax`, or `Aᴴx`. From the first failure on it gives zeros, which are harmless until the solve halts.
    pub(crate) fn multiply(&self, is_adjoint: bool, x: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        if self.failure.get().is_some() {
            return;
        }
        let is_finite = |values: &[f64]| values.iter().fold(true, |all, value| all & value.is_finite());
        let detail = match (self.product)(is_adjoint, x, out) {
            Err(error) => error.to_string(),
            Ok(()) if !is_finite(out) && is_finite(x) => "a product is not finite".into(),
            Ok(()) => return,
        };
        self.failure.get_or_init(|| Error::Operator { field: self.field.clone(), detail });
        out.fill(0.0);
    }
}

impl fmt::Debug for CustomOperator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[{} × {} operator]", self.shape.0, self.shape.1)
    }
}

impl Value {
    /// The caller's own operator, for any field that takes one, alone or as part of a product or a stack.
    pub fn operator<O: LinearOperator>(operator: O) -> Self {
        Self::Operator(CustomOperator {
            shape: operator.shape(),
            is_complex: O::Number::IS_COMPLEX,
            product: Arc::new(move |is_adjoint, x, out| {
                let product = if is_adjoint { O::adjoint } else { O::apply };
                product(&operator, cast_slice(x), cast_slice_mut(out))
            }),
            field: String::new(),
            failure: FirstFailure::default(),
        })
    }

    /// Has every operator within this value, which is at `path`, report to `failure`.
    pub(crate) fn report_to(&mut self, path: String, failure: &FirstFailure) {
        match self {
            Self::Operator(operator) => (operator.field, operator.failure) = (path, failure.clone()),
            Self::List(items) => {
                items.iter_mut().enumerate().for_each(|(k, item)| item.report_to(format!("{path}[{k}]"), failure))
            }
            Self::Object(parts) => {
                parts.iter_mut().for_each(|(name, part)| part.report_to(format!("{path}.{name}"), failure))
            }
            _ => {}
        }
    }
}
