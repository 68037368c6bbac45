//! What real and complex entries share.

use std::ops::{AddAssign, Neg};

use crate::solver::Array;
use crate::solver::data::{C64, Entries, Storage};

pub(super) trait Scalar:
    bytemuck::Pod + Default + PartialEq + AddAssign + Neg<Output = Self> + Send + Sync + 'static
{
    const IS_COMPLEX: bool;

    /// A real type drops `im`.
    fn from_parts(re: f64, im: f64) -> Self;
    fn parts(self) -> [f64; 2];
    fn array(shape: Vec<usize>, storage: Storage<Self>) -> Array;

    fn dense(shape: Vec<usize>, values: Vec<Self>) -> Array {
        Self::array(shape, Storage::Dense(values.into()))
    }
}

impl Scalar for f64 {
    const IS_COMPLEX: bool = false;

    fn from_parts(re: f64, _: f64) -> Self {
        re
    }

    fn parts(self) -> [f64; 2] {
        [self, 0.0]
    }

    fn array(shape: Vec<usize>, storage: Storage<Self>) -> Array {
        Array::new(shape, Entries::Real(storage))
    }
}

impl Scalar for C64 {
    const IS_COMPLEX: bool = true;

    fn from_parts(re: f64, im: f64) -> Self {
        Self::new(re, im)
    }

    fn parts(self) -> [f64; 2] {
        [self.re, self.im]
    }

    fn array(shape: Vec<usize>, storage: Storage<Self>) -> Array {
        Array::new(shape, Entries::Complex(storage))
    }
}

/// Appends the shortest text that reads back as the same bits, with no decimal point in a whole number.
pub(super) fn print_real(value: f64, text: &mut String) {
    let mut buffer = zmij::Buffer::new();
    let digits = buffer.format(value);
    text.push_str(digits.strip_suffix(".0").unwrap_or(digits));
}

/// As [`print_real`], with a complex number as numpy reads it: `1-2j`.
pub(super) fn print<T: Scalar>(value: T, text: &mut String) {
    let [re, im] = value.parts();
    print_real(re, text);
    if T::IS_COMPLEX {
        text.push(if im.is_sign_negative() { '-' } else { '+' });
        print_real(im.abs(), text);
        text.push('j');
    }
}

pub(super) fn to_text<T: Scalar>(value: T) -> String {
    let mut text = String::new();
    print(value, &mut text);
    text
}
