//! What real and complex numbers have in common.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

use super::simd::Fma;
use crate::data::{C64, Entries, Storage};

/// `f64` or `C64`.
pub trait Scalar:
    faer::traits::ComplexField<Real = f64>
    + bytemuck::Pod
    + Default
    + Send
    + Sync
    + From<f64>
    + Sum
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
{
    const COMPLEX: bool;
    const ZERO: Self;
    const ONE: Self;

    /// A real type drops `im`.
    fn from_parts(re: f64, im: f64) -> Self;
    fn re(self) -> f64;
    fn im(self) -> f64;
    fn modulus(self) -> f64;
    /// `|self|²`.
    fn square(self) -> f64;
    fn conjugate(self) -> Self;
    fn times(self, factor: f64) -> Self;
    /// `self × factor + addend`.
    fn times_plus(self, factor: Self, addend: Self, fma: Fma) -> Self;

    /// The numbers of `entries` in this type: shared where they have it, else converted. `None` for text, and for
    /// complex entries asked for as real.
    fn storage(entries: &Entries) -> Option<Storage<Self>>;
    fn entries(storage: Storage<Self>) -> Entries;

    /// `self / |self|`, and 0 at 0.
    #[inline(always)]
    fn phase(self) -> Self {
        if self == Self::ZERO { self } else { self.over(self.modulus()) }
    }

    #[inline(always)]
    fn over(self, divisor: f64) -> Self {
        Self::from_parts(self.re() / divisor, self.im() / divisor)
    }

    /// Soft thresholding: the prox of `threshold × |·|`.
    #[inline(always)]
    fn shrink(self, threshold: f64) -> Self {
        if Self::COMPLEX {
            let modulus = self.modulus();
            if modulus <= threshold { Self::ZERO } else { self.times(1.0 - threshold / modulus) }
        } else {
            let value = self.re();
            let clipped = if value > threshold { threshold } else { value };
            Self::from(value - if clipped < -threshold { -threshold } else { clipped })
        }
    }
}

impl Scalar for f64 {
    const COMPLEX: bool = false;
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;

    #[inline(always)]
    fn from_parts(re: f64, _: f64) -> Self {
        re
    }
    #[inline(always)]
    fn re(self) -> f64 {
        self
    }
    #[inline(always)]
    fn im(self) -> f64 {
        0.0
    }
    #[inline(always)]
    fn modulus(self) -> f64 {
        self.abs()
    }
    #[inline(always)]
    fn square(self) -> f64 {
        self * self
    }
    #[inline(always)]
    fn conjugate(self) -> Self {
        self
    }
    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        self * factor
    }
    #[inline(always)]
    fn times_plus(self, factor: Self, addend: Self, fma: Fma) -> Self {
        fma.double(self, factor, addend)
    }

    fn storage(entries: &Entries) -> Option<Storage<Self>> {
        if let Entries::Real(storage) = entries { Some(storage.clone()) } else { None }
    }

    fn entries(storage: Storage<Self>) -> Entries {
        Entries::Real(storage)
    }
}

impl Scalar for C64 {
    const COMPLEX: bool = true;
    const ZERO: Self = C64::new(0.0, 0.0);
    const ONE: Self = C64::new(1.0, 0.0);

    #[inline(always)]
    fn from_parts(re: f64, im: f64) -> Self {
        C64::new(re, im)
    }
    #[inline(always)]
    fn re(self) -> f64 {
        self.re
    }
    #[inline(always)]
    fn im(self) -> f64 {
        self.im
    }
    /// Data is scaled on entry, so the square cannot overflow and `hypot` is not needed.
    #[inline(always)]
    fn modulus(self) -> f64 {
        self.norm_sqr().sqrt()
    }
    #[inline(always)]
    fn square(self) -> f64 {
        self.norm_sqr()
    }
    #[inline(always)]
    fn conjugate(self) -> Self {
        C64::new(self.re, -self.im)
    }
    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        self * factor
    }
    #[inline(always)]
    fn times_plus(self, factor: Self, addend: Self, fma: Fma) -> Self {
        C64::new(
            fma.double(self.re, factor.re, fma.double(-self.im, factor.im, addend.re)),
            fma.double(self.im, factor.re, fma.double(self.re, factor.im, addend.im)),
        )
    }

    fn storage(entries: &Entries) -> Option<Storage<Self>> {
        match entries {
            Entries::Real(storage) => Some(storage.with_values(storage.values().iter().map(C64::from).collect())),
            Entries::Complex(storage) => Some(storage.clone()),
            Entries::Text(_) => None,
        }
    }

    fn entries(storage: Storage<Self>) -> Entries {
        Entries::Complex(storage)
    }
}

/// Calls the generic function with `f64`, or with `C64` for complex data.
macro_rules! for_scalar {
    ($is_complex:expr, $($function:ident)::+($($argument:expr),*)) => {
        if $is_complex {
            $($function)::+::<$crate::data::C64>($($argument),*)
        } else {
            $($function)::+::<f64>($($argument),*)
        }
    };
}
pub(crate) use for_scalar;
