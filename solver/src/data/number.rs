//! The numbers that a caller's data may hold.

use nalgebra::DMatrix;

use super::{Array, C64, Entries, Storage};

/// `f64` or `Complex<f64>`.
pub trait Number: Sealed {}

impl Number for f64 {}
impl Number for C64 {}

/// What the crate needs of a [`Number`]. It is not exported, so no other type can be one.
pub trait Sealed: nalgebra::Scalar + bytemuck::Pod + Send + Sync {
    const IS_COMPLEX: bool;

    fn entries(storage: Storage<Self>) -> Entries;

    /// `None` if this type cannot hold the entries.
    fn matrix(array: &Array) -> Option<DMatrix<Self>>;
}

macro_rules! sealed {
    ($number:ty, $is_complex:literal, $to_matrix:ident) => {
        impl Sealed for $number {
            const IS_COMPLEX: bool = $is_complex;

            fn entries(storage: Storage<Self>) -> Entries {
                storage.into()
            }

            fn matrix(array: &Array) -> Option<DMatrix<Self>> {
                array.$to_matrix()
            }
        }
    };
}
sealed!(f64, false, to_matrix);
sealed!(C64, true, to_complex_matrix);
