//! A stored matrix as an operator.

use std::sync::Arc;

use crate::Array;
use crate::data::{Buffer, Storage};
use crate::linalg::{Scalar, for_scalar, vector};
use crate::operator::{Dense, Shared, Sparse, transpose};

/// The numbers of an array that has passed its checks, as type `T`.
pub fn storage<T: Scalar>(array: &Array) -> Storage<T> {
    T::storage(array.entries()).unwrap_or_else(|| unreachable!("text is refused, and complex data selects the type"))
}

/// Every entry, by columns.
pub fn dense<T: Scalar>(array: &Array) -> Buffer<T> {
    storage(array).to_dense(array.shape()[0])
}

pub fn array<T: Scalar>(shape: Vec<usize>, values: Vec<T>) -> Array {
    Array::new(shape, T::entries(Storage::Dense(values.into())))
}

/// Turns entries whose first index runs fastest into those whose last does.
fn reversed<T: Scalar>(values: &[T], shape: &[usize]) -> Vec<T> {
    let mut turned = vector::zeros(values.len());
    transpose(values, shape[0], &mut turned);
    if let [_, middle, last] = *shape {
        for slab in turned.chunks_exact_mut(middle * last) {
            let before = slab.to_vec();
            transpose(&before, middle, slab);
        }
    }
    turned
}

/// Every entry, by rows.
pub fn by_rows<T: Scalar>(array: &Array) -> Vec<T> {
    reversed(&dense(array), array.shape())
}

pub fn from_rows<T: Scalar>(shape: Vec<usize>, values: &[T]) -> Array {
    let values = reversed(values, &Vec::from_iter(shape.iter().rev().copied()));
    array(shape, values)
}

/// An image as the vector that an operator takes it for.
pub fn flattened(image: &Array) -> Array {
    fn flatten<T: Scalar>(image: &Array) -> Array {
        array(vec![image.size()], by_rows::<T>(image))
    }
    for_scalar!(image.is_complex(), flatten(image))
}

/// The matrices along the first axis of an array of three dimensions.
pub fn layers(stack: &Array) -> Vec<Array> {
    fn split<T: Scalar>(stack: &Array) -> Vec<Array> {
        let (values, count) = (dense::<T>(stack), stack.shape()[0]);
        let layer = |k| array(stack.shape()[1..].to_vec(), values.iter().copied().skip(k).step_by(count).collect());
        (0..count).map(layer).collect()
    }
    for_scalar!(stack.is_complex(), split(stack))
}

/// A number for a summary.
pub fn to_json<T: Scalar>(value: T) -> serde_json::Value {
    if T::COMPLEX { serde_json::json!({"re": value.re(), "im": value.im()}) } else { value.re().into() }
}

/// A power of two near the size of the entries. A sample is enough: it only has to keep squares in range.
pub fn unit_of<T: Scalar>(values: &[T]) -> f64 {
    let values = vector::reals(values);
    let sampled = values.iter().step_by((values.len() / 512) | 1).fold(0.0f64, |peak, value| peak.max(value.abs()));
    vector::power_of_two(if sampled > 0.0 && values.len() > 1 << 16 { sampled } else { vector::norm_max(values) })
}

/// `matrix / unit`, and `unit`.
pub fn operator<T: Scalar>(matrix: &Array) -> (Shared<T>, f64) {
    let unit = if matrix.is_complex() {
        unit_of(storage::<T>(matrix).values())
    } else {
        unit_of(storage::<f64>(matrix).values())
    };
    (operator_in_units(matrix, unit), unit)
}

pub fn operator_in_units<T: Scalar>(matrix: &Array, unit: f64) -> Shared<T> {
    let (height, scale) = (matrix.shape()[0], 1.0 / unit);
    match storage::<T>(matrix) {
        Storage::Dense(values) => Arc::new(Dense::new(values, height, scale)),
        Storage::Sparse(entries) if matrix.facts().has_repeats => {
            Arc::new(Sparse::new(entries.merged(), height, scale))
        }
        Storage::Sparse(entries) => Arc::new(Sparse::new(entries, height, scale)),
    }
}
